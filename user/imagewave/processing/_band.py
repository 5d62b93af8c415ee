"""Zero-phase filters, and the period of traces."""

from typing import Any

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._fourier import fast_length
from imagewave.compute._intake import checked_traces
from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis
from imagewave.core._traces import Traces
from imagewave.processing._levels import local_rms, unmuted
from imagewave.processing._signal import dominant_period, smooth

_TRACES_AT_ONCE = 512


def bandpass(traces: Traces, low: float = 0.0, high: float | None = None) -> Traces:
    """Keep the frequencies from ``low`` to ``high``, in cycles per unit of time.

    The filter has zero phase, halves the amplitude at each corner, and falls by 36 dB an octave
    beyond. Muted samples stay zero.

    Parameters
    ----------
    traces : Traces
        In any order.
    low, high : float, optional
        The corners. Without one, that end of the band is left open.

    Returns
    -------
    Traces
        The filtered traces.

    Examples
    --------
    >>> time = iw.Axis(1000, 0, 0.002)
    >>> tones = iw.Grid(np.cos(2 * np.pi * np.outer([5, 20, 80], time.values)), [time, iw.Axis(3)])
    >>> kept = iw.bandpass(iw.Traces(tones, 0, 100), low=20)
    >>> abs(kept.samples[:, 500]).astype(float).round(2).tolist()
    [0.0, 0.5, 1.0]
    """
    traces = checked_traces(traces)
    nyquist = 0.5 / traces.time.d
    check_positive(low, "the low corner", zero=True)
    if low >= min(nyquist, np.inf if high is None else high):
        raise InputError(
            f"the low corner {low:g} must lie below the high one, and below the Nyquist frequency "
            f"{nyquist:g}; frequencies are in cycles per {traces.time.unit or 'unit of time'}"
        )
    response = band_response(frequencies(traces.time), low, high)
    kept = filtered(traces.samples, response)
    for part in spans(len(kept), _TRACES_AT_ONCE):
        kept[part] *= unmuted(traces.samples[part])
    return traces.with_samples(kept, "band-pass", low=float(low), high=float(high or nyquist))


def frequencies(time: Axis, padding: float = 0.25) -> np.ndarray:
    """Those of traces that are lengthened by a part ``padding``, against wrap-around."""
    return np.fft.rfftfreq(fast_length((1 + padding) * time.n + 16), time.d)


def band_response(frequency: np.ndarray, low: float, high: float | None) -> np.ndarray:
    """A third-order Butterworth filter, run forward and backward."""
    response = np.ones(frequency.size)
    if low:
        response = 1 - 1 / (1 + (frequency / low) ** 6)
    return response / (1 + (frequency / high) ** 6) if high else response


def filtered(samples: np.ndarray, response: Any) -> np.ndarray:
    """Traces (n, nt) times a response on `frequencies`: one for all, or a function of a slice."""
    from scipy import fft

    result = np.empty(samples.shape, np.float32)

    def work(part: slice) -> None:
        factor = response(part) if callable(response) else response
        length = 2 * (factor.shape[-1] - 1)
        spectra = fft.rfft(samples[part], length)
        spectra *= factor
        result[part] = fft.irfft(spectra)[:, : samples.shape[1]]

    run_blocks(work, spans(len(samples), _TRACES_AT_ONCE))
    return result


def usual_period(traces: Traces) -> float:
    """The dominant period, with every trace and time counting alike however loud it is."""
    live = np.flatnonzero(traces.live)
    some = traces.samples[live[:: max(1, live.size // 500)]]
    if not some.size:
        return 8 * traces.time.d
    some = some - smooth(some, {-1: max(8, traces.time.n / 8)})
    return dominant_period(some / local_rms(some, traces.time.n / 8), traces.time)

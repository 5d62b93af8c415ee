"""Predictive deconvolution (Peacock and Treitel, 1969)."""

import numpy as np

from imagewave.compute._intake import checked_traces
from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError
from imagewave.core._traces import Traces
from imagewave.processing._band import filtered, frequencies, usual_period
from imagewave.processing._envelope import analytic
from imagewave.processing._gain import AGC_PERIODS, records
from imagewave.processing._levels import local_rms, unmuted

# The autocorrelation of a Ricker wavelet has fallen to 5% of its peak after this many periods.
_WAVELET = 1.3
_OPERATOR = 4.0


def deconvolve(
    traces: Traces,
    gap: float | None = None,
    *,
    length: float | None = None,
    prewhitening: float = 0.01,
) -> Traces:
    """Subtract from each sample what those at least ``gap`` earlier predict of it.

    One filter serves each shot, and solves the normal equations of the shot's mean
    autocorrelation. It shortens a ringing wavelet to the length of the gap. The default gap, one
    dominant period, leaves the front of the wavelet and so its time; a gap of one sample is
    spiking deconvolution, which suits minimum-phase data only.

    Parameters
    ----------
    traces : Traces
        Shot records.
    gap, length : float, optional
        The prediction distance and the length of the filter (default: 4 periods), as times.
    prewhitening : float
        The part of the power that is added as white noise.

    Returns
    -------
    Traces
        The prediction error.

    References
    ----------
    Peacock and Treitel, 1969, Geophysics 34, 155.

    Examples
    --------
    An echo that repeats every 0.1 s is taken out:

    >>> axes = iw.Axis(500, 0, 0.004), iw.Axis(1)
    >>> ringing = sum(
    ...     (-0.5) ** n * iw.spike_data(axes, [(0, 0.4 + 0.1 * n)], 30).data for n in range(12)
    ... )
    >>> traces = iw.Traces(iw.Grid(ringing, axes), 0, 100)
    >>> primary, echo = iw.deconvolve(traces, 0.06, length=0.08).samples[0, [100, 125]]
    >>> round(float(primary), 1), bool(abs(echo) < 0.25)
    (1.0, True)
    """
    from scipy import fft
    from scipy.linalg import solve_toeplitz

    traces = checked_traces(traces)
    time, period = traces.time, usual_period(traces)
    gap = period if gap is None else gap
    length = min(_OPERATOR * period, time.n * time.d / 4) if length is None else length
    for name, value in {"the gap": gap, "the length": length, "prewhitening": prewhitening}.items():
        check_positive(value, name)
    lag, taps = max(1, round(gap / time.d)), max(1, round(length / time.d))
    if lag + taps > time.n:
        raise InputError(
            f"the gap {gap:g} and the length {length:g} exceed the traces, which last "
            f"{time.n * time.d:g} {time.unit}; shorten them"
        )
    result, size = traces.samples.copy(), 2 * (frequencies(time, 1).size - 1)
    for members in records(traces):
        correlation = _autocorrelation(traces[members], period)
        column = correlation[:taps].copy()
        column[0] *= 1 + prewhitening
        error = np.zeros(lag + taps)
        error[0], error[lag:] = 1, -solve_toeplitz(column, correlation[lag : lag + taps])
        shot = result[members]
        result[members] = filtered(shot, fft.rfft(error, size)) * unmuted(shot)
    return traces.with_samples(result, "deconvolution", gap=lag * time.d, length=taps * time.d)


def ringing(traces: Traces) -> float:
    """The envelope of the mean autocorrelation, at its highest beyond a compact wavelet's own."""
    live = np.flatnonzero(traces.live)
    if not live.size:
        return 0.0
    period = usual_period(traces)
    correlation = _autocorrelation(traces[live[:: max(1, live.size // 1000)]], period)
    envelope = abs(analytic(np.append(correlation[:0:-1], correlation)))[correlation.size - 1 :]
    lags = np.arange(envelope.size) * traces.time.d / period
    beyond = envelope[(lags > _WAVELET) & (lags < _OPERATOR)]
    return float(beyond.max(initial=0) / envelope[0])


def _autocorrelation(traces: Traces, period: float) -> np.ndarray:
    """After a gain, lest the first breaks alone design the filter."""
    from scipy import fft

    even = traces.samples / local_rms(traces.samples, 2 * AGC_PERIODS * period / traces.time.d)
    power = np.mean(abs(fft.rfft(even, 2 * traces.time.n)) ** 2, axis=0, dtype=float)
    return fft.irfft(power)[: traces.time.n]

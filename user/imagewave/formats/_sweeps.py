"""Vibroseis records that have not been correlated with their sweep.

Correlated files keep the flags, the sweep's parameters and the pilot traces of the field tapes,
and "not correlated" is true of dynamite too. So headers only propose, and the samples decide.
"""

from pathlib import Path

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.core._errors import warn

_TRIED, _AT_ONCE = 48, 256
# The right sweep gathers each arrival into a pulse, and raises the kurtosis by more than this
# factor. One that is applied twice spreads the pulses, and lowers it.
SHARPER = 1.5
# A pilot ends where this part of its energy has passed.
_WHOLE = 0.999
# The duration times the bandwidth is 100 for a sweep of 2 s over 50 Hz, and usually far more.
# For the dispersed ground roll of near offsets it is a few.
_LEAST_PRODUCT = 30
# The part of the greatest power down to which a frequency belongs to the signal: 20 dB.
_BAND = 0.01
# Time and frequency of a sweep have a correlation over this, even if it is not linear.
_STEADY = 0.9


def linear_sweep(first: float, last: float, duration: float, step: float) -> np.ndarray:
    """From one frequency to another, in Hz and seconds."""
    time = step * np.arange(round(duration / step))
    return np.sin(2 * np.pi * time * (first + (last - first) * time / (2 * duration)))


def _elapsed(pilot: np.ndarray, share: float) -> int:
    """The samples within which a share of the energy passes."""
    energy = np.cumsum(pilot.astype(float) ** 2)
    return 1 + int(np.searchsorted(energy, share * energy[-1]))


def is_pilot(trace: np.ndarray) -> bool:
    """Whether a trace lasts and oscillates as a sweep does, unlike a time break or a wavelet."""
    if not (np.isfinite(trace).all() and trace.any()):
        return False
    middle = trace[_elapsed(trace, 0.1) : _elapsed(trace, 0.9)]
    return bool(np.count_nonzero(np.diff(middle > 0)) > _LEAST_PRODUCT)


def _some(samples: np.ndarray) -> np.ndarray:
    """Live traces from all over the line, with no mean and equal power."""
    live = np.flatnonzero(samples.any(axis=1))
    some = samples[live[np.linspace(0, live.size - 1, min(live.size, _TRIED)).astype(int)]]
    some = some[np.isfinite(some).all(axis=1)].astype(float)
    some = some[some.std(axis=1) > 0]
    return (some - some.mean(axis=1, keepdims=True)) / some.std(axis=1, keepdims=True)


def sharpening(samples: np.ndarray, pilot: np.ndarray) -> float:
    """The kurtosis of correlated traces, over that of traces that only have the pilot's band."""
    some, count = _some(samples), samples.shape[1]
    spectrum = np.fft.rfft(np.nan_to_num(pilot).astype(float), count)
    if not (some.size and spectrum[1:].any()):
        return 0.0
    spectra = np.fft.rfft(some)
    after, before = (np.fft.irfft(spectra * one, count) for one in (spectrum.conj(), abs(spectrum)))
    # Both have the same power.
    return float(np.median((after**4).sum(axis=1) / ((before**4).sum(axis=1) + 1e-300)))


def correlated(samples: np.ndarray, pilots: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Traces (traces, nt), each with its ``own`` row of ``pilots``, for the time of listening."""
    count = samples.shape[1]
    length = int(np.median([_elapsed(pilot, _WHOLE) for pilot in pilots]))
    # Where the record hardly outlasts the sweep, later arrivals still have its first part.
    result = np.empty((len(samples), max(count - length + 1, count // 8, 1)), np.float32)
    size = 1 << (count + result.shape[1]).bit_length()
    pilots = pilots[:, :count].astype(float)
    spectra = np.fft.rfft(pilots / (pilots**2).sum(axis=1, keepdims=True), size).conj()
    for part in spans(len(samples), _AT_ONCE):
        product = np.fft.rfft(samples[part], size) * spectra[own[part]]
        result[part] = np.fft.irfft(product, size)[:, : result.shape[1]]
    return result


def is_swept(samples: np.ndarray, *, down: bool = False) -> bool:
    """Whether each frequency is strongest later than the one below it, over much of the record.

    Absorption too lowers the frequency with time, so a sweep ``down`` is sought only on request.
    """
    some, count = _some(samples), samples.shape[1]
    width = 2 * int(np.sqrt(count))
    if not some.size or count < 4 * _LEAST_PRODUCT:
        return False
    windows = np.lib.stride_tricks.sliding_window_view(some, width, axis=1)[:, :: width // 2]
    power = np.mean(abs(np.fft.rfft(windows * np.hanning(width))) ** 2, axis=0)
    # What is there all the time is noise or hum.
    peaks = power.max(axis=0) - np.median(power, axis=0)
    band = np.flatnonzero((peaks > _BAND * peaks.max()) & (peaks > np.median(power, axis=0)))
    times = power.argmax(axis=0)[band] * (width // 2)
    if band.size < 4 or not np.ptp(times):
        return False
    trend = np.corrcoef(band, times)[0, 1]
    long = np.ptp(times) > count / 4 and np.ptp(times) * np.ptp(band) / width > _LEAST_PRODUCT
    return bool(long and (abs(trend) if down else trend) > _STEADY)


def warn_of_sweeps(path: Path, sign: str = "their frequency sweeps steadily with time") -> None:
    warn(
        f"the traces of {path} seem to be uncorrelated vibroseis, since {sign}, and no pilot fits "
        "them; if so, no velocity from them is right until they are correlated with their sweep"
    )

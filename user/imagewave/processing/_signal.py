"""Wavelets, spectra and smoothing. Default lengths everywhere come from the data's own band."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from imagewave.core._grid import Axis
from imagewave.core._volume import some_traces

# Spectra are averaged over at most this many traces, spread through the data.
_SPECTRUM_TRACES = 2000


def ricker(time: Any, frequency: float) -> np.ndarray:
    """The zero-phase Ricker wavelet of a peak frequency (cycles per unit of ``time``)."""
    a = (np.pi * frequency * time) ** 2
    return (1 - 2 * a) * np.exp(-a)


def power_spectrum(data: np.ndarray, axis: Axis, window: Any = 1) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies (cycles per unit) and mean power along the last index, without the mean."""
    power, count = np.zeros(axis.n // 2 + 1), 0
    for traces in some_traces(data, _SPECTRUM_TRACES, 16 * max(1, 2048 // axis.n)):
        spectra = np.fft.rfft((traces - traces.mean(axis=1, keepdims=True, dtype=float)) * window)
        # Stored checkpoints depend on the last bit of this sum, so it goes trace by trace.
        power, count = np.vstack([power, abs(spectra) ** 2]).sum(axis=0), count + len(traces)
    return np.fft.rfftfreq(axis.n, abs(axis.d)), power / count


def dominant_period(data: np.ndarray, axis: Axis) -> float:
    """The period (or wavelength) of the signal along the last index, in the axis's unit.

    Frequencies are weighted by the square of their power above the median, so that a floor of
    white noise does not count.
    """
    frequency, power = power_spectrum(data, axis)
    if not power[1:].any():
        return 8 * abs(axis.d)
    level = power[1:] / power[1:].max()
    # np.median would import numpy.ma, which takes longer than a small job.
    median = np.sort(level)[[(level.size - 1) // 2, level.size // 2]].mean()
    weight = np.maximum(level - median, 0) ** 2 + 1e-12
    return float(weight.sum() / (weight @ frequency[1:]))


def smooth(data: np.ndarray, radii: dict[int, float], keep: Sequence[slice] = ()) -> np.ndarray:
    """Smooth with a triangle along some indices: ``{index: half-width in samples}``.

    The ends are mirrored, so a constant stays constant. Radii may be fractional, and one of 1
    or less does nothing. The work is a banded matrix product, so zeros stay exactly zero and
    positive data positive, which running sums in single precision would not ensure.
    Only the part ``keep`` of the result is computed and returned.
    """
    shape = data.shape
    parts = [*keep, *[slice(None)] * (data.ndim - len(keep))]
    kept = [range(n)[part] for n, part in zip(shape, parts, strict=True)]
    radii = {k % data.ndim: r for k, r in radii.items() if r > 1 and shape[k] > 1}
    data = data[tuple(slice(None) if k in radii else part for k, part in enumerate(parts))]
    # The axes that shrink most go first, and leave less for the others.
    for index in sorted(radii, key=lambda k: len(kept[k]) / shape[k]):
        data = _smooth_along(data, index, radii[index], kept[index])
    return data


def _smooth_along(data: np.ndarray, index: int, radius: float, kept: range) -> np.ndarray:
    count = data.shape[index]
    dtype = np.result_type(data.real.dtype, np.float32)
    source = data.reshape(int(np.prod(data.shape[:index])), count, -1)
    result = np.empty((len(source), len(kept), source.shape[2]), np.result_type(data, dtype))
    block = max(64, min(int(np.ceil(radius)) - 1, count))
    # The same triangles come again and again, and the matrices of short ones are small.
    make = _short_band if block == 64 else _longer_band if block <= 256 else _band
    for start in range(0, len(kept), block):
        low, high, band = make(kept[start : start + block], count, float(radius), dtype)
        if source.shape[2] == 1:
            result[:, start : start + block, 0] = source[:, low:high, 0] @ band.T
        else:
            np.matmul(band, source[:, low:high], out=result[:, start : start + block])
    return result.reshape(*data.shape[:index], len(kept), *data.shape[index + 1 :])


def _band(kept: range, count: int, radius: float, dtype: np.dtype) -> tuple[int, int, np.ndarray]:
    """The samples that some rows of the smoothing matrix read, and that part of it."""
    reach, rows = min(int(np.ceil(radius)) - 1, count), np.array(kept)
    lags = np.arange(-reach, reach + 1)
    taps = radius - abs(lags)
    columns = rows[:, None] + lags
    columns = np.where(columns < 0, -1 - columns, columns)
    columns = np.where(columns >= count, 2 * count - 1 - columns, columns)
    low, high = columns.min(), columns.max() + 1
    band = np.zeros((rows.size, high - low), dtype)
    np.add.at(band, (rows[:, None] - rows[0], columns - low), (taps / taps.sum()).astype(dtype))
    return low, high, band


_short_band, _longer_band = (functools.lru_cache(count)(_band) for count in (256, 32))


def taper(value: Any, whole: Any, gone: Any) -> np.ndarray:
    """A smooth step: 1 on the far side of ``whole``, 0 on the far side of ``gone``."""
    part = np.clip((gone - value) / (gone - whole), 0, 1)
    return part * part * (3 - 2 * part)


def highest_frequency(data: np.ndarray, axis: Axis, share: float = 1e-4) -> float:
    """The frequency (cycles per unit) above which lies only a ``share`` of the traces' power."""
    # The ends are tapered, lest a trace that stops abruptly seem to fill the whole band.
    edge = np.minimum(np.arange(axis.n), np.arange(axis.n)[::-1]) + 1
    frequency, power = power_spectrum(data, axis, taper(edge, 12, 0))
    above = np.cumsum(power[::-1])[::-1]
    last = int(np.count_nonzero(above > share * above[0]))
    return float(frequency[min(max(last, 8), frequency.size - 1)])

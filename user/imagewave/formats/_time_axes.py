"""Traces with different delays or sample intervals, brought onto one axis."""

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._plan import require_memory
from imagewave.processing._interpolation import HALF_WIDTH, sinc_matrix

_AT_ONCE = 256


def aligned(samples: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Traces with different recording delays, moved onto one axis to the nearest sample."""
    shifts = np.rint(delays).astype(int)
    count = samples.shape[1]
    require_memory(4.0 * len(samples) * (count + shifts.max()), "aligning delays", "mend them")
    result = np.zeros((len(samples), count + shifts.max()), np.float32)
    for shift in np.unique(shifts):
        result[shifts == shift, shift : shift + count] = samples[shifts == shift]
    return result


def commonest(values: np.ndarray) -> float:
    """Of those that are equally common, the least."""
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])


def at_one_interval(samples: np.ndarray, ratios: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Traces (traces, nt), whose intervals are ``ratios`` times the wanted one, resampled to it.

    ``sizes`` are their own numbers of samples. What would alias is removed. The result lasts as
    long as the longest trace, and the others end in zeros.
    """
    lengths = {ratio: int(sizes[ratios == ratio].max()) for ratio in np.unique(ratios).tolist()}
    counts = {ratio: 1 + int((length - 1) * ratio + 1e-6) for ratio, length in lengths.items()}
    shape = len(samples), max(counts.values())
    require_memory(4.0 * shape[0] * shape[1], "resampling", "read each sample interval apart")
    result = np.zeros(shape, np.float32)
    for ratio, length in lengths.items():
        rows = np.flatnonzero(ratios == ratio)
        if ratio == 1:
            result[rows, :length] = samples[rows, :length]
            continue
        reach = HALF_WIDTH * max(1 / ratio, 1)
        for part in spans(counts[ratio], _AT_ONCE):
            places = np.arange(part.start, part.stop) / ratio
            first, last = max(int(places[0] - reach), 0), min(int(places[-1] + reach) + 1, length)
            weights = sinc_matrix(places - first, last - first, 1 / ratio)
            result[rows, part] = samples[rows, first:last] @ weights.T
    return result

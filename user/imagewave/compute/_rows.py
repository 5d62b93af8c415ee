"""Transforms and resampling of eight complex traces at once, stored as rows of lanes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.compute._lane_fft import plan
from imagewave.compute._lanes import LANES, filled, load, store
from imagewave.processing._interpolation import HALF_WIDTH, windowed_sinc

# The floats in a row. Traces are padded to a multiple of this many samples.
ROW = 2 * LANES
TAPS = 2 * HALF_WIDTH


class Fft(NamedTuple):
    """Arguments of `_lane_fft`, and for each frequency in NumPy's order the row that holds it."""

    stages: np.ndarray
    twiddles: np.ndarray
    conjugates: np.ndarray
    slots: np.ndarray


def fft_plan(*shape: int) -> Fft:
    """The transform of a C-ordered array of rows."""
    stages, twiddles, orders = plan(shape)
    rows = [np.argsort(np.rint(order * order.size) % order.size) for order in orders]
    slots = np.ravel_multi_index(np.ix_(*rows), shape)
    return Fft(stages, twiddles, twiddles.conj(), np.ravel(slots))


def whole_rows(samples: int) -> int:
    """The length to which a trace is padded."""
    return -(-samples // ROW) * ROW


def aligned_zeros(*shape: int) -> np.ndarray:
    """Float32 zeros whose rows each fill one line of the cache."""
    raw = np.zeros(math.prod(shape) + ROW, np.float32)
    return raw[-raw.ctypes.data % 64 // 4 :][: raw.size - ROW].reshape(shape)


class Resampler(NamedTuple):
    """For each new sample, the first of the `TAPS` old ones that it takes, and their weights."""

    first: np.ndarray
    weights: np.ndarray


def resampler(places: np.ndarray, count: int, gain: np.ndarray | float = 1.0) -> Resampler:
    """Sinc interpolation in ``count`` ≥ `TAPS` samples, with zeros beyond them."""
    first = (np.floor(places) - (HALF_WIDTH - 1)).clip(0, count - TAPS).astype(np.int64)
    # The sinc is tabulated, since its Bessel function would be most of a short scan's set-up.
    nodes = np.linspace(0, HALF_WIDTH, 512 * HALF_WIDTH + 1)
    distances = abs((first - places)[:, None] + np.arange(TAPS))
    weights = np.interp(distances, nodes, windowed_sinc(nodes)) * np.reshape(gain, (-1, 1))
    return Resampler(first, weights.astype(np.float32))


def joined(parts: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Arrays end to end, and the len(parts) + 1 indices at which they start and end."""
    return np.concatenate(parts), np.cumsum([0, *map(len, parts)])


@kernel
def resample(source: np.ndarray, first: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """out[i] += Σⱼ weights[i, j] source[first[i] + j], for a `Resampler`."""
    for i in range(first.size):
        row, a, b, c = first[i], load(out, i), filled(0.0), filled(0.0)
        for j in range(0, TAPS, 3):
            a = a + load(source, row + j) * weights[i, j]
            b = b + load(source, row + j + 1) * weights[i, j + 1]
            c = c + load(source, row + j + 2) * weights[i, j + 2]
        store(out, i, a + b + c)


@kernel
def clear(rows: np.ndarray) -> None:
    """Zero the rows of a 2-D array."""
    for i in range(len(rows)):
        store(rows, i, filled(0.0))

"""Transforms and resampling of eight complex traces at once, stored as rows of lanes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.compute._lane_fft import plan
from imagewave.compute._lanes import LANES, filled, store

# The floats in a row. Traces are padded to a multiple of this many samples.
ROW = 2 * LANES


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


def joined(parts: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Arrays end to end, and the len(parts) + 1 indices at which they start and end."""
    return np.concatenate(parts), np.cumsum([0, *map(len, parts)])


@kernel
def clear(rows: np.ndarray) -> None:
    """Zero the rows of a 2-D array."""
    for i in range(len(rows)):
        store(rows, i, filled(0.0))

"""Band-limited resampling where each trace has positions of its own."""

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.compute._lanes import filled, load, store
from imagewave.processing._interpolation import FINE, HALF_WIDTH, SINC, TAPS

_TABLE = SINC.astype(np.float32)
# The same weights, as a row of all taps for each fraction of a sample.
_PHASES = _TABLE[
    abs(FINE * np.arange(1 - HALF_WIDTH, HALF_WIDTH + 1) - np.arange(FINE + 1)[:, None])
]


def warp(traces: np.ndarray, positions: np.ndarray, widths: np.ndarray | float = 1.0) -> np.ndarray:
    """Each row of ``traces`` at the fractional sample numbers in its row of ``positions``.

    Samples beyond the ends count as zero, and ``widths`` is as in `sinc_matrix`.
    """
    result = np.empty(positions.shape, np.float32)
    if np.ndim(widths) == 0 and np.less_equal(widths, 1):
        # Zeros at both ends spare the loop its tests.
        padded = np.zeros((len(traces), traces.shape[1] + 2 * TAPS), np.float32)
        padded[:, TAPS:-TAPS] = traces
        _warp_plainly(padded, np.ascontiguousarray(positions, float), _PHASES, result)
        return result
    widths = np.broadcast_to(np.maximum(widths, 1.0), positions.shape)
    _warp(traces, positions, widths, _TABLE, result, False)
    return result


def spread(values: np.ndarray, positions: np.ndarray, count: int) -> np.ndarray:
    """The adjoint of `warp` at unit width: rows of ``count`` samples."""
    traces = np.zeros((len(values), count), np.float32)
    _warp(traces, positions, np.broadcast_to(1.0, positions.shape), _TABLE, values, True)
    return traces


@kernel
def _warp_plainly(
    padded: np.ndarray, positions: np.ndarray, phases: np.ndarray, values: np.ndarray
) -> None:
    end = float(padded.shape[1] - TAPS)
    for row in range(positions.shape[0]):
        trace = padded[row]
        for j in range(positions.shape[1]):
            start = min(max(positions[row, j] + (HALF_WIDTH + 1), 0.0), end)
            first = np.uint64(start)
            weights, total = phases[np.uint64((start - first) * FINE + 0.5)], np.float32(0)
            for i in range(TAPS):
                total += weights[i] * trace[first + np.uint64(i)]
            values[row, j] = total


@kernel
def _warp(
    traces: np.ndarray,
    positions: np.ndarray,
    widths: np.ndarray,
    table: np.ndarray,
    values: np.ndarray,
    adjoint: bool,
) -> None:
    count = traces.shape[1]
    for row in range(positions.shape[0]):
        for j in range(positions.shape[1]):
            centre, width = positions[row, j], widths[row, j]
            first = max(int(np.ceil(centre - HALF_WIDTH * width)), 0)
            stop = min(int(np.floor(centre + HALF_WIDTH * width)) + 1, count)
            scale, total = FINE / width, 0.0
            for i in range(first, stop):
                weight = table[int(abs(i - centre) * scale + 0.5)]
                if adjoint:
                    traces[row, i] += weight * values[row, j]
                else:
                    total += weight * traces[row, i]
            if not adjoint:
                values[row, j] = total / width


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

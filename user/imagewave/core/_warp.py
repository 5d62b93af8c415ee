"""Band-limited resampling where each trace has positions of its own."""

import numpy as np

from imagewave.core._interpolation import HALF_WIDTH, windowed_sinc
from imagewave.core._kernel import kernel

_FINE = 1024
_TABLE = windowed_sinc(np.arange(HALF_WIDTH * _FINE + 2) / _FINE).astype(np.float32)


def warp(traces: np.ndarray, positions: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Each row of ``traces`` at the fractional sample numbers in its row of ``positions``.

    Samples beyond the ends count as zero, and ``widths`` is as in `sinc_matrix`.
    """
    result = np.empty(positions.shape, np.float32)
    _warp(traces, positions, np.maximum(widths, 1.0), _TABLE, result)
    return result


@kernel
def _warp(
    traces: np.ndarray,
    positions: np.ndarray,
    widths: np.ndarray,
    table: np.ndarray,
    result: np.ndarray,
) -> None:
    count = traces.shape[1]
    for row in range(positions.shape[0]):
        for j in range(positions.shape[1]):
            centre, width = positions[row, j], widths[row, j]
            first = max(int(np.ceil(centre - HALF_WIDTH * width)), 0)
            stop = min(int(np.floor(centre + HALF_WIDTH * width)) + 1, count)
            scale, total = _FINE / width, 0.0
            for i in range(first, stop):
                total += table[int(abs(i - centre) * scale + 0.5)] * traces[row, i]
            result[row, j] = total / width

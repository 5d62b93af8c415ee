"""What the methods that work on one wavenumber at a time have in common."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from imagewave.core._blocks import run_blocks, spans, thread_count
from imagewave.core._grid import Axis

Changes = Callable[[np.ndarray, np.ndarray, np.ndarray], None]


def scan_by_wavenumber(
    data: np.ndarray, midpoint: Axis, count: int, changes: Changes, block: int
) -> np.ndarray:
    """A scan (nx, count, nt) through a cosine transform along x.

    ``changes(traces, k, result)`` stores what continuation adds to a block of wavenumbers.
    """
    peak = abs(data).max() or np.float32(1)
    traces = fft.dct(data / peak, axis=0, norm="ortho")
    k = np.pi * np.arange(midpoint.n) / (midpoint.n * midpoint.d)
    result = np.zeros((midpoint.n, count, data.shape[1]), np.float32)
    blocks = [slice(span.start + 1, span.stop + 1) for span in spans(midpoint.n - 1, block)]
    run_blocks(lambda span: changes(traces[span], k[span], result[span]), blocks, "continue")
    result = fft.idct(result, axis=0, norm="ortho", overwrite_x=True, workers=thread_count())
    result *= peak
    result += data[:, None]
    return result

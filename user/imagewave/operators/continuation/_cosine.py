"""What the methods that work on one wavenumber at a time have in common."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from imagewave.compute._blocks import spans
from imagewave.compute._plan import workspace
from imagewave.compute._tiles import Tile, run_tiles
from imagewave.core._grid import Axis
from imagewave.core._volume import Volume

Changes = Callable[[np.ndarray, np.ndarray, np.ndarray], None]


def scan_by_wavenumber(
    data: np.ndarray,
    midpoint: Axis,
    inside: slice,
    result: Volume,
    changes: Changes,
    block: int,
    need: float,
) -> None:
    """Store the traces ``inside`` of a scan (nx, nv, nt), through a cosine transform along x.

    ``changes(traces, k, added)`` stores what continuation adds to a ``block`` of wavenumbers, and
    takes ``need`` bytes besides.
    """
    space, panel = workspace(), result.shape[1:]
    peak = abs(data).max() or np.float32(1)
    section, traces = space.input(data), space.input(fft.dct(data / peak, axis=0, norm="ortho"))
    k = np.pi * np.arange(midpoint.n) / (midpoint.n * midpoint.d)
    spectrum = space.output((midpoint.n, *panel), "the padded scan")

    def advance(part: slice) -> None:
        added = np.zeros((part.stop - part.start, *panel), np.float32)
        changes(traces[part], k[part], added)
        spectrum[part] = added

    def transform(tile: Tile) -> None:
        images = fft.idct(spectrum[:, *tile.core], axis=0, norm="ortho")[inside]
        images *= peak
        images += section[inside, tile.core[1]][:, None]
        result[:, *tile.core] = images

    blocks = [slice(span.start + 1, span.stop + 1) for span in spans(midpoint.n - 1, block)]
    space.run(advance, blocks, "continue", need=need + 4.0 * block * panel[0] * panel[1])
    run_tiles(transform, panel, 12.0 * midpoint.n, "transform")

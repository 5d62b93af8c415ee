"""Long lines and wide surveys as overlapping tiles, which can be continued one by one.

The tiles follow from the geometry alone, so the result does not depend on memory or workers.
"""

import math
from typing import NamedTuple

from imagewave.compute._blocks import spans
from imagewave.compute._lane_fft import fast_size
from imagewave.core._grid import Axis

# A tile is about this many times as long as the overlap on each of its sides.
_OVERLAPS = 8
# In traces, for a line and for a survey: the shortest tile, and the tails that an operator has
# beyond the farthest that an event moves.
_LINE, _SURVEY = (1024, 64), (256, 32)


class Side(NamedTuple):
    """A tile along one axis: the traces that are ``read``, and those of them that are ``kept``."""

    read: slice
    kept: slice

    @property
    def counts(self) -> tuple[int, int]:
        """How many traces are read, and how many kept."""
        return self.read.stop - self.read.start, self.kept.stop - self.kept.start

    @property
    def skip(self) -> int:
        """How many are read before the first that is kept."""
        return int(self.kept.start - self.read.start)


def cut(axis: Axis, reach: float, padding: float, *, survey: bool) -> tuple[int, list[Side]]:
    """The length of the FFT along an axis, and its tiles.

    Nothing moves farther than ``reach``. An axis that stays whole gets the ``padding``, and one of
    a single sample stands for data that do not vary along it.
    """
    whole = slice(0, axis.n)
    if axis.n == 1:
        return 1, [Side(whole, whole)]
    shortest, tail = _SURVEY if survey else _LINE
    overlap = math.ceil(reach / abs(axis.d)) + tail
    count = round(axis.n / max(_OVERLAPS * overlap, shortest))
    if count <= 1:
        return fast_size(math.ceil(axis.n + padding / abs(axis.d))), [Side(whole, whole)]
    # What wraps around in a tile lands in its overlaps, which are dropped.
    longest = fast_size(math.ceil(axis.n / count) + 2 * overlap) - 2 * overlap
    length = math.ceil(axis.n / math.ceil(axis.n / longest))
    tiles = [
        Side(slice(max(kept.start - overlap, 0), min(kept.stop + overlap, axis.n)), kept)
        for kept in spans(axis.n, length)
    ]
    return fast_size(length + 2 * overlap), tiles

"""How a Kirchhoff sum, in time or in depth, is cut into blocks; and its adjoint."""

import abc
import math
from collections.abc import Callable

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._plan import workspace
from imagewave.core._volume import Volume
from imagewave.operators.migration._filter_bank import TRACES, FilterBank
from imagewave.operators.migration._kirchhoff_kernels import TILE

# A block is at least this many traces long if memory allows, since its neighbours repeat some work.
_SPAN = 1024

# Takes image traces, a bank, the span of data traces in that bank, and whether to spread the image
# onto the bank instead of summing the bank into the image.
Sum = Callable[[np.ndarray, np.ndarray, slice, bool], None]


class Summation(abc.ABC):
    """Data are volumes (nx, nh, nt), and images (columns, nh, depths). Distances are in traces.

    A block is a span of output traces at one offset. It takes in the input within its reach piece
    by piece, so its memory does not depend on the aperture.
    """

    filters: FilterBank
    nx: int
    columns: np.ndarray  # the data trace under each image trace
    depths: int  # the samples of an image trace
    reach: int
    # The image traces and the data traces that may be summed at once, and the bytes of that.
    most_columns: int
    most_traces: int
    need: float

    @abc.abstractmethod
    def curves(self, part: slice, offset: float) -> Sum:
        """The sum for some image traces, at a half-offset."""

    def migrate(self, data: Volume, offsets: np.ndarray) -> np.ndarray:
        image = workspace().output((self.columns.size, offsets.size, self.depths), "the image")
        stride = max(np.ptp(self.columns) // max(self.columns.size - 1, 1), 1)
        most = min(self.most_columns, max(_SPAN, 2 * self.reach) // stride)
        # A curve serves a trace on each side, and costs half as much if one bank holds both.
        at_once = min(self.most_traces, max(_SPAN, 2 * self.reach) + 2 * self.reach)

        def work(block: tuple[int, slice]) -> None:
            k, part = block
            add = self.curves(part, offsets[k])
            section = np.zeros((part.stop - part.start, self.depths), np.float32)
            for traces in self._within_reach(self.columns[part], at_once):
                add(section, self.filters.apply(data[traces, k]), traces, False)
            image[part, k] = section

        blocks = _blocks(offsets.size, self.columns.size, most, TILE)
        workspace().run(work, blocks, "migrating", need=self.need)
        return image.array

    def model(self, image: Volume, offsets: np.ndarray) -> np.ndarray:
        """``image`` lies on all traces. It may have one offset, which then stands for all."""
        data = workspace().output((self.nx, offsets.size, self.filters.nt), "the data")

        def work(block: tuple[int, slice]) -> None:
            k, traces = block
            bank = np.zeros((traces.stop - traces.start, *self.filters.shape), np.float32)
            # The adjoint is exact only with the tiles of the migration.
            first = max(traces.start - self.reach, 0) // TILE * TILE
            last = min(math.ceil((traces.stop + self.reach) / TILE) * TILE, self.nx)
            for part in _between(first, last, min(self.most_columns, _SPAN)):
                section = np.array(image[part, k % image.shape[1]], order="C")
                self.curves(part, offsets[k])(section, bank, traces, True)
            data[traces, k] = self.filters.adjoint(bank)

        most = min(self.most_traces, max(_SPAN, 2 * self.reach))
        blocks = _blocks(offsets.size, self.nx, most, TRACES)
        workspace().run(work, blocks, "modelling", need=self.need)
        return data.array

    def _within_reach(self, columns: np.ndarray, most: int) -> list[slice]:
        """The data traces that the curves of some columns meet, at ``most`` so many at a time."""
        columns = np.sort(columns)
        groups = np.split(columns, np.flatnonzero(np.diff(columns) > 2 * self.reach + TRACES) + 1)
        ends = ((max(g[0] - self.reach, 0), min(g[-1] + self.reach + 1, self.nx)) for g in groups)
        return [part for first, last in ends for part in _between(first, last, most)]


def _between(first: int, last: int, size: int) -> list[slice]:
    return [slice(first + part.start, first + part.stop) for part in spans(last - first, size)]


def _blocks(offsets: int, count: int, most: int, unit: int) -> list[tuple[int, slice]]:
    """Each offset in even spans of whole ``unit``s, cut only for ``most`` or to fill the slots."""
    units = math.ceil(count / unit)
    parts = max(math.ceil(workspace().slots / offsets), math.ceil(units / max(most // unit, 1)))
    return [
        (k, part) for part in spans(count, unit * math.ceil(units / parts)) for k in range(offsets)
    ]

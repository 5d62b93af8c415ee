"""Cutting a continuation into blocks that fit the memory, and running them.

A block is one tile at some of the velocities. It reads its own input and writes its own output,
so it runs alike here and on a cluster.
"""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._memory import machine_memory
from imagewave.compute._plan import workspace
from imagewave.compute._rows import ROW, whole_rows
from imagewave.core._grid import Axis
from imagewave.core._volume import Volume
from imagewave.operators.continuation._block import (
    FILE_PIECE,
    PIECE,
    Block,
    Operator,
    Problem,
    Runner,
)
from imagewave.operators.continuation._tiles import cut

# Rather than go through files, a tile's set-up is repeated up to this many times more often.
_MOST_REPEATS = 8
# Files of up to these bytes are likely to stay in the system's cache.
_CACHED = 2e9
# Up to these bytes, a block takes more velocities than its set-up calls for.
_CHEAP = 1e8


class _Size(NamedTuple):
    velocities: int
    threads: int
    spill: bool
    need: float  # the bytes with one thread, and with all that can be in files


class Scanner:
    """Continues ``data`` (ny, nx, nh, nt), whose samples are at most ``peak`` in size.

    The outputs are volumes (ny, nx, n, nt). The steps of ``space`` (x[, y]) share one unit.
    """

    def __init__(
        self,
        operator: Operator,
        data: Volume,
        peak: float,
        space: Sequence[Axis],
        offsets: np.ndarray,
        velocities: np.ndarray,
    ) -> None:
        survey = sum(axis.n > 1 for axis in space) > 1
        sides = [*zip(space, operator.reaches, operator.paddings, strict=True), (Axis(1), 0, 0)]
        (nx, along), (ny, across) = (cut(*side, survey=survey) for side in sides[:2])
        self._tiles = [(y, x) for y in across for x in along]
        steps = sides[1][0].d, sides[0][0].d
        self._problem = Problem(operator, data, peak, offsets, velocities, (ny, nx), steps)

    def of_other(self, data: Volume, offsets: np.ndarray) -> "Scanner":
        """The same continuation of other sections, on the same traces and within these offsets."""
        other = copy.copy(self)
        other._problem = self._problem._replace(data=data, offsets=offsets)
        return other

    def stack(self, mean: Volume) -> None:
        """The mean over offsets at every velocity."""
        self._run({"mean": mean}, together=self._problem.offsets.size)

    def moments(self, mean: Volume | None, power: Volume) -> None:
        """Means over offset of the images, if wanted, and of their squares over ``peak``²."""
        self._run({"power": power} | ({"mean": mean} if mean else {}), together=1)

    def unstacked(self, images: Volume) -> None:
        """Each offset's image at the scan's one velocity."""
        self._run({"mean": images}, together=1, apart=True)

    def _run(self, outputs: dict[str, Volume], *, together: int, apart: bool = False) -> None:
        """Continue the offsets ``together`` at a time. If ``apart``, each has its own slot."""
        space, nh, nv = workspace(), self._problem.offsets.size, self._problem.velocities.size
        size, groups = self._size(outputs, together), spans(nh, 1 if apart else nh)
        count = math.ceil(nv / size.velocities)
        if space.cluster:
            count = max(count, math.ceil(space.slots / len(self._tiles) / len(groups)))
        blocks = [
            Block(*tile, offsets, velocities, offsets if apart else velocities)
            for tile in self._tiles
            for offsets in groups
            for velocities in spans(nv, math.ceil(nv / count))
        ]
        outer, inner = ("continuing", "") if len(blocks) > 1 else ("", "continuing")
        runner = Runner(self._problem, outputs, together, size.threads, size.spill, inner)
        space.run(runner, blocks, outer, need=size.need, threaded=False)
        runner.finish()

    def _size(self, outputs: dict[str, Volume], together: int) -> _Size:
        space, problem = workspace(), self._problem
        cells, trace = math.prod(problem.shape), 4.0 * whole_rows(problem.data.shape[-1])
        read, kept = np.max([np.multiply(y.counts, x.counts) for y, x in self._tiles], axis=0)
        scratch, tables = problem.operator.memory(together)
        # Besides the operator's, a thread holds one group's traces, or a slice and its transform.
        scratch += max(ROW * trace * together, 16.0 * ROW * cells) + 3 * PIECE
        plans, budget = 100.0 * cells, space.budget
        held = sum(output.array.nbytes for output in outputs.values() if not output.in_file)
        if not space.bounded:
            budget = min(budget, 0.9 * machine_memory() - held)

        def threads_for(each: float) -> int:
            return 1 if space.cluster else int(min(space.slots, max(budget / 3 // each, 1)))

        threads = threads_for(scratch)
        fixed = plans + threads * scratch + trace * (read + together * cells)
        each = tables + trace * (cells + len(outputs) * kept + threads * ROW)
        batch = min(problem.velocities.size, problem.operator.batch(together))
        fit = int(min((budget - fixed) // each, max(batch, _CHEAP // each)))
        if not space.bounded:
            space.require(held + fixed + each, "this scan", "ask for less, or set memory=")
        if fit >= batch / _MOST_REPEATS or not space.bounded:
            return _Size(max(fit, 1), threads, False, plans + scratch)
        count = min(batch, max(int(_CACHED // each), math.ceil(2 * batch / _MOST_REPEATS)))
        scratch += 3 * FILE_PIECE + 2 * ROW * trace * (count + together)
        return _Size(count, threads_for(scratch), True, plans + scratch + count * tables)

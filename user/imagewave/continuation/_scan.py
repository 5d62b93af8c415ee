"""Continuation in blocks, for operators that act on each wavenumber alone.

A block is one tile at some of the velocities. It reads its own input and writes its own output,
so it runs alike here and on a cluster. Inside it, the threads share three steps: to wavenumbers,
the operator, and back. If its arrays do not fit in memory, they go to files.
"""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from imagewave.continuation._rows import ROW, aligned_zeros, whole_rows
from imagewave.continuation._tiles import Tile, cut
from imagewave.continuation._wavenumbers import Wavenumbers
from imagewave.core._blocks import in_turn, run_blocks, spans, thread_count
from imagewave.core._grid import Axis
from imagewave.core._volume import Volume, slabs
from imagewave.core._workspace import workspace

# Takes the ``sizes`` of one group of `Wavenumbers` and its traces (offset, time, lanes), and
# stores the mean over those offsets at each velocity in (velocity, time, lanes).
Continuation = Callable[[np.ndarray, np.ndarray, np.ndarray], None]

# Rather than go through files, a tile's set-up is repeated up to this many times more often.
_MOST_REPEATS = 8
_SPILLED_VELOCITIES = 16
# Up to these bytes, a block takes more velocities than its set-up calls for.
_CHEAP = 1e8
# The bytes that a thread moves at once, to and from memory and files.
_PIECE, _FILE_PIECE = 1 << 20, 1 << 23
_NOTHING = np.empty((0, 0, 0, ROW), np.float32)


class Operator(Protocol):
    """A method of continuation, set up for one scan."""

    # Along x[, y]: the farthest that anything moves, and the padding of an axis that stays whole.
    reaches: list[float]
    paddings: list[float]

    def batch(self, offsets: int) -> int:
        """How many velocities repay the set-up of this many offsets."""

    def memory(self, offsets: int) -> tuple[float, float]:
        """The bytes that each thread needs, and those that all share for each velocity."""

    def prepare(self, offsets: np.ndarray, velocities: np.ndarray) -> Continuation:
        """The continuation of some offsets to some of the scan's velocities."""


class _Block(NamedTuple):
    y: Tile
    x: Tile
    offsets: slice
    velocities: slice
    slots: slice  # where the result goes, along the output's second axis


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
        self._operator, self._data, self._peak = operator, data, peak
        self._offsets, self._velocities, self._nt = offsets, velocities, data.shape[-1]
        survey = sum(axis.n > 1 for axis in space) > 1
        sides = [*zip(space, operator.reaches, operator.paddings, strict=True), (Axis(1), 0, 0)]
        (nx, along), (ny, across) = (cut(*side, survey=survey) for side in sides[:2])
        self._tiles = [(y, x) for y in across for x in along]
        self._grid = (ny, nx), ([*space, Axis(1)][1].d, space[0].d)

    def stack(self, mean: Volume) -> None:
        """The mean over offsets at every velocity."""
        self._run([(slice(0, self._offsets.size), None)], self._offsets.size, [mean])

    def moments(self, mean: Volume, power: Volume) -> None:
        """The mean over offsets of the images, and of their squares over ``peak`` squared."""
        self._run([(slice(0, self._offsets.size), None)], 1, [mean, power])

    def unstacked(self, images: Volume) -> None:
        """Each offset's image at the scan's one velocity."""
        self._run([(part, part) for part in spans(self._offsets.size, 1)], 1, [images])

    def _run(
        self, jobs: list[tuple[slice, slice | None]], together: int, out: list[Volume]
    ) -> None:
        """Each job names its offsets, continued ``together`` at a time, and any fixed slots."""
        space, nv = workspace(), self._velocities.size
        cells, trace = math.prod(self._grid[0]), 4.0 * whole_rows(self._nt)
        read = max(_count(y.read) * _count(x.read) for y, x in self._tiles)
        kept = max(_count(y.kept) * _count(x.kept) for y, x in self._tiles)
        scratch, tables = self._operator.memory(together)
        each = tables + trace * (cells + len(out) * kept)
        batch = min(nv, self._operator.batch(together))
        most = min(nv, max(batch, int(_CHEAP // each)))
        # Besides the operator's, a thread holds one group's traces, or a slice and its transform.
        scratch += max(2 * ROW * trace * (together + most), 4.0 * 4 * ROW * cells) + 3 * _PIECE
        threads = 1 if space.cluster else int(min(space.slots, max(space.budget / 3 // scratch, 1)))
        fixed = threads * scratch + 100.0 * cells
        fit = (space.budget - fixed - trace * (read + together * cells)) // each
        spill = fit < math.ceil(batch / _MOST_REPEATS)
        if spill and not space.bounded:
            needed = fixed + trace * (read + together * cells) + each
            space.require(needed, "the padded spectrum", "window the input, or set memory=")
            spill, fit = False, max(fit, 1)
        size = min(most, _SPILLED_VELOCITIES) if spill else min(most, int(fit))
        count = math.ceil(nv / size)
        if space.cluster:
            count = max(count, math.ceil(space.slots / len(self._tiles) / len(jobs)))
        blocks = [
            _Block(*tile, offsets, velocities, slots or velocities)
            for tile in self._tiles
            for offsets, slots in jobs
            for velocities in spans(nv, math.ceil(nv / count))
        ]
        label = "continuing" if len(blocks) == 1 else ""

        # The blocks of one process run in turn, and use the same memory: fresh pages are slow.
        buffers: dict[str, np.ndarray] | None = None if spill else {}

        def work(block: _Block) -> None:
            _Pass(self, block, threads, buffers, label).run(together, out)

        need = scratch + 100.0 * cells + tables * size
        space.run(work, blocks, "" if label else "continuing", need=need, threaded=False)


class _Pass:
    """One block. Its arrays are sliced in time: (..., run of ROW samples, ..., ROW)."""

    def __init__(
        self,
        scanner: Scanner,
        block: _Block,
        threads: int,
        buffers: dict[str, np.ndarray] | None,
        label: str,
    ) -> None:
        self._scanner, self._block, self._buffers, self._label = scanner, block, buffers, label
        self._threads, self._spill = min(threads, thread_count()), buffers is None
        self._piece = _FILE_PIECE if self._spill else _PIECE
        self._space = Wavenumbers(*scanner._grid)
        self._runs = whole_rows(scanner._nt) // ROW
        self._velocities = scanner._velocities[block.velocities]

    def run(self, together: int, outputs: list[Volume]) -> None:
        scanner, block, nv = self._scanner, self._block, self._velocities.size
        spectrum = self._runs, len(self._space.sizes), ROW, ROW
        slices = self._array("slices", self._runs, _count(block.y.read), _count(block.x.read), ROW)
        before = self._array("before", together, *spectrum)
        after = self._array("after", nv, *spectrum)
        kept = nv, self._runs, _count(block.y.kept), _count(block.x.kept), ROW
        sums = [self._array(name, *kept) for name in ("mean", "power")[: len(outputs)]]
        starts = range(block.offsets.start, block.offsets.stop, together)
        gains = scanner._peak / len(starts), 1 / len(starts)
        for first in in_turn(starts, self._label if len(starts) > 1 else ""):
            for h in range(together):
                self._read(first + h, slices)
                self._forward(slices, before.part(h))
            offsets = scanner._offsets[first : first + together]
            continuation = scanner._operator.prepare(offsets, self._velocities)
            self._continue(continuation, before, after, self._label if len(starts) == 1 else "")
            self._inverse(after, gains, sums, add=first != starts[0])
        for total, output in zip(sums, outputs, strict=True):
            self._write(total, output.part((block.y.kept, block.x.kept, block.slots)))

    def _array(self, name: str, *shape: int) -> Volume:
        if self._buffers is None:
            return workspace().spill(shape, "the padded spectrum")
        size = math.prod(shape)
        if name not in self._buffers or self._buffers[name].size < size:
            self._buffers[name] = aligned_zeros(size)
        return Volume(self._buffers[name][:size].reshape(shape))

    def _each(self, work: Callable[[Any], None], parts: Sequence[Any], label: str = "") -> None:
        run_blocks(work, parts, label, threads=self._threads)

    def _read(self, h: int, slices: Volume) -> None:
        source = self._scanner._data.part((self._block.y.read, self._block.x.read, h))

        def work(key: tuple[Any, ...]) -> None:
            traces = source[key]
            padded = np.zeros((*traces.shape[:-1], self._runs, ROW), np.float32)
            flat = padded.reshape(*traces.shape[:-1], -1)
            np.divide(traces, np.float32(self._scanner._peak), out=flat[..., : traces.shape[-1]])
            slices[:, *key] = np.moveaxis(padded, -2, 0)

        self._each(work, list(slabs(source.shape, self._piece // 4)))

    def _spans_of_runs(self, count: int) -> list[slice]:
        size = _FILE_PIECE // (4 * ROW * self._space.cells)
        return spans(count, min(size, math.ceil(count / self._threads / 4)))

    def _forward(self, slices: Volume, components: Volume) -> None:
        def work(runs: slice) -> None:
            with _edited(components, runs, read=False) as target:
                self._space.forward(slices[runs], target)

        self._each(work, self._spans_of_runs(self._runs))

    def _continue(
        self, continuation: Continuation, before: Volume, after: Volume, label: str
    ) -> None:
        nh, nv, sizes = before.shape[0], after.shape[0], self._space.sizes
        own = threading.local()

        def work(groups: slice) -> None:
            key = slice(None), slice(None), groups
            if not hasattr(own, "result"):
                own.result = aligned_zeros(nv, self._runs * ROW, ROW)
            source, result = before[key], own.result
            with _edited(after, key, read=False) as target:
                for number, size in enumerate(sizes[groups]):
                    traces = np.ascontiguousarray(source[:, :, number]).reshape(nh, -1, ROW)
                    continuation(size, traces, result)
                    target[:, :, number] = result.reshape(nv, self._runs, ROW, ROW)

        # A file is slow in short pieces, so there several groups are moved together.
        count = self._piece // ((nh + nv) * self._runs * 4 * ROW * ROW) if self._spill else 1
        self._each(work, spans(len(sizes), count), label)

    def _inverse(
        self, components: Volume, gains: tuple[float, float], sums: list[Volume], *, add: bool
    ) -> None:
        corner = self._block.y.inner.start, self._block.x.inner.start

        # The velocities need not be told apart here.
        components, *sums = (Volume(v.array.reshape(-1, *v.shape[2:])) for v in (components, *sums))

        def work(runs: slice) -> None:
            with contextlib.ExitStack() as stack:
                totals = [stack.enter_context(_edited(total, runs, read=add)) for total in sums]
                self._space.inverse(components[runs], corner, gains, add, *[*totals, _NOTHING][:2])

        self._each(work, self._spans_of_runs(components.shape[0]))

    def _write(self, sums: Volume, output: Volume) -> None:
        ny, nx, nv, nt = output.shape

        def work(key: tuple[Any, ...]) -> None:
            traces = np.moveaxis(sums[:, :, *key], (0, 1), (-3, -2))
            output[key] = traces.reshape(*traces.shape[:-2], -1)[..., :nt]

        self._each(work, list(slabs((ny, nx, nv * nt), self._piece // 4)))


def _count(span: slice) -> int:
    return int(span.stop - span.start)


@contextlib.contextmanager
def _edited(volume: Volume, key: Any, *, read: bool) -> Iterator[np.ndarray]:
    """A block to change in place. One in a file is written back, and first read if need be."""
    view = volume.array[key]
    if not volume.in_file:
        yield view
        return
    block = volume[key] if read else np.empty(view.shape, np.float32)
    yield block
    volume[key] = block

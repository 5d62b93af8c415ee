"""One block of a continuation, for operators that act on each wavenumber alone.

The threads share three steps: to wavenumbers, the operator, and back. The arrays between the steps
are sliced in time, as (..., run of ROW samples, ..., ROW), and may be in files.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from operator import call
from typing import Any, NamedTuple, Protocol

import numpy as np

from imagewave.compute._blocks import in_turn, run_blocks, spans, thread_count
from imagewave.compute._kernel import kernel
from imagewave.compute._lanes import load, store
from imagewave.compute._plan import workspace
from imagewave.compute._rows import ROW, aligned_zeros, whole_rows
from imagewave.core._volume import Volume, slabs
from imagewave.operators.continuation._tiles import Side
from imagewave.operators.continuation._wavenumbers import Wavenumbers

# Takes the ``sizes`` of one group of `Wavenumbers` and its traces (offset, time, lanes), and
# stores the mean over those offsets at each velocity in (velocity, time, lanes).
Continuation = Callable[[np.ndarray, np.ndarray, np.ndarray], None]

# The bytes that a thread moves at once, to and from memory and files.
PIECE, FILE_PIECE = 1 << 20, 1 << 23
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


class Problem(NamedTuple):
    """What all blocks share. ``shape`` and ``steps`` (y, x) are those of a padded tile."""

    operator: Operator
    data: Volume
    peak: float
    offsets: np.ndarray
    velocities: np.ndarray
    shape: tuple[int, int]
    steps: tuple[float, float]


class Block(NamedTuple):
    y: Side
    x: Side
    offsets: slice
    velocities: slice
    slots: slice  # where the result goes, along the output's second axis


class Runner:
    """Runs blocks in turn, each into the ``outputs``: a ``mean``, a mean ``power``, or both.

    The offsets are continued ``together`` at a time. With ``spill``, the arrays are in files.
    Call `finish` after the last block.
    """

    def __init__(
        self,
        problem: Problem,
        outputs: dict[str, Volume],
        together: int,
        threads: int,
        spill: bool,
        label: str,
    ) -> None:
        self._problem, self._outputs, self._together = problem, outputs, together
        self._threads, self._spill, self._label = threads, spill, label
        self._piece = FILE_PIECE if spill else PIECE
        self._runs = whole_rows(problem.data.shape[-1]) // ROW
        # Each block uses the arrays of the last, since fresh pages are slow.
        self._buffers: dict[str, np.ndarray] = {}
        # A file takes one writer at a time, so one thread writes a block while the next is begun.
        self._behind = threads > 1 and all(output.in_file for output in outputs.values())
        self._unwritten: list[Callable[[], None]] = []

    def __call__(self, block: Block) -> None:
        problem, together = self._problem, self._together
        space = Wavenumbers(problem.shape, problem.steps)
        velocities = problem.velocities[block.velocities]
        read, kept = zip(block.y.counts, block.x.counts, strict=True)
        # Offsets go to wavenumbers several at a time, since each step has a price.
        several = int(np.clip(FILE_PIECE // (4 * ROW * self._runs * math.prod(read)), 1, together))
        before = self._spectra("before", together, len(space.sizes))
        after = self._spectra("after", velocities.size, len(space.sizes))
        shape = velocities.size, self._runs, *kept, ROW
        sums = {name: self._array(name, *shape) for name in self._outputs}

        starts = range(block.offsets.start, block.offsets.stop, together)
        gains = problem.peak / len(starts), 1 / len(starts)
        outer, inner = (self._label, "") if len(starts) > 1 else ("", self._label)
        for first in in_turn(starts, outer):
            for part in spans(together, several):
                slices = self._array("slices", part.stop - part.start, self._runs, *read, ROW)
                offsets = slice(first + part.start, first + part.stop)
                self._read(problem.data.part((block.y.read, block.x.read, offsets)), slices)
                self._forward(space, *map(_joined, (slices, before.part(part))))
            method = problem.operator.prepare(problem.offsets[first : first + together], velocities)
            self._continue(space, method, before, after, inner)
            self._inverse(
                space, after, (block.y.skip, block.x.skip), gains, first > starts[0], sums
            )
        for name, output in self._outputs.items():
            target = output.part((block.y.kept, block.x.kept, block.slots))
            self._unwritten += self._writes(sums[name], target)
        if not self._behind:
            self.finish()

    def finish(self) -> None:
        """Write what the last block has left. Within a block of work, this starts no threads."""
        jobs, self._unwritten = self._unwritten, []
        run_blocks(call, jobs, threads=min(self._threads, thread_count()))

    def _array(self, name: str, *shape: int) -> Volume:
        size, kept = math.prod(shape), self._buffers
        if name not in kept or kept[name].size < size:
            if self._spill:
                kept[name] = workspace().spill([size], "the padded spectrum").array
            else:
                kept[name] = aligned_zeros(size)
        return Volume(kept[name][:size].reshape(shape))

    def _spectra(self, name: str, count: int, groups: int) -> Volume:
        """(count, run, group, ROW, ROW). In memory a group is one piece, as operators take it."""
        if self._spill:
            return self._array(name, count, self._runs, groups, ROW, ROW)
        stored = self._array(name, groups, count, self._runs, ROW, ROW)
        return Volume(np.moveaxis(stored.array, 0, 2))

    def _each(self, work: Callable[[Any], None], parts: Sequence[Any], label: str = "") -> None:
        run_blocks(work, parts, label, threads=self._threads)

    def _spans_of_runs(self, space: Wavenumbers, count: int) -> list[slice]:
        most = FILE_PIECE // (4 * ROW * space.cells)
        return spans(count, min(most, math.ceil(count / self._threads / 4)))

    def _read(self, source: Volume, slices: Volume) -> None:
        def work(key: tuple[Any, ...]) -> None:
            traces = source[key]
            padded = np.zeros((*traces.shape[:-1], self._runs, ROW), np.float32)
            flat = padded.reshape(*traces.shape[:-1], -1)
            np.divide(traces, np.float32(self._problem.peak), out=flat[..., : traces.shape[-1]])
            slices[:, :, *key] = np.moveaxis(padded, (-3, -2), (0, 1))

        ny, nx, nh, nt = source.shape
        self._each(work, list(slabs((ny, nx, nh * nt), self._piece // 4)))

    def _forward(self, space: Wavenumbers, slices: Volume, components: Volume) -> None:
        def work(runs: slice) -> None:
            with _edited(components, runs, read=False) as target:
                space.forward(slices[runs], target)

        self._each(work, self._spans_of_runs(space, slices.shape[0]))

    def _continue(
        self, space: Wavenumbers, method: Continuation, before: Volume, after: Volume, label: str
    ) -> None:
        nh, nv = before.shape[0], after.shape[0]

        def work(groups: slice) -> None:
            key = slice(None), slice(None), groups
            source, target = (np.moveaxis(a, 2, 0) for a in (before[key], after.array[key]))
            if after.in_file:
                target = aligned_zeros(*target.shape)
            for sizes, traces, result in zip(space.sizes[groups], source, target, strict=True):
                traces = np.ascontiguousarray(traces).reshape(nh, -1, ROW)
                method(sizes, traces, result.reshape(nv, -1, ROW))
            if after.in_file:
                after[key] = np.moveaxis(target, 0, 2)

        # A file is slow in short pieces, so there several groups are moved together.
        count = self._piece // ((nh + nv) * self._runs * 4 * ROW * ROW) if self._spill else 1
        jobs = [functools.partial(work, groups) for groups in spans(len(space.sizes), count)]
        self._each(call, [self.finish, *jobs], label)

    def _inverse(
        self,
        space: Wavenumbers,
        components: Volume,
        corner: tuple[int, int],
        gains: tuple[float, float],
        add: bool,
        sums: dict[str, Volume],
    ) -> None:
        components, *totals = map(_joined, (components, *sums.values()))

        def work(runs: slice) -> None:
            with contextlib.ExitStack() as stack:
                open_ = (stack.enter_context(_edited(v, runs, read=add)) for v in totals)
                parts = dict.fromkeys(("mean", "power"), _NOTHING) | dict(
                    zip(sums, open_, strict=True)
                )
                space.inverse(components[runs], corner, gains, add, *parts.values())

        self._each(work, self._spans_of_runs(space, components.shape[0]))

    def _writes(self, sums: Volume, output: Volume) -> list[Callable[[], None]]:
        ny, nx, nv, nt = output.shape

        def work(key: tuple[Any, ...]) -> None:
            key = tuple(part if isinstance(part, slice) else slice(part, part + 1) for part in key)
            traces = np.empty(output.array[key].shape, np.float32)
            _to_traces(sums[:, :, *key], traces)
            output[key] = traces

        return [functools.partial(work, key) for key in slabs((ny, nx, nv * nt), self._piece // 4)]


@kernel
def _to_traces(slices: np.ndarray, traces: np.ndarray) -> None:
    """Slices (v, run, y, x, ROW) to traces (y, x, v, t). NumPy takes five times as long."""
    ny, nx, nv, nt = traces.shape
    for y in range(ny):
        for v in range(nv):
            for run in range(nt // ROW):
                for x in range(nx):
                    store(traces[y, x, v], run, load(slices[v, run, y, x], 0))
            for x in range(nx):
                for i in range(nt - nt % ROW, nt):
                    traces[y, x, v, i] = slices[v, nt // ROW, y, x, i % ROW]


def _joined(volume: Volume) -> Volume:
    """With its offsets or velocities and its runs as one index, as the transforms take it."""
    return Volume(volume.array.reshape(-1, *volume.shape[2:]))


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

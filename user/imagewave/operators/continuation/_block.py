"""One block of a continuation, for operators that act on each wavenumber alone.

The threads share three steps: to wavenumbers, the operator, and back. The arrays between the steps
are sliced in time, as (..., run of ROW samples, ..., ROW), and may be in files.
"""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from imagewave.compute._blocks import in_turn, run_blocks, spans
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

    def __call__(self, block: Block) -> None:
        problem, together = self._problem, self._together
        space = Wavenumbers(problem.shape, problem.steps)
        velocities = problem.velocities[block.velocities]
        read, kept = zip(block.y.counts, block.x.counts, strict=True)
        spectrum = self._runs, len(space.sizes), ROW, ROW
        # Offsets go to wavenumbers several at a time, since each step has a price.
        several = int(np.clip(FILE_PIECE // (4 * ROW * self._runs * math.prod(read)), 1, together))
        before = self._array("before", together, *spectrum)
        after = self._array("after", velocities.size, *spectrum)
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
            self._write(sums[name], output.part((block.y.kept, block.x.kept, block.slots)))

    def _array(self, name: str, *shape: int) -> Volume:
        size, kept = math.prod(shape), self._buffers
        if name not in kept or kept[name].size < size:
            if self._spill:
                kept[name] = workspace().spill([size], "the padded spectrum").array
            else:
                kept[name] = aligned_zeros(size)
        return Volume(kept[name][:size].reshape(shape))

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
        nh, nv, own = before.shape[0], after.shape[0], threading.local()

        def work(groups: slice) -> None:
            if not hasattr(own, "result"):
                own.result = aligned_zeros(nv, self._runs * ROW, ROW)
            key = slice(None), slice(None), groups
            source = before[key]
            with _edited(after, key, read=False) as target:
                for number, sizes in enumerate(space.sizes[groups]):
                    traces = np.ascontiguousarray(source[:, :, number]).reshape(nh, -1, ROW)
                    method(sizes, traces, own.result)
                    target[:, :, number] = own.result.reshape(nv, self._runs, ROW, ROW)

        # A file is slow in short pieces, so there several groups are moved together.
        count = self._piece // ((nh + nv) * self._runs * 4 * ROW * ROW) if self._spill else 1
        self._each(work, spans(len(space.sizes), count), label)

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

    def _write(self, sums: Volume, output: Volume) -> None:
        ny, nx, nv, nt = output.shape

        def work(key: tuple[Any, ...]) -> None:
            traces = np.moveaxis(sums[:, :, *key], (0, 1), (-3, -2))
            output[key] = traces.reshape(*traces.shape[:-2], -1)[..., :nt]

        self._each(work, list(slabs((ny, nx, nv * nt), self._piece // 4)))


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

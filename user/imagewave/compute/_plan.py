"""Where heavy work runs and how much memory it may take."""

import contextlib
import contextvars
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from imagewave.compute._blocks import run_blocks, spans, thread_count
from imagewave.compute._memory import machine_memory, memory_limit
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis
from imagewave.core._mapped import mapping_of, scratch_array
from imagewave.core._parking import parking
from imagewave.core._volume import Volume, slabs

Block = TypeVar("Block")
Result = TypeVar("Result")

# A block that cannot be cut further may pass the cap by this much, of the 400 MB allowed on top.
_SLACK = 150e6
# Under a cap, an array stays in memory if it is under this part of the cap and under this size.
_SMALL_PART, _SMALL = 1 / 32, 16e6


class Workers(Protocol):
    """What a plan needs of a cluster, whose workers in turn run each block under a plan."""

    slots: int

    def share(self, cap: float | None) -> float: ...

    def run(
        self,
        work: Callable[[Any], Any],
        blocks: Sequence[Any],
        label: str,
        cap: float | None,
        need: float,
    ) -> list[Any]: ...

    def close(self) -> None: ...


class Plan:
    """What the numerics see of a `Workspace`, or of one block's share in it.

    If ``storing``, the main result is on its way to a file in ``folder``.
    """

    def __init__(
        self,
        cap: float | None = None,
        folder: Path = Path(),
        cluster: Workers | None = None,
        *,
        storing: bool = False,
    ) -> None:
        self.cap, self.folder, self.cluster, self.storing = cap, folder, cluster, storing

    @property
    def bounded(self) -> bool:
        """Whether large arrays belong in files."""
        return self.cap is not None or self.cluster is not None

    @property
    def slots(self) -> int:
        """How many blocks can run at once."""
        return self.cluster.slots if self.cluster else thread_count()

    @property
    def budget(self) -> float:
        """The bytes for a block that has this process, or one slot of the cluster, to itself."""
        if self.cluster:
            return self.cluster.share(self.cap)
        return min(self.cap or math.inf, 0.5 * machine_memory())

    @property
    def share(self) -> float:
        """The bytes for each block when all slots are busy."""
        return self.budget if self.cluster else self.budget / self.slots

    def require(self, size: float, what: str, remedy: str) -> None:
        """Refuse to hold ``size`` bytes at once if they cannot fit."""
        limit, cause = memory_limit()
        if size > (limit := 0.9 * limit):
            raise InputError(
                f"{what} needs {size / 1e9:.3g} GB of memory, but only {limit / 1e9:.3g} GB "
                f"can be had ({cause}); {remedy}"
            )
        if self.cap is not None and size > self.cap + _SLACK:
            raise InputError(
                f"{what} needs {size / 1e9:.3g} GB of memory at once, beyond the cap of "
                f"{self.cap / 1e9:.3g} GB; raise memory=, or {remedy}"
            )

    def input(self, data: np.ndarray) -> Volume:
        """An array that blocks may read. Only for a cluster is one in memory copied to a file."""
        if self.cluster is None or mapping_of(data) is not None:
            return Volume(data)
        copy = self.output(data.shape, "a copy of the input", data.dtype)
        copy[...] = data
        return copy

    def output(self, shape: Sequence[int], what: str, dtype: Any = np.float32) -> Volume:
        """Zeros that blocks may write, and later blocks read; ``what`` names them in errors."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if self.cluster or (self.cap and size > min(_SMALL_PART * self.cap, _SMALL)):
            return Volume(scratch_array(shape, dtype, self.folder, what))
        if not self.bounded:
            self.require(size, what, "ask for less, or set memory= to work in blocks over files")
        return Volume(np.zeros(shape, dtype))

    def result(self, shape: Sequence[int], what: str) -> Volume:
        """The `output` that a program will store. A large one is made in its file straight away,
        so that threads write some blocks while others compute."""
        held = self.output(shape, what)
        if self.storing and held.array.nbytes > _SMALL:
            # Some file systems map no files. One in memory would clear reserved pages, serially.
            with contextlib.suppress(OSError):
                return Volume(scratch_array(shape, np.float32, self.folder, what, reserve=False))
        return held

    def spill(self, shape: Sequence[int], what: str, dtype: Any = np.float32) -> Volume:
        """Zeros in a file of this process alone, for what one block cannot keep in memory."""
        return Volume(scratch_array(shape, dtype, self.folder, what, named=False))

    def parking(self) -> contextlib.AbstractContextManager[None]:
        """Under a cap, traces wait in files within this."""
        return parking(self.folder if self.cap else None, named=self.cluster is not None)

    def spans(
        self, count: int, each: float, *, fixed: float = 0.0, most: int | None = None
    ) -> list[slice]:
        """Cut ``range(count)`` evenly, for blocks of ``fixed`` bytes and ``each`` more an item.

        All slots get work, and a block has at most ``most`` items. If even one item is more than
        a slot's share, tell `run` so with ``need``.
        """
        fit = int(min(count, most or count, (self.share - fixed) / max(each, 1)))
        rounds = math.ceil(count / max(fit, 1) / self.slots)
        return spans(count, math.ceil(count / max(rounds * self.slots, 1)))

    def run(
        self,
        work: Callable[[Block], Result],
        blocks: Sequence[Block],
        label: str = "",
        *,
        need: float = 0.0,
        threaded: bool = True,
    ) -> list[Result]:
        """``work`` of each block, in order, on threads or on the cluster.

        A block may run twice, so it writes only its own part of an output, never adds to one, and
        returns little. On a cluster ``work`` is pickled with all that it refers to: large arrays
        must be volumes. Inside it, `workspace` is the block's own share.

        ``need`` is the bytes of the smallest possible block: fewer run at once if they must, and
        none if one cannot fit. If not ``threaded``, this process runs the blocks in turn, each with
        the whole budget and all the threads.
        """
        self.require(need, f"the smallest block of {label or 'work'}", "window the input")
        if self.cluster:
            return self.cluster.run(work, blocks, label, self.cap, need)
        threads = min(self.slots, len(blocks), self.budget // max(need, 1)) if threaded else 1
        threads = max(int(threads), 1)
        inner = Plan(self.cap and self.cap / threads, self.folder)
        return run_blocks(lambda block: inner.call(work, block), blocks, label, threads=threads)

    def call(self, work: Callable[[Block], Result], block: Block) -> Result:
        """``work(block)`` with this as its `workspace`."""
        token = CURRENT.set(self)
        try:
            return work(block)
        finally:
            CURRENT.reset(token)


_UNBOUNDED = Plan()
CURRENT = contextvars.ContextVar("imagewave.workspace", default=_UNBOUNDED)


def workspace() -> Plan:
    """The plan of the enclosing `Workspace`; with none, threads and arrays in memory."""
    return CURRENT.get()


def extremes(data: np.ndarray) -> tuple[float, float]:
    """The least and the greatest sample, or NaN. A file is searched in blocks, and only once."""
    mapping = mapping_of(data)
    if mapping is None:
        return float(data.min()), float(data.max())
    # Reversed and reshaped views of a whole file hold the same samples.
    low, high = np.lib.array_utils.byte_bounds(data)
    key = (low, high, data.dtype) + (
        () if high - low == data.nbytes else (data.shape, data.strides)
    )
    if key not in mapping.extremes:
        space, source, keys = workspace(), Volume(data), list(slabs(data.shape, 1 << 21))

        def search(part: slice) -> list[tuple[float, float]]:
            return [(block.min(), block.max()) for block in map(source.__getitem__, keys[part])]

        found = np.concatenate(space.run(search, space.spans(len(keys), 0, most=256), "checking"))
        mapping.extremes[key] = float(found.min()), float(found.max())
    return mapping.extremes[key]


def peak_of(data: np.ndarray) -> np.float32:
    """The largest magnitude, or 1 for silence. Divided by it, data can be squared in float32."""
    return np.float32(max(map(abs, extremes(data))) or 1)


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse work of ``size`` bytes that cannot fit. Call it before allocating."""
    workspace().require(size, what, remedy)


def require_scan_memory(samples: int, velocities: Axis, cubes: float) -> None:
    """Refuse a scan if ``cubes`` arrays of an image's ``samples`` at every velocity cannot fit."""
    size = 4.0 * cubes * samples * velocities.n
    require_memory(size, f"a scan of {velocities.n} velocities", "lower nv, or window the input")

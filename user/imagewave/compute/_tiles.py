"""Blocks of work that are cut along several axes, and may need their surroundings."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from imagewave.compute._blocks import spans
from imagewave.compute._plan import workspace

Result = TypeVar("Result")

# Larger tiles fall out of the processor's cache, and less work than this does not repay a thread.
_AMPLE = 32e6


class Tile(NamedTuple):
    """``padded`` is ``core`` with its halo, and ``inner`` is where the core lies within that."""

    core: tuple[slice, ...]
    padded: tuple[slice, ...]
    inner: tuple[slice, ...]


def run_tiles(
    work: Callable[[Tile], Result],
    shape: Sequence[int],
    each: float,
    label: str,
    *,
    halos: Sequence[int] | None = None,
    fixed: float = 0.0,
) -> list[Result]:
    """``work`` of tiles that cover ``shape``, in C order, within the `workspace`.

    A tile takes ``fixed`` bytes, and ``each`` more for every point of it and of its halo.
    """
    space = workspace()
    halos = halos or [0] * len(shape)
    axes, sizes = range(len(shape)), list(shape)

    def need() -> float:
        return each * math.prod(min(sizes[k] + 2 * halos[k], shape[k]) for k in axes)

    while (tight := fixed + need() > space.share) or need() > _AMPLE:
        # First cut where the halos stay a small part, then where there are none. Cuts that
        # multiply the work are made only for want of memory.
        by_room = sorted((k for k in axes if halos[k]), key=lambda k: halos[k] / sizes[k])
        cuts = [k for k in by_room if sizes[k] > 16 * halos[k]]
        cuts += [k for k in axes if not halos[k] and sizes[k] > 1]
        cuts += [k for k in by_room if tight and sizes[k] > halos[k]]
        if not cuts:
            break
        sizes[cuts[0]] = math.ceil(sizes[cuts[0]] / 2)

    def tile(core: tuple[slice, ...]) -> Tile:
        padded = tuple(
            slice(max(part.start - halo, 0), min(part.stop + halo, n))
            for part, halo, n in zip(core, halos, shape, strict=True)
        )
        return Tile(core, padded, tuple(map(within, core, padded)))

    tiles = [tile(core) for core in itertools.product(*map(spans, shape, sizes))]
    return space.run(work, tiles, label, need=fixed + need())


def within(part: slice, whole: slice) -> slice:
    """Where ``part`` lies in an array that holds only ``whole``."""
    return slice(part.start - whole.start, part.stop - whole.start)


def smoothing_halo(radius: float) -> int:
    """How many samples to each side `smooth` reads."""
    return max(math.ceil(radius) - 1, 0)

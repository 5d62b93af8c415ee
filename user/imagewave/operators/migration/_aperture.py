"""The part of the (t, x) plane that a zero-offset migration involves."""

import math
from dataclasses import replace

from imagewave.core._grid import Axis
from imagewave.processing._interpolation import HALF_WIDTH

# A line is padded on each side by at most this many times its length.
_WIDEST_MARGIN = 2


def reach(time: Axis, velocity: float) -> float:
    """The farthest that an event can move sideways and stay in the record."""
    return 0.5 * velocity * math.sqrt(time.last**2 - time.o**2)


def margin(time: Axis, space: Axis, velocity: float) -> int:
    """Zero traces on each side, so that what a mirror beyond them returns stays out of sight."""
    if space.n == 1:
        return 0
    traces = math.ceil(0.5 * reach(time, velocity) / abs(space.d)) + HALF_WIDTH
    return min(traces, _WIDEST_MARGIN * space.n)


def from_time_zero(time: Axis) -> tuple[int, Axis]:
    """The number of samples before time zero on an ascending axis, and the axis without them."""
    early = max(0, math.ceil(time.index(0.0) - 1e-3))
    return early, replace(time, n=time.n - early, o=max(time.o + early * time.d, 0.0))

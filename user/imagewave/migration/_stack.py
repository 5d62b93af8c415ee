"""Stacking."""

from dataclasses import replace

from imagewave.core._checks import checked
from imagewave.core._grid import Grid


def stack(gathers: Grid) -> Grid:
    """The mean over offset: (t, h, x[, y]) to (t, x[, y])."""
    gathers = checked(gathers, "the gathers", "t, h, x", "t, h, x, y")
    time, _, *space = gathers.axes
    return replace(gathers, data=gathers.data.mean(axis=-2), axes=[time, *space])

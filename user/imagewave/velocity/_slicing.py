"""An image cut from a scan along a velocity field."""

import math

import numpy as np

from imagewave.core._checks import check_choice, check_velocity, checked
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._tiles import Tile, run_tiles
from imagewave.core._units import conversion
from imagewave.core._velocity_field import velocity_field
from imagewave.core._workspace import extremes, workspace


def slice_scan(scan: Grid, velocity: Grid | float, *, interpolation: str = "cubic") -> Grid:
    """The image (t, x[, y]) that takes each sample from the scan at its own velocity.

    ``interpolation`` between the scan's velocities is ``"cubic"`` (Catmull-Rom) or ``"linear"``,
    as in Fomel (2003). A velocity beyond the scan takes the scan's nearest end, with a warning.
    In 2-D the field may be sampled otherwise than the scan.
    """
    check_choice(interpolation, "interpolation", ("cubic", "linear"))
    scan = checked(scan, "the scan", "t, v, x", "t, v, x, y", mapped=True)
    time, velocities, *space = scan.axes
    traces, last = scan.data.shape[:-2], velocities.n - 1
    values, scale = _field(velocity, [time, *space], velocities.unit)
    plan = workspace()
    source, field = plan.input(scan.data), plan.input(values)
    image = plan.output((*traces, time.n), "the image")

    def cut(tile: Tile) -> int:
        place = velocities.index(field[tile.core] * scale)
        beyond = np.count_nonzero((place < -0.01) | (place > last + 0.01))
        place = place.clip(0, last)
        # Only the velocities around the tile's picks are read.
        first, stop = max(int(place.min()) - 1, 0), int(place.max()) + 3
        images = source[*tile.core, first:stop]
        image[tile.core] = _interpolated(images, place - first, interpolation == "cubic")
        return int(beyond)

    beyond = run_tiles(cut, traces, (4.0 * velocities.n + 64) * time.n, "slicing")
    outside = sum(beyond) / math.prod(image.shape)
    low, high = velocities.bounds
    if outside == 1:
        least, most = (scale * end for end in extremes(values))
        raise InputError(
            f"the pick ({least:g} to {most:g}) lies wholly outside the scan "
            f"({low:g} to {high:g}); check its units, and that it belongs to this scan"
        )
    if outside:
        warn(f"{outside:.1%} of the pick is beyond the scan ({low:g} to {high:g}) and is clipped")
    return Grid(image.array, [time, *space], scan.label, scan.unit)


def _field(velocity: Grid | float, axes: list[Axis], unit: str) -> tuple[np.ndarray, float]:
    """The pick on the image's axes, and the factor that brings it to ``unit``."""
    if isinstance(velocity, int | float | np.number):
        check_velocity(velocity, "the pick", unit)
        return np.broadcast_to(np.float32(velocity), [axis.n for axis in reversed(axes)]), 1.0
    line = len(axes) == 2
    grid = checked(velocity, "the pick", "t, x" if line else "t, x, y", mapped=True)
    scale, pairs = conversion(grid.unit, unit), list(zip(grid.axes, axes, strict=True))
    if all(a.matches(b) and conversion(a.unit, b.unit) == 1 for a, b in pairs):
        if line:
            check_velocity(scale * np.array(extremes(grid.data)), "the pick", unit)
        return grid.data, scale
    if not line:
        raise InputError("in 3-D the pick must have the scan's own axes t, x and y")
    size = 20.0 * math.prod(max(a.n, b.n) for a, b in pairs)
    workspace().require(size, "resampling the pick", "give one on the scan's own axes")
    return velocity_field(grid, axes[0], axes[1], "the pick", unit), 1.0


def _interpolated(images: np.ndarray, place: np.ndarray, cubic: bool) -> np.ndarray:
    """``images`` (..., nv, nt) at the fractional velocity numbers ``place`` (..., nt)."""
    last = images.shape[-2] - 1
    below = place.astype(int)
    u = (place - below).astype(np.float32)

    def at(step: int) -> np.ndarray:
        index = (below + step).clip(0, last)[..., None, :]
        return np.take_along_axis(images, index, axis=-2)[..., 0, :]

    a, b = at(0), at(1)
    image = a + u * (b - a)
    if cubic:
        # Second differences; at the scan's ends there are none.
        left = np.where(below > 0, at(-1) - 2 * a + b, 0)
        right = np.where(below < last - 1, a - 2 * b + at(2), 0)
        image -= 0.5 * u * (1 - u) * ((1 - u) * left + u * right)
    return image

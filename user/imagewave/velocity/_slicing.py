"""An image cut from a scan along a velocity field."""

import math
from collections.abc import Callable

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import workspace
from imagewave.compute._tiles import Tile, run_tiles
from imagewave.core._checks import check_choice
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import conversion
from imagewave.processing._velocity_field import VelocityField


def slice_scan(scan: Grid, velocity: Grid | float, *, interpolation: str = "cubic") -> Grid:
    """The image (t, x[, y]) that takes each sample from the scan at its own velocity.

    Parameters
    ----------
    scan : Grid
        Images (t, v, x[, y]).
    velocity : Grid or float
        A number or a field, which in 2-D may be sampled otherwise than the scan. A velocity beyond
        the scan takes the scan's nearest end, with a warning.
    interpolation : {"cubic", "linear"}
        Between the scan's velocities: Catmull-Rom, or linear as in Fomel (2003).

    Returns
    -------
    Grid
        The image (t, x[, y]).

    References
    ----------
    Fomel, S., 2003, Geophysics 68, 1662.

    Examples
    --------
    A slice between two velocities of the scan is the migration at that velocity:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(81, 0, 10)
    >>> data = iw.diffraction_data(axes, [(400, 400)], 2000, 25)
    >>> image = iw.slice_scan(iw.continue_section(data, 0, iw.Axis(10, 1820, 40)), 2000)
    >>> direct = iw.stolt_migrate(data, 2000)
    >>> bool(np.corrcoef(image.data.ravel(), direct.data.ravel())[0, 1] > 0.98)
    True
    """
    check_choice(interpolation, "interpolation", ("cubic", "linear"))
    scan = checked(scan, "the scan", "t, v, x", "t, v, x, y", mapped=True)
    time, velocities, *space = scan.axes
    traces, last = scan.data.shape[:-2], velocities.n - 1
    field = _field(velocity, [time, *space], velocities.unit)
    plan = workspace()
    source = plan.input(scan.data)
    image = plan.output((*traces, time.n), "the image")

    def cut(tile: Tile) -> tuple[float, float, float]:
        pick = field(tile.core)
        place = velocities.index(pick)
        beyond = np.count_nonzero((place < -0.01) | (place > last + 0.01))
        place = place.clip(0, last)
        # Only the velocities around the tile's picks are read.
        first, stop = max(int(place.min()) - 1, 0), int(place.max()) + 3
        images = source[*tile.core, first:stop]
        image[tile.core] = _interpolated(images, place - first, interpolation == "cubic")
        return int(beyond), pick.min(), pick.max()

    found = run_tiles(cut, traces, (4.0 * velocities.n + 64) * time.n, "slicing")
    beyond, least, most = zip(*found, strict=True)
    outside = sum(beyond) / math.prod(image.shape)
    low, high = velocities.bounds
    if outside == 1:
        raise InputError(
            f"the pick ({min(least):g} to {max(most):g}) lies wholly outside the scan "
            f"({low:g} to {high:g}); check its units, and that it belongs to this scan"
        )
    if outside:
        warn(f"{outside:.1%} of the pick is beyond the scan ({low:g} to {high:g}) and is clipped")
    return Grid(image.array, [time, *space], scan.label, scan.unit)


def _field(
    velocity: Grid | float, axes: list[Axis], unit: str
) -> Callable[[tuple[slice, ...]], np.ndarray]:
    """A function that gives the pick, in ``unit``, on a tile of the image's traces."""
    if len(axes) == 2 or isinstance(velocity, int | float | np.number):
        line = VelocityField(velocity, axes[0], axes[1], "the pick", unit)
        return lambda key: np.broadcast_to(
            line[key[-1]], [*(part.stop - part.start for part in key), axes[0].n]
        )
    grid = checked(velocity, "the pick", "t, x, y", mapped=True, like=axes)
    if not all(a.matches(b) for a, b in zip(grid.axes, axes, strict=True)):
        raise InputError("in 3-D the pick must have the scan's own axes t, x and y")
    cube, scale = workspace().input(grid.data), conversion(grid.unit, unit)
    return lambda key: cube[key] * scale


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

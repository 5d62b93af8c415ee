"""An image cut from a scan along a velocity field."""

import numpy as np

from imagewave.core._checks import check_choice, checked, velocity_field
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Grid
from imagewave.core._units import conversion


def slice_scan(scan: Grid, velocity: Grid | float, *, interpolation: str = "cubic") -> Grid:
    """The image (t, x[, y]) that takes each sample from the scan at its own velocity.

    ``interpolation`` between the scan's velocities is ``"cubic"`` (Catmull-Rom) or ``"linear"``,
    as in Fomel (2003). A velocity beyond the scan takes the scan's nearest end, with a warning.
    In 2-D the field may be sampled otherwise than the scan.
    """
    check_choice(interpolation, "interpolation", ("cubic", "linear"))
    scan = checked(scan, "the scan", "t, v, x", "t, v, x, y")
    time, velocities, *space = scan.axes
    if len(space) == 1 or isinstance(velocity, int | float):
        field = velocity_field(velocity, time, space[0], "the pick", velocities.unit)
    else:
        grid = checked(velocity, "the pick", "t, x, y")
        if not all(a.matches(b) for a, b in zip(grid.axes, (time, *space), strict=True)):
            raise InputError("in 3-D the pick must have the scan's own axes t, x and y")
        field = grid.data * conversion(grid.unit, velocities.unit)
    place = np.broadcast_to(velocities.index(field), (*scan.data.shape[:-2], time.n))
    last = velocities.n - 1
    outside = np.mean((place < -0.01) | (place > last + 0.01))
    low, high = velocities.bounds
    if outside == 1:
        raise InputError(
            f"the pick ({field.min():g} to {field.max():g}) lies wholly outside the scan "
            f"({low:g} to {high:g}); check its units, and that it belongs to this scan"
        )
    if outside:
        warn(f"{outside:.1%} of the pick is beyond the scan ({low:g} to {high:g}) and is clipped")
    place = place.clip(0, last)
    below = place.astype(int)
    u = (place - below).astype(np.float32)

    def at(step: int) -> np.ndarray:
        index = (below + step).clip(0, last)[..., None, :]
        return np.take_along_axis(scan.data, index, axis=-2)[..., 0, :]

    a, b = at(0), at(1)
    image = a + u * (b - a)
    if interpolation == "cubic":
        # Second differences; at the scan's ends there are none.
        left = np.where(below > 0, at(-1) - 2 * a + b, 0)
        right = np.where(below < last - 1, a - 2 * b + at(2), 0)
        image -= 0.5 * u * (1 - u) * ((1 - u) * left + u * right)
    return Grid(image, [time, *space], scan.label, scan.unit)

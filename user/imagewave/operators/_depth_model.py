"""Depth axes and interval velocities, as the wave-equation operators need them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_velocity, laid_out
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import conversion, velocity_unit
from imagewave.processing._velocity_field import velocity_field


def image_depth(depth: Axis | None, velocity: Grid | float, midpoint: Axis) -> Axis:
    """The depth axis that was asked for, or else the velocity's, checked and labelled."""
    if depth is None:
        if not isinstance(velocity, Grid):
            raise InputError("a constant velocity needs a depth axis; give nz= and dz=")
        depth = laid_out(velocity, "velocity", "z, x").axes[0]
    if depth.n < 2 or depth.d == 0:
        raise InputError("the depth axis needs two or more samples and a step that is not zero")
    if depth.unit.lower() in ("s", "ms", "us", "ns"):
        raise InputError(f"the depth axis is in {depth.unit}; convert the velocity to depth first")
    return replace(depth, label=depth.label or "Depth", unit=depth.unit or midpoint.unit)


def checked_on(grid: Grid, name: str, axes: Sequence[Axis]) -> np.ndarray:
    """The samples of a Grid that must lie on the given axes, (z, x) or (z, h, x)."""
    grid = checked(grid, name, "z, x" if len(axes) == 2 else "z, h, x")
    if not all(have.matches(want) for have, want in zip(grid.axes, axes, strict=True)):
        wanted = " and ".join(f"n={axis.n} o={axis.o:g} d={axis.d:g}" for axis in axes)
        raise InputError(f"{name} must lie on the model's axes of depth and x: {wanted}")
    return grid.data


def downward(depth: Axis, unit: str = "") -> Axis:
    """The same depths in ascending order, in ``unit`` if one is given."""
    scale = conversion(depth.unit, unit)
    return Axis(depth.n, depth.bounds[0] * scale, abs(depth.d) * scale, depth.label,
                unit or depth.unit)  # fmt: skip


def depth_slowness(velocity: Grid | float, time: Axis, depth: Axis, midpoint: Axis) -> np.ndarray:
    """An interval velocity as slowness (nz, nx) on ascending depths, in the data's units."""
    unit = velocity_unit(time, midpoint)
    require_memory(32.0 * depth.n * midpoint.n, "this depth grid", "use fewer depths")
    if isinstance(velocity, Grid):
        velocity = Grid(velocity.data * conversion(velocity.unit, unit), velocity.axes)
    field = velocity_field(velocity, downward(depth), midpoint)
    check_velocity(field, "velocity", unit)
    return np.ascontiguousarray(1 / field.T)

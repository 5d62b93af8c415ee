"""Checks that public functions make on their input, so that kernels need make none."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from imagewave.core._adapters import ADAPTERS
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import LIGHT, conversion, in_si
from imagewave.core._volume import Volume, slabs


def as_grid(value: Any, name: str) -> Grid:
    """The Grid that ``value`` stands for: itself, or what one of the `ADAPTERS` makes of it."""
    if isinstance(value, Grid):
        return value
    for kind in type(value).__mro__:
        if kind.__module__ in ADAPTERS:
            return ADAPTERS[kind.__module__](value)
    raise InputError(f"{name} must be a Grid, not {type(value).__name__}; use Grid(array, axes)")


def laid_out(value: Any, name: str, *layouts: str) -> Grid:
    """A real Grid with the axes of one of ``layouts``, such as ``"t, h, x"``; no sample is read.

    The shortest layout that fits is taken, and missing last axes get one sample.
    """
    grid = as_grid(value, name)
    axes = list(grid.axes)
    ranks = sorted(layout.count(",") + 1 for layout in layouts)
    while len(axes) > ranks[-1] and axes[-1].n == 1:
        axes.pop()
    if len(axes) > ranks[-1]:
        wanted = " or ".join(f"({layout})" for layout in layouts)
        sizes = " x ".join(str(axis.n) for axis in axes)
        raise InputError(f"{name} must have the axes {wanted}, but has {len(axes)}: {sizes}")
    axes += [Axis(1)] * (min(rank for rank in ranks if rank >= len(axes)) - len(axes))
    if axes[0].n < 2:
        raise InputError(f"{name} has one sample on its first axis; it needs whole traces")
    for number, axis in enumerate(axes, 1):
        if axis.n > 1 and axis.d == 0:
            raise InputError(f"{name} has zero sampling on axis {number}; set d{number}=")
    if np.iscomplexobj(grid.data):
        raise InputError(f"{name} is complex; give its real part")
    return replace(grid, data=grid.data.reshape([axis.n for axis in reversed(axes)]), axes=axes)


def check_finite(data: np.ndarray, name: str) -> None:
    """Refuse samples that are not finite in single precision, and say where the first is."""
    volume, count, before = Volume(data), 0, 0
    for key in slabs(volume.shape):
        bad = ~np.isfinite(volume[key])
        if not count:
            before += int(bad.argmax()) if bad.any() else bad.size
        count += int(bad.sum())
    if not count:
        return
    first = np.unravel_index(before, volume.shape)[::-1]
    where = ", ".join(f"i{k}={i}" for k, i in enumerate(first, 1))
    raise InputError(
        f"{name} holds {count} NaN or infinite samples, the first at {where}; "
        "replace them, for instance by zeros"
    )


def check_positive(value: float, name: str, *, zero: bool = False) -> None:
    """Refuse a number that is not finite and positive (or zero, if ``zero``)."""
    if not (math.isfinite(value) and (value > 0 or (zero and value == 0))):
        raise InputError(f"{name} must be {'zero or ' if zero else ''}positive; got {value:g}")


def check_stretch(stretch: float) -> None:
    """Refuse a limit on stretch that would mute everything."""
    if not stretch > 1:
        raise InputError(f"stretch is a factor and must exceed 1; got {stretch:g}")


def check_times(time: Axis) -> None:
    """Refuse a time axis with nothing to image: images begin at time zero."""
    if time.bounds[1] <= abs(time.d):
        raise InputError(f"the traces end at time {time.bounds[1]:g}, not after zero; correct o1=")


def check_choice(value: str, name: str, choices: tuple[str, ...]) -> None:
    """Refuse a word that is not among the choices."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}")


def check_velocity(values: Any, name: str, unit: str, *, zero: bool = False) -> None:
    """Refuse impossible velocities, and warn of those that look like a slip of units."""
    low, high = float(np.min(values)), float(np.max(values))
    check_positive(low, name, zero=zero)
    check_positive(high, name, zero=zero)
    speed = high * (in_si(unit) or 0.0)
    remedy = f"velocities are in the units of the axes, here {unit}"
    # A scan may pass the speed of light, to bracket radar waves that came through the air.
    if speed > 3 * LIGHT:
        raise InputError(f"{name} of {high:g} {unit} is far faster than light; {remedy}")
    if 0 < speed < 20 or 3e4 < speed < 0.03 * LIGHT:
        warn(f"{name} of {high:g} {unit} suits neither seismic nor radar waves; {remedy}")


def checked_scan(velocities: Axis, unit: str, *, zero: bool = False) -> Axis:
    """The velocity axis of a scan, checked, labelled and in ``unit``."""
    if not isinstance(velocities, Axis):
        raise InputError("the scan's velocities must be an Axis(nv, ov, dv)")
    if velocities.n > 1 and velocities.d == 0:
        raise InputError("the scan's step dv is zero; give a step, or nv=1")
    scale = conversion(velocities.unit, unit)
    o, d = velocities.o * scale, velocities.d * scale
    axis = Axis(velocities.n, o, d, "Velocity", unit or velocities.unit)
    # Rounding can leave the end of a scan down to zero just below it.
    ends = [0.0 if abs(end) < 1e-9 * abs(d) else end for end in axis.bounds]
    check_velocity(ends, "every velocity of the scan (ov to ov + (nv-1)*dv)", unit, zero=zero)
    return axis


def names_shots(axis: Axis) -> bool:
    """Whether an axis is labelled as one of sources."""
    return bool(re.search(r"shot|source|ffid|record|^s[x_]?$|^xs$", axis.label.lower()))


def half_offsets(offset: Axis, midpoint: Axis, half: bool = True) -> np.ndarray:
    """The size of each half-offset in the midpoint's unit; ``half=False`` for full offsets."""
    if names_shots(midpoint):
        raise InputError(
            f"the last axis is labelled {midpoint.label!r}, but midpoint gathers are needed; "
            "sort shots with sortshots or convert, or correct the label"
        )
    return np.abs(offset.values) * conversion(offset.unit, midpoint.unit) * (1.0 if half else 0.5)


def in_one_unit(space: Sequence[Axis]) -> list[Axis]:
    """The midpoint axes (x[, y]) with their steps in the unit of x."""
    return [replace(axis, d=axis.d * conversion(axis.unit, space[0].unit)) for axis in space]

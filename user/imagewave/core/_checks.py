"""Checks that public functions make on their input, so that kernels need make none."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from imagewave.core._adapters import ADAPTERS
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._labels import domain_of, kind_of, names_half_offset, names_shots
from imagewave.core._layout import DEFAULT_LABEL, arranged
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


def laid_out(value: Any, name: str, *layouts: str, like: Sequence[Axis] = ()) -> Grid:
    """A real Grid that is `arranged` as one of ``layouts``, such as ``"t, h, x"``.

    No sample is read. A first axis that all layouts call z must not be time.
    """
    given = as_grid(value, name)
    for number, axis in enumerate(given.axes, 1):
        if axis.n > 1 and axis.d == 0:
            raise InputError(f"{name} has zero sampling on axis {number}; set d{number}=")
    grid = arranged(given, name, layouts, like)
    if grid.axes[0].n < 2:
        raise InputError(f"{name} has one sample on its first axis; it needs whole traces")
    if np.iscomplexobj(grid.data):
        raise InputError(f"{name} is complex; give its real part")
    if all(layout.startswith("z") for layout in layouts):
        check_domain(grid.axes[0], name, "depth", grid.axes[1:])
    return grid


def check_domain(vertical: Axis, name: str, wanted: str, lateral: Sequence[Axis] = ()) -> None:
    """Refuse depth where ``"time"`` is wanted, and time where ``"depth"`` is.

    Madagascar labels any new grid Time, so that draws only a warning. The exception is a velocity
    whose ``lateral`` axes have been given labels, which is then surely one of time migration.
    """
    if not wanted or (found := domain_of(vertical)) in ("", wanted):
        return
    described = ", ".join(filter(None, (vertical.label, vertical.unit)))
    defaults = not vertical.unit or all(axis.label in ("", DEFAULT_LABEL) for axis in lateral)
    if vertical.label == "Time" and (defaults or "velocity" not in name):
        warn(
            f"{name} is taken to be in depth, though its vertical axis says {described}; if it is "
            "in time, the result is wrong, so use time2depth; if not, set label1=Depth"
        )
        return
    raise InputError(
        f"{name} must be in {wanted}, but the vertical axis is {found} ({described}); "
        f"convert the {name.removeprefix('the ')} to {wanted} with {found}2{wanted}, or correct "
        "its label and unit"
    )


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


def check_times(time: Axis, domain: str = "time") -> None:
    """Refuse an axis in the other domain, or with nothing to image: images begin at zero."""
    check_domain(time, "the data", domain)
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


def half_offsets(offset: Axis, midpoint: Axis, half: bool | None = None) -> np.ndarray:
    """The size of each half-offset in the midpoint's unit; ``half`` is as in `half_offset_axis`."""
    return np.abs(half_offset_axis(offset, midpoint, half).values)


def half_offset_axis(offset: Axis, midpoint: Axis, half: bool | None = None) -> Axis:
    """Half-offsets in the midpoint's unit. ``half=False`` declares full offsets.

    Madagascar's flows call both kinds "Offset", so a label never overrules the user's ``half``. One
    that speaks against it draws a warning.
    """
    if names_shots(midpoint):
        raise InputError(
            f"the last axis is labelled {midpoint.label!r}, but midpoint gathers are needed; "
            "sort shots with sortshots or convert, or correct the label"
        )
    if half is not None and kind_of(offset) == "offset" and any(offset.bounds):
        if half and not names_half_offset(offset):
            warn(
                f"the axis {offset.label} is taken as half-offset; if it is the full offset, "
                "velocities are twice too high, so give half=n; if not, label it Half-offset"
            )
        elif not half and names_half_offset(offset):
            warn(
                f"half=n takes the axis {offset.label} as full offset; if the label is right, "
                "velocities are halved, so leave half=n out"
            )
    scale = conversion(offset.unit, midpoint.unit) * (1.0 if half or half is None else 0.5)
    return Axis(offset.n, offset.o * scale, offset.d * scale, "Half-offset", midpoint.unit)


def in_one_unit(space: Sequence[Axis]) -> list[Axis]:
    """The midpoint axes (x[, y]) with their steps in the unit of x."""
    return [replace(axis, d=axis.d * conversion(axis.unit, space[0].unit)) for axis in space]

"""Vertical stretch between two-way time and depth: dz = v dt / 2."""

from dataclasses import replace
from typing import Literal

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_choice, check_velocity
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.core._units import conversion
from imagewave.processing._velocity_field import velocity_field
from imagewave.processing._warp import warp
from imagewave.velocity._dix import integral_from_zero

Interpolation = Literal["auto", "sinc", "linear"]
_LAYOUTS = ("t, x", "t, x, y", "t, h, x, y")


def time_to_depth(
    data: Grid,
    velocity: Grid | float,
    depth: Axis | None = None,
    *,
    interpolation: Interpolation = "auto",
) -> Grid:
    """Stretch an image, gathers or a velocity field from two-way time to z = ½ ∫₀ᵗ v dτ.

    The rays are vertical, so nothing moves sideways.

    Parameters
    ----------
    data : Grid
        Time is its first axis.
    velocity : Grid or float
        Interval velocity: a number, v(t), v(t, x) or v(t, x, y). Its lateral axes stand for the
        last axes of the data, so v(t, x) serves a section (t, x) and gathers (t, h, x).
    depth : Axis, optional
        The new axis. By default it covers the record and is nowhere coarser than the record.
    interpolation : {"auto", "sinc", "linear"}
        "sinc" is antialiased and gives zeros beyond the record. "linear" holds the end values,
        as a velocity field needs. "auto" is linear if every sample is positive.
    """
    return _stretch(data, velocity, depth, interpolation, to_depth=True)


def depth_to_time(
    data: Grid,
    velocity: Grid | float,
    time: Axis | None = None,
    *,
    interpolation: Interpolation = "auto",
) -> Grid:
    """Stretch from depth to two-way time, t = 2 ∫₀ᶻ dζ/v: the inverse of `time_to_depth`.

    Here the interval velocity is a number, v(z), v(z, x) or v(z, x, y).
    """
    return _stretch(data, velocity, time, interpolation, to_depth=False)


def _stretch(
    data: Grid, velocity: Grid | float, new: Axis | None, interpolation: str, *, to_depth: bool
) -> Grid:
    check_choice(interpolation, "interpolation", ("auto", "sinc", "linear"))
    grid = ascending(checked(data, "the data", "t", *_LAYOUTS), 0)
    old = grid.axes[0]
    if new is not None and new.n > 1 and new.d == 0:
        raise InputError("the step of the new axis is zero; give a step")
    # The integral starts at zero, even where the record starts later.
    above = max(0, int(old.o / old.d))
    require_memory(32.0 * (old.n + above) * grid.data.size / old.n, "this stretch", "check o1=")
    whole = replace(old, n=old.n + above, o=old.o - above * old.d)
    speed, length_unit, time_unit = _speed(velocity, whole, grid, new.unit if new else "", to_depth)
    mapped = integral_from_zero(speed / 2 if to_depth else 2 / speed, whole)[:, above:]
    label, unit = ("Depth", length_unit) if to_depth else ("Time", time_unit)
    if new is None:
        first, step = mapped[:, 0].min(), np.diff(mapped).min()
        new = Axis(int(np.ceil((mapped.max() - first) / step - 1e-3)) + 1, first, step)
    new = replace(new, label=new.label or label, unit=new.unit or unit)
    require_memory(8.0 * new.n * grid.data.size / old.n, "this stretch", "use fewer samples")
    wanted = new.values * conversion(new.unit, unit)
    if wanted.min() > mapped.max() or wanted.max() < mapped.min():
        warn(f"the record spans {mapped.min():g} to {mapped.max():g} {unit}, outside the new axis")

    linear = interpolation == "linear" or (interpolation == "auto" and grid.data.min() > 0)
    traces = grid.data.reshape(-1, old.n)
    shared = len(traces) // len(mapped)
    result = np.empty((len(traces), new.n), np.float32)
    samples = np.arange(old.n)

    def work(block: slice) -> None:
        curves = mapped[np.arange(block.start, block.stop) // shared]
        if linear:
            pairs = zip(curves, traces[block], strict=True)
            result[block] = [np.interp(wanted, curve, trace) for curve, trace in pairs]
            return
        positions = np.array([np.interp(wanted, curve, samples) for curve in curves])
        positions += np.minimum(wanted - curves[:, :1], 0) / np.diff(curves[:, :2])
        positions += np.maximum(wanted - curves[:, -1:], 0) / np.diff(curves[:, -2:])
        widths = abs(np.gradient(positions, axis=1)) if new.n > 1 else np.ones_like(positions)
        result[block] = warp(traces[block], positions, widths)

    run_blocks(work, spans(len(traces), 256), "stretch")
    shape = (*grid.data.shape[:-1], new.n)
    return replace(grid, data=result.reshape(shape), axes=(new, *grid.axes[1:]))


def _speed(
    velocity: Grid | float, vertical: Axis, data: Grid, new_unit: str, to_depth: bool
) -> tuple[np.ndarray, str, str]:
    """The velocity at each surface position, of shape (positions, n), and its two units."""
    lateral = list(data.axes[1:]) or [Axis(1)]
    lines: list[Grid | float] = [velocity]
    x, given = lateral[-1], ""
    if not isinstance(velocity, int | float | np.number):
        model = checked(velocity, "the velocity", *_LAYOUTS[:2])
        lines, given = [model], model.unit
        if len(model.axes) == 3:
            if len(lateral) < 2 or not model.axes[2].matches(lateral[-1]):
                raise InputError("a velocity cube must have the y axis of the data; resample it")
            x, lines = lateral[-2], [model.at(2, y) for y in model.axes[2].values]
    length_unit, _, time_unit = given.partition("/")
    if to_depth:
        length_unit, time_unit = x.unit or length_unit or new_unit, vertical.unit or time_unit
    else:
        length_unit, time_unit = vertical.unit or x.unit or length_unit, time_unit or new_unit
    unit = f"{length_unit}/{time_unit}" if length_unit and time_unit else ""
    speed = np.concatenate([velocity_field(line, vertical, x) for line in lines]).astype(float)
    if not to_depth:
        # Against a depth axis, velocity_field knows no unit to convert to.
        speed *= conversion(given, unit)
        check_velocity(speed, "the velocity", unit)
    return speed, length_unit, time_unit

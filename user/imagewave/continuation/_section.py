"""Velocity continuation of a zero-offset section."""

from typing import Literal, get_args

import numpy as np

from imagewave.continuation._fourier import PhaseShift
from imagewave.continuation._methods import scan_line
from imagewave.core._checks import (
    check_choice,
    check_positive,
    check_times,
    check_velocity,
    checked,
    checked_scan,
    in_one_unit,
    require_scan_memory,
)
from imagewave.core._errors import InputError
from imagewave.core._fourier import highest_frequency
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._units import velocity_unit

Method = Literal["fourier", "fd", "stolt", "kirchhoff", "chebyshev"]
# Scans of more samples than this repay the second that it takes to load compiled code.
_WORTH_COMPILING = 2.5e7


def continue_section(
    section: Grid,
    v0: float,
    velocities: Axis,
    *,
    method: Method = "fourier",
    steps: int | None = None,
) -> Grid:
    """The images that migration would give at each of the ``velocities``.

    Solves ∂²P/∂v∂t + (v t / 4) ∇²P = 0 (Fomel, 2003, equation 1, with true velocity) from a
    section (t, x[, y]) migrated with ``v0``, which is 0 for unmigrated data. The result has the
    axes (t, v, x[, y]). Velocities are in the axes' units, and may lie on either side of ``v0``.
    A line's scan of one velocity may be continued again as it is.

    Parameters
    ----------
    method
        All solve the same problem, with zeros beyond the section. Only "fourier" takes a cube.
    steps
        For "fd": take this many steps to the farthest velocity on each side of ``v0``, on the
        data's own grid. By default the steps, and a finer grid, follow from the data's band.
    """
    check_choice(method, "method", get_args(Method))
    options = {}
    if steps is not None:
        if method != "fd":
            raise InputError(f"steps is for method=fd; leave it out with method={method}")
        check_positive(steps, "steps")
        options["steps"] = steps
    section = checked(section, "the section", "t, x", "t, x, y")
    if len(section.axes) == 3 and (section.axes[1].n, section.axes[1].label) == (1, "Velocity"):
        section = section.at(1, section.axes[1].o)
    upright = ascending(section, 0)
    time, *space = upright.axes
    check_times(time)
    unit = velocity_unit(time, space[0])
    check_velocity(v0, "v0", unit, zero=True)
    velocities = checked_scan(velocities, unit, zero=True)
    require_scan_memory(section.data.size, velocities, 1)
    images = upright.data.reshape(1, -1, time.n)
    if method == "fourier" and len(space) == 1 and images.size * velocities.n > _WORTH_COMPILING:
        from imagewave.continuation._fourier_compiled import scan_long_line

        scan = scan_long_line(images[0], time, space[0], v0, velocities.values)
    elif method == "fourier":
        frequency = highest_frequency(images, time)
        scan = PhaseShift(
            images, time, in_one_unit(space), np.zeros(1), v0, velocities.values, frequency
        ).stack()
    elif len(space) == 1:
        scan = scan_line(method, images[0], time, space[0], v0, velocities.values, **options)
    else:
        raise InputError(f"method={method} takes a line (t, x); use method=fourier for a cube")
    scan = scan.reshape(*section.data.shape[:-1], velocities.n, time.n)
    result = Grid(scan, [time, velocities, *space], section.label, section.unit)
    return oriented(result, [section.axes[0], velocities, *space])

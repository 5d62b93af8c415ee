"""Velocity continuation of a zero-offset section."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from imagewave.compute._intake import checked
from imagewave.core._checks import (
    check_choice,
    check_positive,
    check_times,
    check_velocity,
    checked_scan,
)
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._units import velocity_unit
from imagewave.operators.continuation._gathers import Job
from imagewave.operators.continuation._methods import scan_line

Method = Literal["fourier", "fd", "stolt", "kirchhoff", "chebyshev"]


def continue_section(
    section: Grid,
    v0: float,
    velocities: Axis,
    *,
    method: Method = "fourier",
    steps: int | None = None,
    plain: bool = False,
) -> Grid:
    """The images that migration would give at each of the ``velocities``.

    Solves ∂²P/∂v∂t + (v t / 4) ∇²P = 0 (Fomel, 2003, equation 1, with true velocity). Each image is
    that of one constant velocity, so strong lateral change is beyond it.

    Parameters
    ----------
    section : Grid
        A zero-offset section (t, x[, y]). A line's scan of one velocity may be continued again as
        it is.
    v0 : float
        The velocity that it was migrated with, which is 0 for unmigrated data.
    velocities : Axis
        In the units of the axes, on either side of ``v0``.
    method : {"fourier", "fd", "stolt", "kirchhoff", "chebyshev"}
        All solve the same problem, with zeros beyond the section. Only "fourier" takes a cube.
    steps : int, optional
        For "fd": take this many steps to the farthest velocity on each side of ``v0``, on the
        data's own grid. By default the steps, and a finer grid, follow from the data's band.
    plain : bool
        For "fd": equation 5 as the paper has it, with the three-point second difference on the
        data's own grid. Steep events then disperse more.

    Returns
    -------
    Grid
        The images (t, v, x[, y]).

    References
    ----------
    Fomel, S., 2003, Geophysics 68, 1662.

    Examples
    --------
    A diffraction is brightest at the medium's velocity:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(81, 0, 10)
    >>> data = iw.diffraction_data(axes, [(400, 400)], 2000, 25)
    >>> velocities = iw.Axis(9, 1600, 100)
    >>> scan = iw.continue_section(data, 0, velocities)
    >>> float(velocities.values[abs(scan.data).max(axis=(0, 2)).argmax()])
    2000.0
    """
    check_choice(method, "method", get_args(Method))
    options = {}
    if steps is not None:
        if method != "fd":
            raise InputError(f"steps is for method=fd; leave it out with method={method}")
        check_positive(steps, "steps")
        options["steps"] = steps
    if plain:
        if method != "fd":
            raise InputError(f"plain is for method=fd; leave it out with method={method}")
        options["plain"] = True
    section = checked(section, "the section", "t, x", "t, x, y", mapped=True)
    upright = ascending(section, 0)
    time, *space = upright.axes
    check_times(time)
    unit = velocity_unit(time, space[0])
    check_velocity(v0, "v0", unit, zero=True)
    velocities = checked_scan(velocities, unit, zero=True)
    if method == "fourier":
        axes = [section.axes[0], Axis(1), *space]
        gathers = replace(section, data=section.data[..., None, :], axes=axes)
        return Job(gathers, np.zeros(1), v0, velocities).stack(dmo=False)
    if len(space) > 1:
        raise InputError(f"method={method} takes a line (t, x); use method=fourier for a cube")
    scan = scan_line(method, upright.data, time, space[0], v0, velocities.values, **options)
    result = Grid(scan, [time, velocities, *space], section.label, section.unit)
    return oriented(result, [section.axes[0], velocities, *space])

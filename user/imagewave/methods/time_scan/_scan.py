"""Prestack velocity scans by continuation."""

import math
from dataclasses import replace

from imagewave.compute._plan import workspace
from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.methods.time_scan._stand_ins import offset_groups, stand_ins
from imagewave.operators.continuation._gathers import checked_job
from imagewave.processing._signal import dominant_period
from imagewave.velocity._semblance import Scan, semblance


def scan_gathers(
    gathers: Grid,
    v0: float,
    velocities: Axis,
    *,
    dmo: bool = True,
    half: bool = True,
    window: float | None = None,
    exact: bool = False,
) -> Scan:
    """`continue_gathers`, with the semblance across offsets beside the stack.

    The numerator of the semblance always holds every offset. For the denominator, groups of offsets
    are replaced by one section of the same local energy.

    Parameters
    ----------
    gathers : Grid
        Image gathers (t, h, x[, y]) of two offsets or more.
    v0 : float
        The constant velocity that they were time-migrated with.
    velocities : Axis
        The velocities to scan, in the units of the axes.
    dmo : bool
        Include residual DMO, as in `continue_gathers`.
    half : bool
        False if the offset axis holds full offsets.
    window : float, optional
        The half-length in time of the semblance's triangular window. Default: the data's dominant
        period.
    exact : bool
        Continue every offset to every velocity for the denominator too, which costs several times
        as much.

    Returns
    -------
    Scan
        Stack and semblance (t, v, x[, y]).

    References
    ----------
    Fomel, S., 2003, Geophysics 68, 1662.

    Neidell, N. S., and M. T. Taner, 1971, Geophysics 36, 482.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(8, 0, 50), iw.Axis(101, 0, 15)
    >>> gathers = iw.migrate(iw.plane_data(axes, [(750, 500, 10)], 2000, 25), 1800)
    >>> velocities = iw.Axis(9, 1600, 100)
    >>> semblance = iw.scan_gathers(gathers, 1800, velocities).semblance.at(2, 750).at(0, 0.5)
    >>> float(velocities.values[semblance.data.argmax()])
    2000.0
    """
    if window is not None:
        check_positive(window, "window", zero=True)
    job = checked_job(gathers, v0, velocities, half)
    if job.offsets.size < 2:
        raise InputError("semblance needs several offsets; for one, measure the focusing instead")
    period = dominant_period(job.samples, job.time)
    groups = offset_groups(job.offsets, v0, job.velocities.values, job.time.last, period)
    (stack, mean), (squares, power) = job.scan_output(), job.scan_output()
    scanner = job.scanner(dmo)
    # Stand-ins are continued besides the stack, so they must be few to pay.
    exact = exact or 3 * len(groups) > job.offsets.size
    if exact:
        scanner.moments(mean, power)
    else:
        scanner.stack(mean)
        sections, middles = stand_ins(job.samples, groups, period / job.time.d, job.peak)
        scanner.of_other(workspace().input(sections), job.offsets[middles]).moments(None, power)
    length = (period if window is None else window) / job.time.d
    # A wavelength, but no more than a small part of the line.
    line = stack.axes[2]
    width = None if exact else min(period * v0 / (abs(line.d) or math.inf), line.n / 8)
    measure = semblance(stack.data, squares.data, length, job.peak, width=width)
    return Scan(stack, replace(squares, data=measure, label="Semblance", unit=""))

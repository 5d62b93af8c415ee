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

    ``window`` is the half-length in time of the semblance's triangular window; the default is the
    data's dominant period. The numerator always holds every offset. For the denominator, groups of
    offsets are replaced by one section of the same local energy, unless ``exact``; that continues
    every offset to every velocity, and costs several times as much.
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

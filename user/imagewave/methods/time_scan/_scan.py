"""Prestack velocity scans by continuation."""

from dataclasses import replace

from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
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
) -> Scan:
    """`continue_gathers`, with the semblance across offsets beside the stack.

    Every offset is continued to every velocity, so this costs several times the stack alone.
    ``window`` is the half-length in time of the semblance's triangular window; the default is the
    data's dominant period.
    """
    if window is not None:
        check_positive(window, "window", zero=True)
    job = checked_job(gathers, v0, velocities, half)
    if job.offsets.size < 2:
        raise InputError("semblance needs several offsets; for one, measure the focusing instead")
    (stack, mean), (squares, power) = job.scan_output(), job.scan_output()
    job.scanner(dmo).moments(mean, power)
    window = dominant_period(job.samples, job.time) if window is None else window
    measure = semblance(stack.data, squares.data, window / job.time.d, job.peak)
    return Scan(stack, replace(squares, data=measure, label="Semblance", unit=""))

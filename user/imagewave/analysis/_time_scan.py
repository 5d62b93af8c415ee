"""Prestack velocity scans by continuation."""

import numpy as np

from imagewave.continuation._gathers import GatherContinuation
from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._signal import dominant_period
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
    job = GatherContinuation(gathers, v0, velocities, dmo=dmo, half=half, cubes=2)
    offsets, traces, nt = job.images.shape
    if offsets < 2:
        raise InputError("semblance needs several offsets; for one, measure the focusing instead")
    mean = np.zeros((traces, velocities.n, nt), np.float32)
    power = np.zeros_like(mean)

    def add(j: int, _: slice, images: np.ndarray) -> None:
        for image in images:
            mean[:, j] += image
            power[:, j] += image * image

    job.operator().each(add)
    mean /= offsets
    power /= offsets
    window = dominant_period(job.images, job.time) if window is None else window
    measure = semblance(mean, power, window / job.time.d)
    return Scan(job.stacked(mean), job.on_scan_axes(measure, "Semblance"))

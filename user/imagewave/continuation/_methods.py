"""The methods of continuation other than Fourier's, and the edges that they share."""

import importlib
import math
from dataclasses import replace

import numpy as np

from imagewave.core._checks import require_memory
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis
from imagewave.migration._aperture import from_time_zero, margin, reach

# The work of some methods grows with the reach, which only a slip of units makes this long.
_MOST_TRACES_REACHED = 50_000


def scan_line(
    method: str,
    data: np.ndarray,
    time: Axis,
    midpoint: Axis,
    v0: float,
    velocities: np.ndarray,
    **options: int,
) -> np.ndarray:
    """Continue (nx, nt) on an ascending time axis to (nx, nv, nt), with zeros beyond the line.

    Each method's ``scan`` takes times from zero on, and mirrors the section at its sides.
    """
    early, time = from_time_zero(time)
    residual = math.sqrt(abs(velocities**2 - v0**2).max())
    if midpoint.n > 1 and reach(time, residual) > _MOST_TRACES_REACHED * abs(midpoint.d):
        raise InputError(
            f"events would move over {reach(time, residual) / abs(midpoint.d):.3g} traces; "
            "check that the velocities are in the units of the axes"
        )
    side = margin(time, midpoint, residual)
    wide = replace(midpoint, n=midpoint.n + 2 * side, d=abs(midpoint.d) or 1.0)
    size = 4.0 * velocities.size * data.shape[1] * (wide.n + midpoint.n)
    require_memory(size, "the padded scan", "use fewer velocities, or method=fourier")
    scan = importlib.import_module(f"imagewave.continuation._{method}").scan
    padded = np.pad(data[:, early:], ((side, side), (0, 0)))
    images = scan(padded, time, wide, v0, velocities, **options)[side : side + midpoint.n]
    return np.pad(images, ((0, 0), (0, 0), (early, 0))) if early else images

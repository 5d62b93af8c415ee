"""The methods of continuation other than Fourier's, and the edges that they share."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from imagewave.compute._plan import require_memory, workspace
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis
from imagewave.core._volume import Volume
from imagewave.operators.migration._aperture import from_time_zero, margin, reach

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

    The section is held in memory, and the scan is an output of the `workspace`. Each method's
    ``scan`` takes the padded section from time zero on, mirrors it at its sides, and stores the
    traces ``inside`` the padding.
    """
    early, time = from_time_zero(time)
    change = np.asarray(velocities, float) ** 2 - v0**2
    residual = math.sqrt(abs(change).max())
    if midpoint.n > 1 and reach(time, residual) > _MOST_TRACES_REACHED * abs(midpoint.d):
        raise InputError(
            f"events would move over {reach(time, residual) / abs(midpoint.d):.3g} traces; "
            "check that the velocities are in the units of the axes"
        )
    side = margin(time, midpoint, residual)
    wide = replace(midpoint, n=midpoint.n + 2 * side, d=abs(midpoint.d) or 1.0)
    require_memory(16.0 * wide.n * time.n, "the padded section", "use method=fourier")
    result = workspace().output((midpoint.n, velocities.size, data.shape[1]), "the scan")
    padded = np.pad(Volume(data)[:, early:], ((side, side), (0, 0)))
    inside = slice(side, side + midpoint.n)
    _scanner(method)(padded, time, wide, change, inside, result.part(np.s_[..., early:]), **options)
    return result.array


def _scanner(method: str) -> Callable[..., None]:
    """Imported by name, so that a flow sees the dependence; and late, since most need SciPy."""
    if method == "fd":
        from imagewave.operators.continuation import _fd

        return _fd.scan
    from imagewave.operators.continuation import _chebyshev, _kirchhoff, _stolt

    return {"stolt": _stolt.scan, "kirchhoff": _kirchhoff.scan, "chebyshev": _chebyshev.scan}[
        method
    ]

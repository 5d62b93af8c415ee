"""The elevation of the ground along a line, from a table or from a satellite receiver's log."""

from pathlib import Path

import numpy as np

from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Grid
from imagewave.core._units import conversion
from imagewave.formats._gps import LOGS, read_fixes
from imagewave.formats._ground_table import Course, ground_rows
from imagewave.formats._sidecars import beside


def ground_of(line: Path, table: Path | None, course: Course) -> tuple[Grid, str] | None:
    """The elevation at each midpoint, from ``table`` or else from a file beside the ``line``.

    It comes with a note of where it is from.
    """
    path, midpoint = table or beside(line, ".topo") or beside(line, *LOGS), course.axis
    if path is None:
        return None
    if path.suffix.lower() in LOGS:
        fixes = read_fixes(path, line)
        known = np.isfinite(fixes.heights)
        traces, heights, precise = fixes.traces[known], fixes.heights[known], fixes.precise[known]
        places, how = course.places_of(traces), "by trace"
        chosen = np.isfinite(places)
        chosen &= precise | (precise.sum() < 2 and table is not None)
        if chosen.sum() < 2 and table is None:
            if traces.size:
                warn(f"the heights in {path} are too rough to use; topography= would take them")
            return None
        x, z = places[chosen], heights[chosen] * conversion("m", midpoint.unit)
    else:
        x, z, how = ground_rows(path, course)
    x, member = np.unique(x, return_inverse=True)
    z = np.bincount(member, z, x.size) / np.bincount(member, minlength=x.size)
    low, high = midpoint.bounds
    if x.size < 2 or x[0] >= high or x[-1] <= low:
        raise InputError(
            f"{path} needs elevations at two or more places along the line, which spans {low:g} to "
            f"{high:g} {midpoint.unit}"
        )
    if max(x[0] - low, high - x[-1]) > max(np.diff(x).max(), abs(midpoint.d)):
        warn(f"{path} covers only {x[0]:g} to {x[-1]:g} of the line; the rest is taken as level")
    from scipy.interpolate import CubicSpline, PchipInterpolator

    # Straight pieces would bend the diffractions at every mark. A spline through marks that are
    # far from even can swing wide, and then the curve keeps between its marks.
    even = np.diff(x).max() < 2 * np.diff(x).min()
    curve = CubicSpline(x, z, bc_type="natural") if even else PchipInterpolator(x, z)
    heights = curve(midpoint.values.clip(x[0], x[-1]))
    return Grid(heights, [midpoint], "Elevation", midpoint.unit), f"elevations: {path.name}, {how}"

"""The elevation of the ground along a line, from a table or from a satellite receiver's log."""

from pathlib import Path

import numpy as np

from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import conversion
from imagewave.formats._gps import LOGS, read_fixes
from imagewave.formats._sidecars import beside
from imagewave.formats._table import read_table


def ground_of(line: Path, table: Path | None, midpoint: Axis, places: np.ndarray) -> Grid | None:
    """The elevation at each midpoint, from ``table`` or else from a file beside the ``line``.

    ``places`` are the positions of the traces as they were recorded, which a log counts; NaN
    for those that are left out.
    """
    path = table or beside(line, ".topo") or beside(line, *LOGS)
    if path is None:
        return None
    if path.suffix.lower() in LOGS:
        fixes = read_fixes(path, line)
        known = np.isfinite(fixes.heights)
        traces, heights, precise = fixes.traces[known], fixes.heights[known], fixes.precise[known]
        chosen = np.isfinite(np.append(places, np.nan)[traces.clip(0, places.size)])
        chosen &= precise | (precise.sum() < 2 and table is not None)
        if chosen.sum() < 2 and table is None:
            if traces.size:
                warn(f"the heights in {path} are too rough to use; topography= would take them")
            return None
        x, z = places[traces[chosen]], heights[chosen] * conversion("m", midpoint.unit)
    else:
        x, z = _columns(path, midpoint.unit)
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
    return Grid(curve(midpoint.values.clip(x[0], x[-1])), [midpoint], "Elevation", midpoint.unit)


def _columns(path: Path, unit: str) -> list[np.ndarray]:
    names = {"distance": ["x", "position", "chainage"], "elevation": ["z", "height", "altitude"]}
    table = read_table(path, names, measures=dict.fromkeys(names, "length"))
    return [table[name] * conversion(table.units[name], unit) for name in names]

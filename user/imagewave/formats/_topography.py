"""The elevation of the ground along a line, from a table or from a satellite receiver's log."""

import math
import re
from pathlib import Path

import numpy as np

from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import conversion, in_si
from imagewave.formats._radar import beside
from imagewave.formats._table import read_table, read_text

_LOGS = (".cor", ".dzg", ".gps")
# NMEA's number for a fix with resolved carrier phase, whose heights are good to centimetres. The
# heights of other fixes wander by metres. MALÅ states an accuracy in metres instead.
_CARRIER_FIX, _ACCURATE = "4", 0.05
# Fixes that follow a trace's number in a GSSI (from 0) or a pulseEKKO log (from 1).
_FIX = re.compile(r"(?:\$GSSIS,(\d+)|Trace #(\d+))[^$]*(?:\$(?!G.GGA|GSSIS)[^$#]*)*\$G.GGA,(.*)")


def ground_of(line: Path, table: Path | None, midpoint: Axis, places: np.ndarray) -> Grid | None:
    """The elevation at each midpoint, from ``table`` or else from a file beside the ``line``.

    ``places`` are the positions of the traces as they were recorded, which a log counts.
    """
    path = table or beside(line, ".topo") or beside(line, *_LOGS)
    if path is None:
        return None
    if path.suffix.lower() in _LOGS:
        traces, heights, precise = _fixes(path)
        chosen = (traces < places.size) & (precise | (precise.sum() < 2 and table is not None))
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
    table = read_table(path, names)
    for name, stated in table.units.items():
        if stated and not in_si(stated):
            raise InputError(f"{path} gives {name} in {stated!r}, which is unknown; use m or ft")
    return [table[name] * conversion(table.units[name], unit) for name in names]


def _fixes(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The trace from 0, the height in metres, and whether it is precise, of each fix with one."""
    text, rows = read_text(path), []
    if path.suffix.lower() == ".cor":
        for cells in map(str.split, text.replace(",", ".").splitlines()):
            if len(cells) > 8 and cells[0].isdecimal():
                rows.append((int(cells[0]) - 1, _number(cells[7]), _number(cells[-1]) <= _ACCURATE))
    for from_zero, from_one, sentence in _FIX.findall(text):
        if len(cells := sentence.split(",")) > 8:
            trace = int(from_zero) if from_zero else int(from_one) - 1
            rows.append((trace, _number(cells[8]), cells[5] == _CARRIER_FIX))
    traces, heights, precise = np.reshape([row for row in rows if math.isfinite(row[1])], (-1, 3)).T
    return traces.astype(int).clip(0), heights, precise > 0


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan

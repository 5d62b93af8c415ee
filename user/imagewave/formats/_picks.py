"""Velocity picks as text: a table of (x or CDP, time, velocity), or Seismic Unix's parameters."""

import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._errors import InputError, recorded_warnings, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._layout import in_order
from imagewave.core._units import LIGHT, conversion, in_si, quantity, velocity_unit
from imagewave.formats._geometry import lattice, typical_step
from imagewave.formats._recording import Survey
from imagewave.formats._table import Table, parse_table, read_text, to_number

_COLUMNS: dict[str, list[str]] = {
    "x": ["position", "distance", "midpoint", "cdp x", "cmp x", "location"],
    "cdp": ["cmp", "cdp number", "cmp number", "cdp no", "trace"],
    "time": ["t", "t0", "twt", "twtt", "tnmo", "two-way time"],
    "depth": ["z"],
    "velocity": ["v", "vel", "vrms", "vnmo", "vint", "vstack", "vmig", "rms velocity", "speed"],
    "radius": [],
    "use": [],
}
_MEASURES = {"x": "length", "time": "time", "depth": "length", "velocity": "velocity"}
_MEASURES |= {"radius": "length"}
_ORDERS = {2: ("time", "velocity"), 3: ("place", "time", "velocity")}
# Samples of a field that has no data to take its axes from.
_TIMES, _PLACES = 501, 201
# Bare numbers are in another unit than the data's if they are this far off: half of 1000.
_FAR = math.sqrt(1000)
# An rms velocity that grew as this power of time would need, by Dix's rule, an interval velocity
# √5 times as high. So the column that varies far more than the other is the time.
_STEEPEST = 2


def read_picks(path: str | os.PathLike[str], like: Grid | Survey | None = None) -> Grid:
    """A velocity field from a table of picks, or from Seismic Unix's ``cdp= tnmo= vnmo=``.

    The field is linear between picks, first down and then across, and constant beyond them.

    Parameters
    ----------
    path : path-like
        The columns of a table are ``x`` or ``cdp`` (or neither), ``time`` or ``depth``, and
        ``velocity``. Rows with 0 in a column ``use`` are left out.
    like : Grid or Survey, optional
        The data that the field is for. Their axes also settle what numbers without a unit mean, and
        a `Survey` knows where its CDP numbers lie.

    Returns
    -------
    Grid
        The velocity, on the first and last axes of ``like``, or else on axes that cover the picks.

    Examples
    --------
    >>> rows = [(0, 1500), (1, 2500)]
    >>> np.savetxt("picks.csv", rows, "%g", ",", header="time (s),velocity (m/s)", comments="")
    >>> data = iw.Grid(np.ones((2, 3)), [iw.Axis(3, 0, 0.5, unit="s"), iw.Axis(2, unit="m")])
    >>> iw.read_picks("picks.csv", data).data[0].tolist()
    [1500.0, 2000.0, 2500.0]
    """
    grid, numbering = (like.data, like._cdp) if isinstance(like, Survey) else (like, None)
    return picks_field(read_text(path), str(path), in_order(grid).axes if grid else (), numbering)


def picks_field(
    text: str, name: str, axes: Sequence[Axis], numbering: tuple[float, float] | None
) -> Grid:
    """As `read_picks`, for data with these axes, if any, and this place and step of CDP numbers."""
    table, z, x, own, unit = placed_picks(text, name, axes, numbering)
    kept = table.columns.get("use", np.ones(z.size)) != 0
    if not kept.any():
        raise InputError(f"every row of {name} has use 0, so it gives no velocity")
    if np.ptp(x) == 0 and not (len(axes) > 1 and axes[-1].label != "Trace"):
        own = own[:1]
    require_memory(8.0 * math.prod(a.n for a in own), f"the field of {name}", "window the data")
    field = interpolated_picks(x[kept], z[kept], table["velocity"][kept], own, name)
    return Grid(field, own, "Velocity", unit)


def placed_picks(
    text: str, name: str, axes: Sequence[Axis], numbering: tuple[float, float] | None
) -> tuple[Table, np.ndarray, np.ndarray, list[Axis], str]:
    """The table, its rows' places down and across, the axes of those, and the velocity's unit."""
    table = _su_table(text, name) if re.search(r"\bvnmo\s*=", text) else _table(text, name)
    if table.headed:
        return _placed(table, name, axes, numbering)

    def doubts(one: Table) -> float:
        with recorded_warnings(again=False) as said, suppress(InputError):
            _placed(one, name, axes, numbering)
            return len(said)
        return math.inf

    exchanged = {"time": table["velocity"], "velocity": table["time"]}
    turned = replace(table, columns=table.columns | exchanged)
    steep = _spread(table, "velocity") > _STEEPEST * _spread(table, "time")
    if steep and math.inf > doubts(turned) <= doubts(table):
        warn(f"{name} has no headings, and its velocities are taken to come before its times")
        table = turned
    try:
        return _placed(table, name, axes, numbering)
    except InputError as error:
        order = "[x,] time, velocity"
        raise InputError(f"{error} (without headings, its columns are {order})") from None


def _spread(table: Table, column: str) -> float:
    """The logarithm of the factor by which a column varies at one place, summed over places."""
    values = table[column]
    if values.min() <= 0:
        return math.inf
    places = table.columns.get("place", np.zeros(values.size))
    return sum(float(np.ptp(np.log(values[places == one]))) for one in np.unique(places))


def _placed(
    table: Table, name: str, axes: Sequence[Axis], numbering: tuple[float, float] | None
) -> tuple[Table, np.ndarray, np.ndarray, list[Axis], str]:
    down = "depth" if "depth" in table.columns else "time"
    if down not in table.columns:
        raise InputError(f"{name} has velocities, but no column time or depth; add it")
    if not (table["velocity"] > 0).all():
        raise InputError(f"{name} has a velocity of {table['velocity'].min():g}; correct it")
    lateral = axes[-1] if len(axes) > 1 and axes[-1].label != "Trace" else None
    first = axes[0] if axes and quantity(axes[0].unit) in ("", _MEASURES[down]) else None
    unit = _speed_unit(table, lateral, first, name)
    z, first = _down(table, down, first, unit, name)
    x, line = _across(table, lateral, numbering, unit.partition("/")[0], name)
    return table, z, x, [first, line], unit


def interpolated_picks(
    x: np.ndarray, z: np.ndarray, velocity: np.ndarray, axes: Sequence[Axis], name: str
) -> np.ndarray:
    """Linear between picks, first down and then across, on the axes (z[, x])."""
    places, columns = np.unique(x), []
    for place in places:
        own = np.unique(np.stack([z, velocity], axis=1)[x == place], axis=0)
        if not np.diff(own[:, 0]).all():
            twice, down = own[np.diff(own[:, 0]).argmin(), 0], axes[0].label.lower() or "time"
            raise InputError(
                f"{name} has two velocities for {down} {twice:g} at one place; drop one"
            )
        columns.append(np.interp(axes[0].values, *own.T))
    if len(axes) == 1:
        return columns[0].astype(np.float32)
    rows = [np.interp(axes[1].values, places, row) for row in np.transpose(columns)]
    return np.stack(rows, 1).astype(np.float32)


def _table(text: str, name: str) -> Table:
    columns: dict[str, list[str]] = _COLUMNS | {"place": []}
    optional = columns.keys() - {"velocity"}
    table = parse_table(text, name, columns, optional=optional, measures=_MEASURES, orders=_ORDERS)
    filled = dict(table.columns)
    for column, values in filled.items():
        # People write a place once, beside the first of its picks.
        known = np.maximum.accumulate(np.arange(len(values)) * np.isfinite(values))
        filled[column] = values[known] if column in ("x", "cdp", "place") else values
        if column not in ("radius", "use") and np.isnan(filled[column]).any():
            raise InputError(f"{name} has a row with no {column}; fill it, or remove it")
    return replace(table, columns=filled)


def _su_table(text: str, name: str) -> Table:
    lists: dict[str, list[list[float]]] = {"cdp": [], "tnmo": [], "vnmo": []}
    text = re.sub(r"#.*|\\(?=\s)", "", text)
    for key, words in re.findall(
        r"\b(cdp|tnmo|vnmo)\s*=\s*([^\s,]*(?:\s*,\s*(?!\w+\s*=)[^\s,]*)*)", text
    ):
        lists[key].append([to_number(word, ".") for word in re.findall(r"[^\s,\"']+", words)])
        if not lists[key][-1] or np.isnan(lists[key][-1]).any():
            raise InputError(f"{name} has {key}={words[:60]}, which is no list of numbers")
    speeds, numbers = lists["vnmo"], [number for part in lists["cdp"] for number in part]
    times = lists["tnmo"] or [[0.0]] * len(speeds)
    sizes = [len(part) for part in speeds]
    if not sizes or sizes != [len(part) for part in times] or len(sizes) != (len(numbers) or 1):
        raise InputError(
            f"{name} needs a tnmo= and a vnmo= of equal length for each number in cdp="
        )
    columns = {"time": np.concatenate(times), "velocity": np.concatenate(speeds)}
    columns |= {"cdp": np.repeat(numbers, sizes)} if numbers else {}
    return Table(columns, dict.fromkeys(columns, ""))


def _speed_unit(table: Table, line: Axis | None, first: Axis | None, name: str) -> str:
    """The heading's; else the data's, if the numbers suit seismic or radar waves in it."""
    if table.units["velocity"]:
        return table.units["velocity"]
    typical = np.median(table["velocity"])
    own = velocity_unit(first, line) if first and line and quantity(first.unit) == "time" else ""
    radar = (in_si(first.unit) or 1) < 1e-7 if first and first.unit else typical < 0.31
    length = line.unit if line and quantity(line.unit) == "length" else ""
    options = [own, f"{length}/ns", "m/ns", "cm/ns", "m/us"] if radar else [own, f"{length}/s"]
    options += [] if radar else ["ft/s" if length in ("ft", "kft") else "m/s", "km/s"]
    low, high = (0.1 * LIGHT, 1.1 * LIGHT) if radar else (30, 1e4)
    unit = next((u for u in options if low <= typical * (in_si(u) or 0) <= high), None)
    if unit is None:
        raise InputError(
            f"the velocities of {name}, about {typical:g}, suit no usual unit; name theirs "
            "in the heading"
        )
    if unit != own:
        warn(f"the velocities of {name} have no unit, and are taken to be in {unit}")
    return unit


def _down(
    table: Table, down: str, first: Axis | None, speed: str, name: str
) -> tuple[np.ndarray, Axis]:
    """The times or depths of the picks on the first axis, and that axis."""
    z, stated = table[down], table.units[down]
    length = speed.partition("/")[0]
    usual = length if down == "depth" else "s" if (in_si(speed) or 0) < 1e6 else "ns"
    unit = (first.unit if first else "") or usual
    if not stated:
        # No record lasts 30 s, and no picks end within its first thirtieth.
        reach = first.bounds[1] if first and first.unit else 1.0 if unit == "s" else z.max()
        if z.max() > _FAR * reach:
            stated = {"s": "ms", "km": "m"}.get(unit, "")
        elif 0 < z.max() < reach / _FAR:
            stated = {"ms": "s", "m": "km"}.get(unit, "")
        if stated:
            warn(f"the {down}s of {name} have no unit, and are taken to be in {stated}")
    z = z * conversion(stated or unit, unit)
    if first and len(np.unique(z)) > 1 and (z.min() > first.bounds[1] or z.max() < first.bounds[0]):
        raise InputError(
            f"the picks of {name}, from {z.min():g} to {z.max():g} {unit}, all miss the data"
        )
    return z, first or _covering(np.append(z, 0), _TIMES, down.capitalize(), unit)


def _across(
    table: Table, line: Axis | None, numbering: tuple[float, float] | None, length: str, name: str
) -> tuple[np.ndarray, Axis]:
    """The places of the picks along the line, and its axis."""
    kind = next((kind for kind in ("x", "cdp", "place") if kind in table.columns), None)
    if kind is None or not np.ptp(table[kind]):
        return np.zeros(len(table["velocity"])), line or Axis(1)
    values = table[kind]
    if line is None:
        unit = "" if kind == "cdp" else table.units[kind] or length
        return values, _covering(values, _PLACES, "CDP" if kind == "cdp" else "Midpoint", unit)
    origin, step = numbering or ((0, 1) if line.label == "CDP" else (line.o - line.d, line.d))
    readings = {
        "x": values * conversion(table.units[kind], line.unit),
        "cdp": origin + step * values,
    }
    low, high = line.bounds

    def fit(x: np.ndarray) -> float:
        """How much the picks and the line overlap, of what they span together."""
        return (min(high, x.max()) - max(low, x.min())) / (max(high, x.max()) - min(low, x.min()))

    if kind == "place":
        kind = (
            "cdp" if fit(readings["cdp"]) > fit(readings["x"]) and not (values % 1).any() else "x"
        )
        meant = "CDP numbers" if kind == "cdp" else "positions"
        warn(f"the first column of {name} is taken as {meant}; a heading, x or cdp, settles it")
    if line.n > 1 and fit(readings[kind]) < 0:
        numbers = np.sort((np.array([low, high]) - origin) / step) if kind == "cdp" else (low, high)
        raise InputError(
            f"{name} has {kind} from {values.min():g} to {values.max():g}, but the data from "
            f"{numbers[0]:g} to {numbers[1]:g}; give the picks of this line"
        )
    if kind == "cdp" and not numbering and line.label != "CDP":
        warn(f"the data have no CDP numbers, so those of {name} count their midpoints from 1")
    return readings[kind], line


def _covering(values: np.ndarray, count: int, label: str, unit: str) -> Axis:
    """About ``count`` samples over the values, which are among them if they are on a lattice."""
    span = float(np.ptp(values)) or 1.0
    nodes = lattice(values, 1e-6)
    step = nodes.d if nodes and nodes.n > 1 else min(typical_step(values) or span, span / count)
    step = max(step / math.ceil(step * (count - 1) / span), span / (20 * count))
    step = max(round(step), 1) if label == "CDP" else step
    return Axis(math.ceil(span / step - 1e-6) + 1, values.min(), step, label, unit)

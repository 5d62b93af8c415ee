"""A surveyor's table of elevations, as distances along a line and heights."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis
from imagewave.core._units import conversion, quantity, symbol
from imagewave.formats._gps import utm
from imagewave.formats._line import heading, is_straight
from imagewave.formats._table import Table, headings_in, parse_table, read_text
from imagewave.formats._track import walked


def _spellings(*words: str) -> list[str]:
    forms = "{}", "{} coord", "{} coordinate", "coord {}", "utm {}", "{} utm", "point {}", "{} pos"
    return [form.format(word) for word in words for form in forms]


_HEADINGS = {
    "distance": ["position", "chainage", "dist"],
    "trace": ["scan", "trace number", "trace no"],
    "easting": [*_spellings("e", "east", "easting"), "rechtswert"],
    "northing": [*_spellings("n", "north", "northing"), "hochwert"],
    "x": _spellings("x"),
    "y": _spellings("y"),
    "longitude": ["lon", "long", "lng"],
    "latitude": ["lat"],
    "elevation": [*_spellings("z"), "height", "altitude"],
    "level": ["elev", "alt", "h", "rl", "höhe", "orthometric height", "ellipsoidal height"],
}
# The columns that may place a row, in the order in which they are preferred.
_PLACES = [("distance",), ("trace",), ("easting", "northing"), ("x", "y")]
_PLACES += [("longitude", "latitude"), ("x",)]
# What surveyors write beside a unit: whose foot it is, and the datum.
_QUALIFIER = re.compile(r"^(us|survey|intl?|\W)+|(\W|us|a\.?m?\.?s\.?l|msl|a?od|ahd|nhn)+$")
# A table is as long as its line if they agree to this part, as a wheel and a map do on slopes of
# up to 18°. Beyond the factor, nothing shows where on a map the line begins.
_SAME, _UNLIKE = 0.05, 2
# Chords of this part of a bent line cut a right angle by under 0.6% of the line.
_CHORD = 0.02
# Points this near a line's own coordinates, in metres, are on its map: the error of a rough fix.
_NEAR = 5.0
# A judgement: no ground under an antenna rises by this many times its length.
_STEEPEST = 2


@dataclass(frozen=True)
class Course:
    """A line's axis, the place of each recorded trace, and the (nx, 2) map coordinates, if any."""

    axis: Axis
    places: np.ndarray
    coordinates: np.ndarray | None

    def places_of(self, traces: np.ndarray) -> np.ndarray:
        """Of traces counted from 0; NaN for those that the line does not have."""
        inside = (traces >= 0) & (traces < self.places.size)
        return np.where(inside, self.places[(traces * inside).astype(int)], np.nan)

    @property
    def length(self) -> float:
        return abs(self.axis.last - self.axis.o)

    def misfit(self, along: np.ndarray) -> float:
        """The logarithm of the factor between the span of some distances and the line's."""
        return abs(math.log(np.ptp(along) / self.length)) if np.ptp(along) else math.inf

    def overlap(self, x: np.ndarray) -> float:
        """The part of the line that lies between the positions."""
        return float(np.ptp(np.clip(x, *self.axis.bounds))) / self.length


def ground_rows(path: Path, course: Course) -> tuple[np.ndarray, np.ndarray, str]:
    """Positions and elevations in the line's unit, and how the rows were placed, in words."""
    table, place, height = _columns(path, course)
    unit, z = course.axis.unit, table[height]
    columns = np.stack([table[name] for name in place], axis=1)
    vertical, horizontal = _unit(table, height, path), ""
    if place == ("trace",):
        x, how = course.places_of(np.rint(columns[:, 0]) - 1), "by trace"
    elif place == ("longitude", "latitude"):
        x, how = _placed(_projected(columns, unit, path), course, path)
        horizontal = "m"
    elif len(place) == 2 and (points := _from_angles(columns, course, path)) is not None:
        x, how = _placed(points, course, path)
        horizontal = "m"
    else:
        stated = [_unit(table, name, path) for name in place]
        horizontal = next(filter(None, stated), "") or _likely_unit(columns, vertical, course, path)
        columns = columns * [conversion(own or horizontal, unit) for own in stated]
        x, how = _placed(columns, course, path) if place[1:] else (columns[:, 0], "by distance")
    if not vertical and horizontal in ("m", "ft") and conversion(horizontal, unit) != 1:
        vertical = horizontal
        warn(f"the elevations of {path} have no unit, and are taken to be in {vertical}")
    x, z = x[np.isfinite(x)], z[np.isfinite(x)] * conversion(vertical, unit)
    if x.size and np.ptp(z) > _STEEPEST * np.ptp(x) > 0:
        raise InputError(
            f"the ground of {path} runs from {z.min():g} to {z.max():g} {unit} in height within "
            f"{np.ptp(x):.3g} {unit}; remove false rows, or head the columns with names and units"
        )
    return x, z, how


def _columns(path: Path, course: Course) -> tuple[Table, tuple[str, ...], str]:
    """The table, and the names of the columns that give a row's place and its height."""
    text = read_text(path)
    found = headings_in(text, _HEADINGS)
    height = next((name for name in ("elevation", "level") if name in found), None)
    place = next((names for names in _PLACES if found.issuperset(names)), None)
    if height and place:
        wanted = {name: _HEADINGS[name] for name in (*place, height)}
        return parse_table(text, path, wanted), place, height
    orders = {width: ["distance", "elevation", "3", "4", "5"][:width] for width in range(2, 6)}
    table = parse_table(text, path, {name: _HEADINGS[name] for name in orders[2]}, orders=orders)
    bare = _layout(np.stack(list(table.columns.values()), axis=1), course, path)
    place = ("distance",) if bare.shape[1] == 2 else ("x", "y")
    columns = dict(zip((*place, "elevation"), bare.T, strict=True))
    return Table(columns, dict.fromkeys(columns, "")), place, "elevation"


def _layout(rows: np.ndarray, course: Course, path: Path) -> np.ndarray:
    """The columns (distance, z) or (x, y, z) of a table without headings."""
    width, first = rows.shape[1], rows[:, 0]
    whole = ~(rows % 1).any(axis=0)
    numbered = whole[0] and len(np.unique(first)) == len(first) > 1
    counting = numbered and np.median(np.diff(first)) == 1

    def misfit(columns: np.ndarray) -> float:
        """The least in any unit that it may have."""
        if columns.shape[1] == 2 and (points := _from_angles(columns, course, path)) is not None:
            return course.misfit(_distances(points))
        return min(_misfits(columns, course, ("m", "ft")).values())

    if width == 2:
        return rows
    if width == 3:
        as_points, as_distances = misfit(rows[:, :2]), misfit(rows[:, 1:2])
        # Point numbers read as x would lengthen the line, and an x dropped would shorten it.
        if numbered and as_distances < min(as_points, _SAME):
            return rows[:, 1:]
        # The third may be a code or an accuracy, after a distance and an elevation.
        coded = not np.ptp(rows[:, 2]) and misfit(rows[:, :1]) < _SAME and np.ptp(rows[:, 1])
        if not coded and not (counting and as_points > _SAME and np.ptp(rows[:, 1])):
            return rows
    elif width == 4 or whole[4]:
        led = numbered or misfit(rows[:, :1]) < _SAME
        if (led and misfit(rows[:, 1:3]) < _SAME) or (counting and misfit(rows[:, :2]) > _SAME):
            return rows[:, 1:4]
        if width == 4 and not counting and misfit(rows[:, :2]) < _SAME:
            return rows[:, :3]
    raise InputError(
        f"the {width} columns of {path} can be read in several ways; head them, as in "
        "distance,elevation or x,y,z"
    )


def _unit(table: Table, name: str, path: Path) -> str:
    unit = table.units[name] and _QUALIFIER.sub("", table.units[name])
    if table.units[name] and quantity(unit) != "length":
        raise InputError(
            f"{path} gives {name} in {table.units[name]!r}, which is no known unit of length; "
            "use m, km or ft"
        )
    return symbol(unit) or ""


def _misfits(columns: np.ndarray, course: Course, others: tuple[str, ...]) -> dict[str, float]:
    """Of distances or points, by the unit that they might be in."""
    along, unit = _distances(columns), course.axis.unit
    return {one: course.misfit(along * conversion(one, unit)) for one in (unit, *others)}


def _likely_unit(columns: np.ndarray, vertical: str, course: Course, path: Path) -> str:
    """The line's, unless only another makes the table as long as the line."""
    misfits, own = _misfits(columns, course, (vertical, "m", "ft")), course.axis.unit
    unit = next((one for one, misfit in misfits.items() if misfit < _SAME), own)
    if columns.shape[1] == 1 and course.overlap(columns * conversion(unit, own)) < 1 - _SAME:
        return own
    if unit not in (own, vertical):
        warn(f"the places of {path} have no unit, and are taken to be in {unit}, to fit the line")
    return unit


def _projected(angles: np.ndarray, unit: str, path: Path) -> np.ndarray:
    """Rows of longitude and latitude in degrees, as UTM coordinates in ``unit``."""
    if (abs(angles) > (360, 90)).any():
        raise InputError(f"{path} has a latitude or longitude out of range; give decimal degrees")
    return np.stack(utm(angles[:, 1], angles[:, 0]), axis=1) * conversion("m", unit)


def _from_angles(columns: np.ndarray, course: Course, path: Path) -> np.ndarray | None:
    """Coordinates, if the two columns are degrees; in the order that best fits the line."""
    orders = [one for one in (columns, columns[:, ::-1]) if (abs(one) <= (360, 90)).all()]
    # Within a degree of each other, the points lie in or beside one zone.
    if not orders or np.ptp(columns, axis=0).max() > 1:
        return None
    maps = [_projected(one, course.axis.unit, path) for one in orders]
    best = min(maps, key=lambda points: course.misfit(_distances(points)))
    return best if course.misfit(_distances(best)) < course.misfit(_distances(columns)) else None


def _distances(points: np.ndarray) -> np.ndarray:
    """Along points (n, 2), from the end that is nearer to the first. One column stays as it is."""
    if points.shape[1] == 1 or len(points) == 1:
        return points[:, 0]
    if not is_straight(points):
        along = walked(points, _CHORD * math.hypot(*np.ptp(points, axis=0)))
        return along - along[0]
    along = (points - points[0]) @ heading(points)
    return along - along.min() if -along.min() <= along.max() else along.max() - along


def _placed(points: np.ndarray, course: Course, path: Path) -> tuple[np.ndarray, str]:
    """The positions on the line of points on a map, and how they were found."""
    axis, along = course.axis, _distances(points)
    from_start = axis.o + math.copysign(1, axis.d) * along
    if (mapped := _on_map(points, course)) is not None:
        # Rough fixes show which end is which, but the table's own ends are the surer.
        if course.misfit(along) < _SAME / 5:
            forward = np.cov(mapped, from_start)[0, 1] >= 0
            mapped = from_start if forward else axis.o + axis.last - from_start
        return mapped, "by the line's own coordinates"
    for name, column in zip("xy", points.T, strict=True):
        # On a local grid, one coordinate is the position itself.
        parallel = np.ptp(column) >= (1 - _SAME / 5) * np.ptp(along)
        if parallel and course.overlap(column) >= (1 - _SAME / 5) * course.overlap(from_start) > 0:
            return column, f"by its coordinate {name}"
    lengths = (
        f"the points of {path} span {np.ptp(along):.4g} {axis.unit}, the line {course.length:.4g}"
    )
    if course.misfit(along) > math.log(_UNLIKE):
        raise InputError(
            f"{lengths}; give the points of this line alone, with units in the headings, or add a "
            "column distance"
        )
    if course.misfit(along) > _SAME or along[0] > _SAME * course.length:
        warn(
            f"{lengths}; the end nearer the first row is taken as the line's start, and a column "
            "distance would settle it"
        )
    return from_start, "by distance on the map, with its first row at the first trace"


def _on_map(points: np.ndarray, course: Course) -> np.ndarray | None:
    """Where points lie on a line that has coordinates, if they are of the same map."""
    if course.coordinates is None or not np.isfinite(course.coordinates).all():
        return None
    from scipy.spatial import KDTree

    tree, axis = KDTree(course.coordinates), course.axis
    # Surveyors write the northing first as often as the easting.
    points = min(points, points[:, ::-1], key=lambda one: np.median(tree.query(one)[0]))
    apart, nearest = tree.query(points)
    near = max(_NEAR * conversion("m", axis.unit), abs(axis.d))
    if np.ptp(nearest[apart < near] if (apart < near).any() else 0) == 0:
        return None
    # A point beyond an end goes on in the direction of the line there.
    reach = math.ceil(_SAME * axis.n)
    ahead, behind = (course.coordinates[(nearest + k).clip(0, axis.n - 1)] for k in (reach, -reach))
    chords, offsets = ahead - behind, points - course.coordinates[nearest]
    beyond = np.sum(offsets * chords, axis=1) / np.maximum(np.hypot(*chords.T), abs(axis.d))
    return axis.values[nearest] + math.copysign(1, axis.d) * beyond

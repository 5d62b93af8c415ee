"""The logs of satellite receivers beside a radar line, as places and heights of its traces."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from imagewave.core._errors import warn
from imagewave.formats._nmea import CARRIER_FIX, Fix, nmea_fixes, signed
from imagewave.formats._table import read_text, to_number
from imagewave.formats._track import screened, walked

LOGS = (".cor", ".dzg", ".gps")
# The heights of fixes without resolved carrier phase wander by metres. MALÅ states no quality but
# an accuracy, which must be this many metres or better.
_ACCURATE = 0.05
_ROW = re.compile(
    r"\W*(\d+)\W.*?(\d+\.\d+)\W+([NS])\W+(\d+\.\d+)\W+([EW])\b[^\w-]*(-?[\d.]*)\W*M?(.*)", re.I
)
# WGS 84, and the scale of UTM on a central meridian.
_RADIUS, _FLATTENING, _SCALE = 6378137.0, 1 / 298.257223563, 0.9996
# How far a fix wanders between the two ends of a short walk, in metres: with resolved carrier
# phase, and without.
_WANDER = {True: 0.02, False: 1.0}
# Chords of this many wanders are lengthened by under 1%.
_CHORD = 10
# A fix within this many wanders of its expected place is never wild.
_TAME = 4
# A jump matters if it is this part of the walk.
_JUMP = 0.05


@dataclass(frozen=True)
class Fixes:
    """By ascending trace, counted from 0. Angles are in degrees; a height in metres may be NaN."""

    path: Path
    traces: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray
    heights: np.ndarray
    precise: np.ndarray

    @property
    def wander(self) -> float:
        """The error of a distance between two fixes, in metres."""
        return _wander(self.precise)

    def track(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The distance walked and the UTM coordinates at each of ``count`` traces."""
        points = np.stack(utm(self.latitude, self.longitude), axis=1)
        along = walked(points, _CHORD * self.wander)
        distance, *columns = (between_marks(self.traces, x, count) for x in (along, *points.T))
        return distance - distance[0], np.stack(columns, axis=1)


def between_marks(traces: np.ndarray, x: np.ndarray, count: int) -> np.ndarray:
    """A value at every trace. Beyond the end marks, the pace is that of the nearest interval."""
    index, pace = np.arange(count), np.diff(x) / np.diff(traces)
    before, after = np.minimum(index - traces[0], 0), np.maximum(index - traces[-1], 0)
    return np.interp(index, traces, x) + pace[0] * before + pace[-1] * after


def read_fixes(path: Path, line: Path | None = None) -> Fixes:
    """The sound fixes in ``.cor`` (MALÅ, ImpulseRadar), ``.DZG`` (GSSI) or ``.GPS`` (pulseEKKO).

    The ``line`` that the log belongs to tells whose ``.cor`` it is.
    """
    text = read_text(path)
    rows = nmea_fixes(text, path)
    if path.suffix.lower() == ".cor":
        rows += _tabled_fixes(text, coded=line is not None and line.suffix.lower() == ".iprb")
    table = np.reshape(
        [row for row in rows if abs(row[1]) <= 90 and 0 < abs(row[2]) <= 360], (-1, 5)
    )
    numbers = table[:, 0] = table[:, 0].clip(0)
    # No checksum covers a trace's number, but it must lie between its neighbours.
    before, after = numbers[:-2], numbers[2:]
    astray = (before <= after) & (numbers[1:-1] != numbers[1:-1].clip(before, after))
    table = np.delete(table, 1 + np.flatnonzero(astray), axis=0)
    table = _without_wild(table[np.unique(table[:, 0], return_index=True)[1]], path)
    traces, latitude, longitude, heights, precise = table.T
    return Fixes(path, traces.astype(int), latitude, longitude, heights, precise > 0)


def _tabled_fixes(text: str, *, coded: bool) -> list[Fix]:
    """The last column is an accuracy or, if ``coded``, may be NMEA's quality."""
    fixes = []
    for row in text.splitlines():
        if found := _ROW.match(row if "." in row else row.replace(",", ".")):
            trace, north, ns, east, ew, height, rest = found.groups()
            last = (re.findall(r"[\d.]+", rest) or [""])[-1]
            precise = (coded and last == CARRIER_FIX) or 0 < to_number(last, ".") <= _ACCURATE
            place = signed(float(north), ns), signed(float(east), ew)
            fixes.append((int(trace) - 1, *place, to_number(height, "."), precise))
    return fixes


def _wander(precise: np.ndarray) -> float:
    return _WANDER[bool(precise.sum() > 0.9 * precise.size)]


def _without_wild(table: np.ndarray, path: Path) -> np.ndarray:
    """Rows of `Fix` by ascending trace, less the wild places, and with NaN for wild heights."""
    floor, (north, east) = _TAME * _wander(table[:, 4]), np.radians(table[:, 1:3].T)
    # On a sphere, since a wild fix may lie far outside the zone of a map.
    across = np.cos(north) * np.exp(1j * east)
    points = _RADIUS * np.stack([across.real, across.imag, np.sin(north)], axis=1)
    kept, jumps = screened(table[:, 0], points, floor)
    steps = np.linalg.norm(np.diff(points[kept], axis=0), axis=1)
    for k, length in jumps:
        if length > _JUMP * steps.sum():
            warn(
                f"the fixes in {path} jump by {length:.3g} m at trace {table[k, 0] + 1:g}; "
                "if the antenna did not, correct the log or give dx="
            )
    table, lost = table[kept], int(np.sum(~kept))
    if (known := np.flatnonzero(np.isfinite(table[:, 3]))).size > 1:
        # A bank or a ditch is real unless it is steeper than 45°.
        level, _ = screened(table[known, 0], table[known, 3:4], floor + steps.mean())
        table[known[~level], 3], lost = np.nan, lost + int(np.sum(~level))
    if lost:
        warn(f"{lost} of the places and heights in {path} lie far from the rest, and are left out")
    return table


def utm_zone(longitude: float) -> int:
    return int((longitude + 180) % 360 // 6) + 1


def utm(latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Easting and northing in the first point's zone, by Krüger's series to the third order.

    Karney (2011), Journal of Geodesy 85, equations 7 to 11, 14 and 35. Good to a millimetre.
    """
    n = _FLATTENING / (2 - _FLATTENING)
    phi, turn = np.radians(latitude), np.radians(longitude - (6 * utm_zone(longitude[0]) - 183))
    e = 2 * math.sqrt(n) / (1 + n)
    tangent = np.sinh(np.arctanh(np.sin(phi)) - e * np.arctanh(e * np.sin(phi)))
    z = np.arctan2(tangent, np.cos(turn)) + 1j * np.arctanh(np.sin(turn) / np.hypot(1, tangent))
    terms = n / 2 - 2 * n**2 / 3 + 5 * n**3 / 16, 13 * n**2 / 48 - 3 * n**3 / 5, 61 * n**3 / 240
    z = z + sum(term * np.sin(2 * k * z) for k, term in enumerate(terms, 1))
    z = z * _SCALE * _RADIUS / (1 + n) * (1 + n**2 / 4 + n**4 / 64)
    return 5e5 + z.imag, z.real + 1e7 * (latitude[0] < 0)

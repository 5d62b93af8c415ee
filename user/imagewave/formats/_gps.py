"""The logs of satellite receivers beside a radar line, as places and heights of its traces."""

import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from imagewave.formats._table import read_text

LOGS = (".cor", ".dzg", ".gps")
# NMEA's number for a fix with resolved carrier phase, whose heights are good to centimetres. The
# heights of other fixes wander by metres. MALÅ states an accuracy in metres instead.
_CARRIER_FIX, _ACCURATE = "4", 0.05
# Fixes that follow a trace's number in a GSSI (from 0) or a pulseEKKO log (from 1).
_FIX = re.compile(
    r"(?:\$GSSIS,(\d+)|Trace #(\d+))[^$#]*(?:\$(?!G.GGA|GSSIS)[^$#]*)*\$G.GGA,(.*)", re.IGNORECASE
)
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
        return _WANDER[bool(np.mean(self.precise) > 0.9)]

    def track(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The distance walked and the UTM coordinates at each of ``count`` traces."""
        points = np.stack(utm(self.latitude, self.longitude), axis=1)
        knots = [0]
        for k in range(1, len(points)):
            if math.dist(points[k], points[knots[-1]]) >= _CHORD * self.wander:
                knots.append(k)
        knots = [*knots[: max(len(knots) - 1, 1)], len(points) - 1]
        # Within a chord each fix counts by its projection, which keeps pauses and changes of pace.
        walked = np.zeros(len(points))
        for a, b in itertools.pairwise(knots):
            chord = points[b] - points[a]
            ahead = (points[a : b + 1] - points[a]) @ chord / (np.hypot(*chord) or 1)
            walked[a : b + 1] = walked[a] + ahead
        walked = (np.maximum.accumulate(walked) + np.minimum.accumulate(walked[::-1])[::-1]) / 2
        distance, *columns = (between_marks(self.traces, x, count) for x in (walked, *points.T))
        return distance - distance[0], np.stack(columns, axis=1)


def between_marks(traces: np.ndarray, x: np.ndarray, count: int) -> np.ndarray:
    """A value at every trace. Beyond the end marks, the pace is that of the nearest interval."""
    index, pace = np.arange(count), np.diff(x) / np.diff(traces)
    before, after = np.minimum(index - traces[0], 0), np.maximum(index - traces[-1], 0)
    return np.interp(index, traces, x) + pace[0] * before + pace[-1] * after


def read_fixes(path: Path) -> Fixes:
    """The valid fixes in ``.cor`` (MALÅ, ImpulseRadar), ``.DZG`` (GSSI) or ``.GPS`` (pulseEKKO)."""
    text, rows = read_text(path), []
    if path.suffix.lower() == ".cor":
        for line in text.splitlines():
            line = line if "." in line else line.replace(",", ".")
            if found := _ROW.match(line):
                trace, north, ns, east, ew, height, rest = found.groups()
                accuracy = _number((re.findall(r"[\d.]+", rest) or [""])[-1])
                place = _signed(float(north), ns), _signed(float(east), ew)
                rows.append((int(trace) - 1, *place, _number(height), 0 < accuracy <= _ACCURATE))
    for from_zero, from_one, sentence in _FIX.findall(text):
        if len(cells := sentence.split(",")) > 8 and cells[5] != "0":
            place = _signed(_degrees(cells[1]), cells[2]), _signed(_degrees(cells[3]), cells[4])
            trace = int(from_zero) if from_zero else int(from_one) - 1
            rows.append((trace, *place, _number(cells[8]), cells[5] == _CARRIER_FIX))
    table = np.reshape(
        [row for row in rows if abs(row[1]) <= 90 and 0 < abs(row[2]) <= 360], (-1, 5)
    )
    table[:, 0] = table[:, 0].clip(0)
    traces, *columns, precise = table[np.unique(table[:, 0], return_index=True)[1]].T
    return Fixes(path, traces.astype(int), columns[0], columns[1], columns[2], precise > 0)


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


def _degrees(text: str) -> float:
    """NMEA writes degrees and minutes as one number."""
    degrees, minutes = divmod(_number(text), 100)
    return degrees + minutes / 60


def _signed(angle: float, side: str) -> float:
    return -angle if side.upper() in ("S", "W") else angle


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan

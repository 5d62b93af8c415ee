"""Whether two pieces of line are parts of one: they overlap on one track, or one goes on."""

import math
from dataclasses import dataclass

import numpy as np

from imagewave.formats._claims import Claims
from imagewave.formats._line import heading
from imagewave.formats._line_pieces import LEAP, LEAST, ON_TRACK, PARALLEL

# A line that turns by a right angle within a gap crosses it at 45° to both of its parts.
_ONWARD = math.cos(math.radians(50))
# A gap of this part of the longer piece is no ordinary obstacle.
_WIDE = 0.25
# The direction of a piece is taken over this part of its length, beside which a jump of the
# satellite fixes is small.
_NEARBY = 0.1
APART, DOUBTFUL, JOINED = range(3)


@dataclass(frozen=True)
class Piece:
    """Points are complex: easting + i northing."""

    traces: np.ndarray
    stations: np.ndarray
    step: float
    tips: np.ndarray  # the stations that lie farthest apart along it
    numbers: np.ndarray  # the least and the greatest CDP number
    numbered: np.ndarray  # the midpoints that have those

    @classmethod
    def of(cls, own: np.ndarray, track: np.ndarray, middle: np.ndarray, claims: Claims) -> "Piece":
        stations = np.unique(track[own] @ (1, 1j))
        along = (stations * _direction(stations).conjugate()).real
        ends = own[[claims.cdp[own].argmin(), claims.cdp[own].argmax()]]
        step = np.median(abs(np.diff(stations[along.argsort()])).tolist() or 0)
        tips = stations[[along.argmin(), along.argmax()]]
        return cls(own, stations, float(step), tips, claims.cdp[ends], middle[ends] @ (1, 1j))

    @property
    def length(self) -> float:
        return float(abs(self.tips[1] - self.tips[0]))

    def distances(self, points: np.ndarray) -> np.ndarray:
        from scipy.spatial import KDTree

        return KDTree(_pairs(self.stations)).query(_pairs(points))[0]

    def around(self, point: complex, reach: float) -> np.ndarray:
        """The stations within reach, or else the nearest few, and the nearest first."""
        distances = abs(self.stations - point)
        return self.stations[distances.argsort()[: max(LEAST, np.sum(distances < reach))]]


def _pairs(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points.real, points.imag])


def _direction(points: np.ndarray) -> complex:
    return complex(*heading(_pairs(points)))


def tie(a: Piece, b: Piece, section: bool) -> tuple[int, float]:
    """Whether two pieces are `APART`, `DOUBTFUL` or `JOINED`, and the gap between them."""
    to_b, to_a = b.distances(a.stations), a.distances(b.stations)
    gap, step = float(to_b.min()), max(a.step, b.step)
    if _numbered_on(a, b):
        return JOINED, gap
    point = a.stations[to_b.argmin()]
    reach = _NEARBY * min(a.length, b.length)
    near = a.around(point, reach), b.around(b.around(point, 0)[0], reach)
    parallel = abs((_direction(near[0]) * _direction(near[1]).conjugate()).real) > PARALLEL
    # Lines that cross share a place too, but the overlap of one track runs to two ends.
    tips = np.append(b.distances(a.tips), a.distances(b.tips)) < ON_TRACK * step
    if parallel and tips.sum() > 1 and np.sum(to_b < ON_TRACK * step) > 2:
        shared = min(np.mean(to < ON_TRACK * step) for to in (to_a, to_b))
        # A section that covers the same ground again is another line; more shots only add fold.
        return APART if shared > 1 - _WIDE and section else JOINED, gap
    overlap = min(a.numbers[1], b.numbers[1]) - max(a.numbers[0], b.numbers[0])
    again = overlap > min(np.ptp(a.numbers), np.ptp(b.numbers)) / 2
    if not _goes_on(*near) or gap > a.length + b.length:
        return APART, gap
    if again and (gap > LEAP * step or not parallel):
        return APART, gap
    wide = gap > max(_WIDE * max(a.length, b.length), LEAST * step)
    return DOUBTFUL if wide else JOINED, gap


def _goes_on(before: np.ndarray, after: np.ndarray) -> bool:
    """Whether two groups of stations, each led by the nearest to the other, are facing ends."""
    across = after.mean() - before.mean()
    for own, onward in ((before, -across), (after, across)):
        inward = own.mean() - own[0]
        # The middle of the stations around an end lies half their extent from it.
        if abs(inward) <= abs(own - own[0]).max() / 3:
            return False
        if (inward * onward.conjugate()).real <= _ONWARD * abs(inward * onward):
            return False
    return True


def _numbered_on(a: Piece, b: Piece) -> bool:
    """Whether the CDP numbers count on across the gap, at the pace that they have beside it."""
    a, b = sorted((a, b), key=lambda own: own.numbers[0])
    counted, skipped = np.ptp(a.numbers) + np.ptp(b.numbers), b.numbers[0] - a.numbers[1]
    if not counted or skipped <= 0:
        return False
    width = (abs(np.diff(a.numbered)) + abs(np.diff(b.numbered)))[0] / counted
    gap = abs(b.numbered[0] - a.numbered[1])
    # Of lines side by side, the middles are as close as any ends.
    facing = abs(b.numbered.mean() - a.numbered.mean()) - gap > _WIDE * width * counted
    return bool(facing and abs(gap - skipped * width) < _WIDE * gap)

"""Whether the words for the CDP's coordinates hold those, or something else.

Revision 0 of SEG-Y left bytes 181 to 240 to each writer, and such headers are copied into files
of later revisions. Many files of revision 0 use them as later ones do, so the numbers decide.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from imagewave.core._errors import warn
from imagewave.formats._claims import Claims
from imagewave.formats._consistency import ASTRAY, IN_USE, is_areal
from imagewave.formats._geometry import lattice, varied
from imagewave.formats._line import heading

# No survey has its traces farther apart, in metres or feet.
FARTHEST = 5e3
# Map projections differ in scale by less than this part.
_SAME_SCALE = 0.01
# Two sets of points are related if one gives the other to this part of its size.
_RELATED = 0.3
# Random numbers turn back at two steps in three, and a line at hardly any.
_TURNS = 0.25
# The odds on its spacing by which the CDP's word overrules those of source and receiver.
_SURE = math.log(100)


@dataclass(frozen=True)
class _Track:
    """What the points of one word are like, in the order of the traces."""

    step: float
    places: int
    erratic: bool  # they turn back, or leap, as no line does
    counts: bool  # they rise by ones
    likelihood: float  # of the step, as a logarithm
    cramped: bool  # ten times the step would be likelier

    @classmethod
    def of(cls, points: np.ndarray, claims: Claims, tick: float) -> "_Track":
        order = claims.cdp.argsort(kind="stable")
        points = points[order][points[order].any(axis=1)]
        path = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
        steps = np.diff(path, axis=0)
        step = float(np.median(np.hypot(*steps.T).tolist() or 0))
        # Over several steps, since satellite fixes scatter by more than one.
        chords = np.diff(path[:: int(np.clip(len(path) // 20, 1, 10))], axis=0)
        turns = np.mean((np.sum(chords[1:] * chords[:-1], axis=1) < 0).tolist() or 0)
        places = len(np.unique(points, axis=0))
        # Gathers, the lines of a 3-D survey and shuffled traces turn back too.
        erratic = turns > _TURNS and not (
            varied(claims.offset)
            or is_areal(claims, None)
            or (places == len(points) and lattice(points @ heading(points)))
        )
        # A positive scalar may be meant as a divisor.
        erratic = erratic or step / max(tick, 1) ** 2 > FARTHEST
        counts = np.median(abs(steps).max(axis=1).tolist() or 0) <= tick * (1 + _SAME_SCALE)
        own, wider = (claims.usual(k * step) if claims.usual and step else 0 for k in (1, 10))
        return cls(step, places, bool(erratic), bool(counts), own, wider > own)

    @property
    def unfit(self) -> bool:
        return self.erratic or (self.counts and self.cramped)


def vetted(claims: Claims, assigned: bool, tick: float, path: Path) -> Claims:
    """The claims without CDP coordinates that cannot be believed.

    ``assigned`` says that the file's revision gives the bytes that meaning, and ``tick`` is the
    length of one count of a coordinate word.
    """
    centre, dropped = claims.centre, replace(claims, centre=0 * claims.centre)
    if not np.ptp(centre, axis=0).any():
        return claims
    name = f"{claims.named('centre')} of {path}"
    remedy = "bytes=cdpx:181,cdpy:185 would use them"
    own, ends = _Track.of(centre, claims, tick), _between_ends(claims)
    if ends is None:
        if own.unfit and not assigned:
            warn(f"{name} hold other numbers, as revision 0 allows, and are unused; {remedy}")
            return dropped
        if own.counts and not assigned:
            warn(f"{name} rise by ones, and are taken as lengths; if they only count, give dx=")
        return claims
    if centre.any(axis=1).mean() < IN_USE:
        return dropped
    if _agree(centre, ends, np.median(abs(claims.offset)) * varied(claims.offset)):
        return claims
    theirs = _Track.of(ends, claims, tick)
    # A stack may keep the source of some trace of each gather.
    leftover = theirs.erratic or theirs.places < (1 - IN_USE) * own.places
    near = np.median(np.hypot(*(centre - ends).T)) < np.ptp(centre, axis=0).max() / 2
    if not own.unfit and not varied(claims.offset):
        if leftover and (near or assigned):
            return claims
        if theirs.unfit or own.likelihood - theirs.likelihood > _SURE * (1 if assigned else 2):
            warn(
                f"{name} disagree with those of source and receiver, which are less likely and "
                "unused; bytes=cdpx:0,cdpy:0 would use them"
            )
            return claims
    warn(f"{name} disagree with those of source and receiver, and are unused; {remedy}")
    return dropped


def _between_ends(claims: Claims) -> np.ndarray | None:
    """The midpoints by source and receiver, with zeros where they are unset; None if unknown."""
    ends = [p for p in (claims.source, claims.receiver) if p.any(axis=1).mean() >= IN_USE]
    if not ends or (varied(claims.offset) and (len(ends) < 2 or not claims.spread.any())):
        return None
    points = np.mean(ends, axis=0) * np.all([p.any(axis=1) for p in ends], axis=0)[:, None]
    return points if len(np.unique(points[points.any(axis=1)], axis=0)) > 1 else None


def _agree(centre: np.ndarray, ends: np.ndarray, offset: float) -> bool:
    """Whether two sets of points give the same distances, on whatever map each is."""
    own, theirs = centre @ (1, 1j), ends @ (1, 1j)
    kept = (own != 0) & (theirs != 0)
    if not kept.any():
        return False
    for z in (own, theirs):
        distance = abs(z - np.median(z[kept].real) - 1j * np.median(z[kept].imag))
        kept &= distance <= ASTRAY * np.quantile(distance[kept], 0.75)
    own, theirs = own[kept], theirs[kept]
    if not own.size or not own.std():
        return False
    # The midpoints of a few gathers scatter more than their centres do.
    if max(theirs.std(), np.median(abs(own - theirs))) < _RELATED * offset / 2:
        return True
    own, theirs = own - own.mean(), theirs - theirs.mean()
    # Easting and northing may have changed places.
    for z in (own, own.conj()):
        turn = np.vdot(z, theirs) / np.vdot(z, z)
        misfit = (theirs - turn * z).std() / own.std()
        if misfit < _RELATED and abs(abs(turn) - 1) <= _SAME_SCALE + misfit:
            return True
    return False

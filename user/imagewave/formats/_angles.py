"""Longitudes and latitudes in trace headers, as lengths on the ground."""

from dataclasses import replace
from typing import Any

import numpy as np

from imagewave.formats._claims import POINTS, Claims
from imagewave.formats._consistency import IN_USE
from imagewave.formats._gps import utm

SECONDS, DEGREES = "seconds of arc", "degrees"
MINUTES, SEXAGESIMAL = "degrees and minutes", "degrees, minutes and seconds"
# The codes of SEG-Y's byte 89.
_CODES = {2: SECONDS, 3: DEGREES, 4: SEXAGESIMAL}
_LIMITS = (360, 90)
# A central meridian of UTM, and the scale on it.
_MERIDIAN, _ITS_SCALE = 3.0, 0.9996
_HAIR = 1e-12
# No antenna steps by less than this, in metres or feet. As minutes of arc it is a step of 0.9 m.
_FINEST = 5e-4


def notation(code: float, claims: Claims, floats: bool) -> str:
    """How the coordinates write angles; empty if they are lengths.

    Integers follow the file's ``code``. Writers of ``floats`` do not, so there the numbers decide.
    Two notations fit the same numbers only within 5° of where the equator meets Greenwich, at sea.
    """
    stated = _CODES.get(int(code), "")
    pool = [getattr(claims, name) for name in POINTS]
    points = next((p[p.any(axis=1)] for p in pool if p.any(axis=1).mean() >= IN_USE), None)
    if points is None:
        return ""
    usual, options = np.quantile(points, 0.5, axis=0, method="lower"), [stated] * bool(stated)
    if floats:
        step = np.subtract(*np.quantile(points, (0.75, 0.25), axis=0)).max() / (len(points) / 2)
        if stated or (usual.all() and 0 < step < _FINEST and not claims.offset.std()):
            options = [DEGREES, *[stated] * (stated == SEXAGESIMAL), MINUTES, SECONDS]
        if (abs(usual) % 100 >= 60).any() and MINUTES in options:
            options.remove(MINUTES)
    return next((one for one in options if (abs(_degrees(usual, one)) <= _LIMITS).all()), "")


def _degrees(angles: np.ndarray, written: str) -> np.ndarray:
    size = abs(angles)
    if written == SEXAGESIMAL:
        size = size // 1e4 + size // 100 % 100 / 60 + size % 100 / 3600
    elif written == MINUTES:
        size = size // 100 + size % 100 / 60
    elif written == SECONDS:
        size = size / 3600
    return np.sign(angles) * size


def in_degrees(claims: Claims, written: str) -> Claims:
    """Longitudes go on across the date line. What is no place on earth becomes unset."""
    degrees = _degrees(np.stack([getattr(claims, name) for name in POINTS]), written)
    degrees[(abs(degrees) > _LIMITS).any(axis=2)] = 0
    east = degrees[..., 0]
    given = degrees.any(axis=2)
    east[given] -= 360 * np.rint((east[given] - east[given][:1]) / 360)
    points: dict[str, Any] = dict(zip(POINTS, degrees, strict=True))
    return replace(claims, **points)


def on_ground(claims: Claims, metre: float) -> Claims:
    """From degrees to lengths east and north of the first point, of which ``metre`` make a metre.

    The projection is transverse Mercator on WGS 84 about the first point, where its scale is true.
    It is 0.01% too large 90 km to the east or west. Unset points stay 0.
    """
    degrees = np.stack([getattr(claims, name) for name in POINTS])
    if not (given := np.asarray(degrees.any(axis=2))).any():
        return claims
    east, north = degrees[given].T
    with np.errstate(all="ignore"):
        plane = np.stack(utm(north, east - east[0] + _MERIDIAN), axis=1) * metre / _ITS_SCALE
    # Beside the first point, zero is a place too, so the gaps in a word that is in use become NaN.
    lengths = np.zeros_like(degrees)
    lengths[given.mean(axis=1) >= IN_USE] = np.nan
    # The first point must not pass for one that is unset.
    lengths[given] = plane - plane[0] + _HAIR
    points: dict[str, Any] = dict(zip(POINTS, lengths, strict=True))
    return replace(claims, **points)

"""Elevations and depths that stand for "unknown", replaced by those of their neighbours."""

import os
import re
from typing import Any

import numpy as np

from imagewave.core._errors import warn
from imagewave.core._units import conversion

_ENDS = ("source_elevation", "receiver_elevation")
# The digits of the usual marks for an unknown number, whatever scalar they were given: nines,
# the -999.25 of well logs, and the extremes of 16 and 32 bits.
_MARK = re.compile(r"(9{3,}|99925|3276[78]|65535|214748364[78])0*")
# No ground lies farther from sea level, in metres.
_DEEPEST = 11e3
# Ground goes from station to station by less than this many times the change that three quarters
# of its stations keep within. For Gaussian changes that is seven standard deviations.
_STEPS = 6
# A number that is no usual mark must also make slopes over this on both sides: 79°.
_CLIFF = 5


def mended(
    heights: dict[str, Any], places: list[np.ndarray], unit: str, path: str | os.PathLike[str]
) -> dict[str, Any]:
    """``heights`` by their names in `Traces`, for sources and receivers at two rows of ``places``.

    A whole column of zeros is left as it is, since it may be the surface of the sea.
    """
    where = dict(zip(_ENDS, places, strict=True)) | {"source_depth": places[0]}
    limit = _DEEPEST * conversion("m", unit)
    given = {name: heights[name] for name in where if np.any(heights.get(name, 0))}
    lost = {
        name: _unknown(where[name], values, limit, zero=name in _ENDS)
        for name, values in given.items()
    }
    result = dict(heights)
    for name in (name for name in given if lost[name].any()):
        kin = [other for other in _ENDS if name in _ENDS and other in given and other != name]
        x, z = _profile(*((where[k][~lost[k]], given[k][~lost[k]]) for k in (name, *kin)))
        filling = np.interp(where[name], x, z) if x.size else 0
        result[name] = np.where(lost[name], filling, given[name])
        marks = ", ".join(f"{mark:.10g}" for mark in np.unique(given[name][lost[name]])[:3])
        warn(
            f"{lost[name].sum()} traces of {path} have the {name.replace('_', ' ')} "
            f"{marks.replace('nan', 'blank')}, which is taken as missing and "
            + ("filled in from the neighbours along the line" if x.size else "not used")
        )
    return result


def _unknown(x: np.ndarray, z: np.ndarray, limit: float, *, zero: bool) -> np.ndarray:
    """Which traces' heights are no measurements. A true height may look like a mark, so a mark
    counts only where the ground would have to leap to reach it."""
    impossible = ~(abs(z) <= limit)
    pairs, member = np.unique(np.stack([x, z], axis=1)[~impossible], axis=0, return_inverse=True)
    places, values = pairs.T
    marks = [v for v in np.unique(values).tolist() if _is_mark(v) or (zero and not v)]
    marked = np.isin(values, marks)
    if marked.all():
        # Level ground may be given as 0 or 99.99, but nobody puts it at -999.
        level = min(marks, key=abs, default=0)
        wrong = (values != level) | (not 0 <= level < 1e3)
    else:
        wrong = np.zeros(len(values), bool)
        while (spikes := _leaps(places, values, ~marked & ~wrong, None)).any():
            wrong |= spikes
        wrong |= _leaps(places, values, ~marked & ~wrong, marked)
    result = impossible.copy()
    result[~impossible] = wrong[member.ravel()]
    return result


def _is_mark(value: float) -> bool:
    return bool(_MARK.fullmatch(f"{abs(value):.9e}".partition("e")[0].replace(".", "")))


def _leaps(
    x: np.ndarray, z: np.ndarray, sound: np.ndarray, marked: np.ndarray | None
) -> np.ndarray:
    """Runs of one height that stand far above or below the ``sound`` stations on either side.

    They are sought among the ``marked`` stations, or else among the sound ones themselves.
    """
    found, index = np.zeros(len(z), bool), np.flatnonzero(sound)
    # Heights may be rounded to whole units.
    allowed = 1 + _STEPS * np.quantile(abs(np.diff(z[index])).tolist() or 0, 0.75)
    tried = index if marked is None else np.flatnonzero(marked)
    apart = np.diff(z[tried]) != 0
    if marked is not None:
        apart |= np.diff(np.searchsorted(index, tried)) != 0
    for run in np.split(tried, 1 + np.flatnonzero(apart)) if tried.size else ():
        sides = np.searchsorted(index, run[0]) - 1, np.searchsorted(index, run[-1], "right")
        beside = index[[k for k in sides if 0 <= k < index.size]]
        rises = z[run[0]] - z[beside]
        if not beside.size or rises.min() * rises.max() <= 0 or abs(rises).min() <= allowed:
            continue
        distances = abs(x[beside, None] - x[run[[0, -1]]]).min(axis=1)
        steep = (abs(rises) > _CLIFF * distances).all() and 2 * run.size < index.size
        found[run] = marked is not None or steep
    return found


def _profile(
    own: tuple[np.ndarray, np.ndarray], other: tuple[np.ndarray, np.ndarray] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Heights by ascending place. The other end's count too if both stand on the same ground."""
    x, member = np.unique(own[0], return_inverse=True)
    z = np.bincount(member, own[1]) / np.bincount(member)
    if other is None or not other[0].size:
        return x, z
    apart = abs(z - np.interp(x, *_profile(other)))
    if x.size and np.median(apart) > np.quantile(abs(np.diff(z)).tolist() or 0, 0.75):
        return x, z
    return _profile((np.append(own[0], other[0]), np.append(own[1], other[1])))

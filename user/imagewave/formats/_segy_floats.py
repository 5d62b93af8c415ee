"""Coordinates that a SEG-Y file stores as floating-point numbers, against the standard.

The Prism2 manual (Radar Systems, version 2.60, section 14) gives the layout of Zond radars, which
UgCS writes on drones too: floats in bytes 73 to 88, and longitude and latitude again as doubles in
bytes 183 and 191. Angles are degrees and minutes, DDMM.mmmm, negative to the south and west.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.core._errors import warn
from imagewave.formats._claims import POINTS, Claims
from imagewave.formats._consistency import IN_USE
from imagewave.formats._gps import between_marks
from imagewave.formats._segy_words import Place, Words

_ENDS = ("sx", "sy", "gx", "gy")
# The first byte and the size of the floats of source and receiver, and of the doubles.
_PAIRS = ((73, 4), (81, 4), (183, 8))
_NOWHERE: Place = (0, "")
# No map has larger coordinates, in metres or feet, and no survey resolves smaller ones. As floats,
# positive integers under 950 million lie outside these bounds.
_SMALLEST, _LARGEST = 1e-4, 1e8
# The largest latitude in any of the standard's units, which is DDMMSS.
_POLE = 9e5
# Read as integers, the steps between floats halve at each power of two.
_HALVING = 2
# With fewer positions, one step between them is over 1% of the line.
_FEW = 100


def with_floats(word: Words) -> Words:
    """The words with their true types and places, unless the user has named the coordinates."""
    if word.named.keys() & {*_ENDS}:
        return word
    source, receiver, doubles = (_pair(word, *place) for place in _PAIRS)
    if source is None:
        return word
    angles = word("counit").max() > 1
    if (
        doubles is not None
        and doubles.all(axis=1).mean() > IN_USE
        and (source.any() or angles or not word.layout.revision)
        and (not source.any() or angles or np.allclose(*np.median([source, doubles], axis=1)))
    ):
        # The doubles lie across the standard's words for the midpoint and the lines.
        others = ("gx", "gy", "cdpx", "cdpy", "iline", "xline", "scalco")
        places = {"sx": (183, "f8"), "sy": (191, "f8")} | dict.fromkeys(others, _NOWHERE)
    else:
        # Older Zond files keep the wheel's distance as an integer in the receiver's place.
        names = _ENDS[:2] if receiver is None else _ENDS
        floats = source if receiver is None else np.hstack([source, receiver])
        if not (floats.any() and _are_no_integers(word, names, floats)):
            return word
        places = dict.fromkeys((*_ENDS, "scalco") if angles else _ENDS, _NOWHERE)
        places |= {name: (word.place(name)[0], "f4") for name in names}
    for name in ("offset", "gelev", "selev", "sdepth", "cdpx", "cdpy"):
        byte = places.get(name, word.place(name))[0]
        if byte and np.median(abs(word.at(byte, "i4"))) > _LARGEST:
            places[name] = byte, "f4"
    return replace(word, named=places | word.named, floats=True)


def _pair(word: Words, byte: int, size: int) -> np.ndarray | None:
    """Two floats for each trace, unless many traces have neither zeros nor a sensible size."""
    firsts = (byte, byte + size)
    values = np.stack([word.at(first, f"f{size}") for first in firsts], axis=1)
    unset = np.stack([word.at(first, f"i{size}") == 0 for first in firsts], axis=1)
    sensible = unset | ((abs(values) > _SMALLEST) & (abs(values) < _LARGEST))
    return values * sensible if np.mean(sensible.all(axis=1)) > 1 - IN_USE else None


def _are_no_integers(word: Words, names: tuple[str, ...], floats: np.ndarray) -> bool:
    """Some true integers make sensible floats too, so the integers must be at fault."""
    given = floats.any(axis=1)
    whole = np.stack([word(name) for name in names], axis=1)[given]
    angles = np.median(word("counit")[given]) > 1
    sizes, limit = (whole[:, 1::2], _POLE) if angles else (whole, _LARGEST)
    if np.median(abs(sizes).max(axis=1)) > limit:
        return True
    return _unevenness(whole) > _HALVING * _unevenness(floats[given])


def _unevenness(points: np.ndarray) -> float:
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    short, long = np.quantile(steps[steps > 0].tolist() or 1, (0.1, 0.9))
    return float(long / short)


def at_a_steady_pace(claims: Claims, path: Path) -> Claims:
    """A section's coordinates, where many traces in a row have the same.

    A float rounds a latitude to about a metre, and a receiver renews its fix only at times.
    """
    points: dict[str, Any] = {name: getattr(claims, name).copy() for name in POINTS}
    places = 0
    for own in points.values():
        known = np.flatnonzero(own.any(axis=1))
        places = max(places, len(np.unique(own[known], axis=0)))
        for column in own.T:
            if 0 < np.count_nonzero(np.diff(column[known])) < known.size / 2:
                column[known] = _between_changes(known, column[known])
    if 1 < places < min(len(claims.live) / 2, _FEW):
        warn(
            f"the {len(claims.live)} traces of {path} have only {places} different positions, and "
            "are taken to move steadily between them; dx= would be more exact"
        )
    return replace(claims, **points)


def _between_changes(traces: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Where a rounded number changes, the truth is halfway between its two values."""
    change = np.flatnonzero(np.diff(values))
    marks, jumps = (traces[change] + traces[change + 1]) / 2, np.diff(values)[change]
    places = values[change] + jumps / 2
    # A long run at an end is a halt, over which the pace must not be kept up.
    slack = np.interp(traces, marks, abs(jumps)) / 2
    if change.size == 1:
        longer = abs(traces - marks).max()
        marks, places = np.append(marks, marks + longer), np.append(places, places + jumps)
    return between_marks(marks, places, traces[-1] + 1)[traces].clip(values - slack, values + slack)

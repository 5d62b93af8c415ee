"""What the trace headers of SEG-Y or SU claim about places, as lengths."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from imagewave.core._errors import warn
from imagewave.core._units import conversion
from imagewave.formats._angles import in_degrees, notation, on_ground
from imagewave.formats._centres import FARTHEST, vetted
from imagewave.formats._claims import POINTS, Claims
from imagewave.formats._geometry import varied
from imagewave.formats._segy_floats import at_a_steady_pace
from imagewave.formats._segy_words import Words, factor

_SORTING, _STACKED = 3229, 4
_PAIRS = {"source": ("sx", "sy"), "receiver": ("gx", "gy"), "centre": ("cdpx", "cdpy")}
_NAMED = _PAIRS | {"lines": ("iline", "xline")}
_NAMED_NUMBERS = {"offset": "offset", "cdp": "cdp", "shot": "fldr"}


def claims_of(
    word: Words, live: np.ndarray, unit: str, usual: Callable[[float], float] | None
) -> Claims:
    """In the ``unit`` that the headers' lengths have, which ``usual`` takes too."""
    origins = {name: word.where(*pair) for name, pair in _NAMED.items()}
    origins |= {name: word.where(own) for name, own in _NAMED_NUMBERS.items()}
    columns: dict[str, Any] = {name: word.point(*pair) for name, pair in _NAMED.items()}
    columns |= {name: word(own) for name, own in _NAMED_NUMBERS.items()}
    claims = Claims(
        live,
        channel=word("tracf"),
        source_elevation=word("selev"),
        receiver_elevation=word("gelev"),
        source_depth=word("sdepth"),
        uphole_time=word("sut"),
        stacked=word.layout.reel_word(_SORTING) == _STACKED,
        origins=origins,
        **columns,
    )
    code = float(np.median(word("counit")[live].tolist() or 0))
    written, tick = notation(code, claims, word.floats), float(np.median(factor(word("scalco"))))
    if not word.named.keys() & {*_PAIRS["centre"]} or word.floats:
        claims = replace(claims, usual=None if written else usual)
        claims = vetted(claims, word.layout.revision in (1, 2), tick, word.layout.path)
    claims = in_degrees(claims, written) if written else _with_divisor(claims, tick, word)
    if word.floats and not varied(claims.offset):
        claims = at_a_steady_pace(claims, word.layout.path)
    if written:
        claims = on_ground(claims, conversion("m", unit))
        origins = origins | {name: f"{origins[name]}, in {written}" for name in POINTS}
    return replace(claims, origins=origins, usual=usual)


def _with_divisor(claims: Claims, scalar: float, word: Words) -> Claims:
    moves = (np.diff(getattr(claims, name), axis=0) for name in POINTS)
    if scalar <= 1 or max(np.median(np.hypot(*m.T).tolist() or 0) for m in moves) <= FARTHEST:
        return claims
    warn(
        f"the coordinate scalar {scalar:g} of {word.layout.path} puts traces kilometres apart, "
        "so it is taken as a divisor; if that is wrong, give dx="
    )
    return claims.scaled(1 / scalar**2, POINTS)

"""Units of length, time and velocity, and the factors between them."""

import functools
import re
import unicodedata
from dataclasses import replace

from imagewave.core._grid import Axis

LIGHT = 2.99792458e8  # m/s
FOOT = 0.3048  # m
_SPELLINGS = {
    "km": "kilomet(re|er)s?",
    "m": "met(re|er)s?",
    "cm": "centimet(re|er)s?",
    "mm": "millimet(re|er)s?",
    "ft": "foot|feet|f",
    "kft": "kilofeet",
    "in": "inch(es)?",
    "yd": "yards?|yds",
    "s": "sec(ond)?s?",
    "ms": "(m|milli)sec(ond)?s?",
    "us": "μs|(u|μ|micro)sec(ond)?s?",
    "ns": "(n|nano)sec(ond)?s?",
    "ps": "(p|pico)sec(ond)?s?",
}
_METRES = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3}
_METRES |= {"ft": FOOT, "kft": 304.8, "in": 0.0254, "yd": 0.9144}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
_RATIOS = (
    r"(\w+?) *(?:/| per |_per_) *(\w+)",
    r"(\w+?)[ .·*⋅]+(\w+?)(?:\^|\*\*)?[({]?-1[)}]?",
    r"(k?m|ft)(s)\^?-1",
    r"(k?m|ft?)[p_](s)",
)


@functools.lru_cache
def symbol(unit: str) -> str | None:
    """The usual form of a unit, such as ``m/s`` for ``metres per second``; None if unknown."""
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").strip().lower().rstrip(".")
    for name, others in _SPELLINGS.items():
        if text == name or re.fullmatch(others, text):
            return name
    for pattern in _RATIOS:
        if found := re.fullmatch(pattern, text):
            top, bottom = map(symbol, found.groups())
            if top in _METRES and bottom in _SECONDS:
                return f"{top}/{bottom}"
    return None


def quantity(unit: str) -> str:
    """What a unit measures: ``length``, ``time`` or ``velocity``; empty if it is unknown."""
    name = symbol(unit)
    return "length" if name in _METRES else "time" if name in _SECONDS else "velocity" * bool(name)


def velocity_unit(time: Axis, space: Axis) -> str:
    """Such as ``km/s``; empty if either axis has no unit."""
    return f"{space.unit}/{time.unit}" if space.unit and time.unit else ""


def in_si(unit: str) -> float | None:
    """The size of a unit of length, time or velocity in m, s or m/s; None if unknown."""
    top, slash, bottom = (symbol(unit) or "").partition("/")
    if not slash:
        return _METRES.get(top) or _SECONDS.get(top)
    return _METRES[top] / _SECONDS[bottom]


def conversion(source: str, target: str) -> float:
    """The factor that takes values from one unit to another; 1 unless both are known."""
    a, b = in_si(source), in_si(target)
    return a / b if a and b else 1.0


def in_unit(axis: Axis, unit: str) -> Axis:
    """The same samples in another unit."""
    scale = conversion(axis.unit, unit)
    return replace(axis, o=axis.o * scale, d=axis.d * scale, unit=unit)

"""Units of length, time and velocity, and the factors between them."""

from dataclasses import replace

from imagewave.core._grid import Axis

LIGHT = 2.99792458e8  # m/s
_METRES = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "kft": 304.8}
_METRES |= dict.fromkeys(("metre", "metres", "meter", "meters"), 1.0)
_METRES |= dict.fromkeys(("foot", "feet"), _METRES["ft"])
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "ps": 1e-12}


def velocity_unit(time: Axis, space: Axis) -> str:
    """Such as ``km/s``; empty if either axis has no unit."""
    return f"{space.unit}/{time.unit}" if space.unit and time.unit else ""


def in_si(unit: str) -> float | None:
    """The size of a unit of length, time or velocity in m, s or m/s; None if unknown."""
    top, slash, bottom = unit.strip().lower().partition("/")
    if not slash:
        return _METRES.get(top) or _SECONDS.get(top)
    return _METRES[top] / _SECONDS[bottom] if top in _METRES and bottom in _SECONDS else None


def conversion(source: str, target: str) -> float:
    """The factor that takes values from one unit to another; 1 unless both are known."""
    a, b = in_si(source), in_si(target)
    return a / b if a and b else 1.0


def in_unit(axis: Axis, unit: str) -> Axis:
    """The same samples in another unit."""
    scale = conversion(axis.unit, unit)
    return replace(axis, o=axis.o * scale, d=axis.d * scale, unit=unit)

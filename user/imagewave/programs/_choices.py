"""Parameters that can be given in more than one way."""

from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid


def number_or_file(v0: float | None, velocity: Grid | None, default: Grid) -> Grid | float:
    """``v0=`` or ``velocity=FILE``; with neither, the input is itself the velocity."""
    if v0 is not None and velocity is not None:
        raise InputError("give v0= or velocity=FILE, not both")
    if v0 is not None:
        return v0
    if velocity is None and not default.data.min() > 0:
        raise InputError("the input is not a velocity, so give v0= or velocity=FILE")
    return default if velocity is None else velocity


def optional_axis(letter: str, n: int | None, o: float, d: float | None) -> Axis | None:
    """The axis of ``nz= oz= dz=`` and the like, or None if it is left to the default."""
    if n is not None and d is not None:
        return Axis(n, o, d)
    if n is not None or d is not None or o:
        raise InputError(f"give both n{letter}= and d{letter}=, or leave the axis to its default")
    return None

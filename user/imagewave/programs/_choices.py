"""Parameters that can be given in more than one way."""

from typing import Annotated, Literal

from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.programs._common import either_velocity

Method = Annotated[
    Literal["fourier", "fd", "stolt", "kirchhoff", "chebyshev"], "how the equation is solved"
]
Rays = Annotated[Literal["vertical", "image"], "image rays bend where velocity changes sideways"]
RayWidth = Annotated[
    float | None, "half-width of the average that bends image rays (default: depth/16)"
]


def number_or_file(v0: float | None, velocity: Grid | None, default: Grid) -> Grid | float:
    """``v0=`` or ``velocity=FILE``; with neither, the input is itself the velocity."""
    if v0 is None and velocity is None and default.data.min() > 0:
        return default
    return either_velocity(v0, velocity)


def optional_axis(letter: str, n: int | None, o: float, d: float | None) -> Axis | None:
    """The axis of ``nz= oz= dz=`` and the like, or None if it is left to the default."""
    if n is not None and d is not None:
        return Axis(n, o, d)
    if n is not None or d is not None or o:
        raise InputError(f"give both n{letter}= and d{letter}=, or leave the axis to its default")
    return None

"""Parameters that many programs share, so that each is worded once."""

from typing import Annotated

from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.programs._declare import Picks, Rank

Gathers = Annotated[Grid, "time-migrated gathers (t, h, x)", Rank(3)]
V0 = Annotated[float, "velocity that the input was migrated with"]
NV = Annotated[int, "number of velocities in the scan"]
OV = Annotated[float, "first velocity of the scan"]
DV = Annotated[float, "step of the scan; it may be negative"]
Half = Annotated[bool, "y if the offset axis is half-offset, n if it is full offset"]
Dmo = Annotated[bool, "residual DMO: y is exact for all dips, n is the method of Fomel (2003)"]
Target = Annotated[float, "the new velocity"]
ScanInput = Annotated[Grid, "scan of images (t, v, x[, y])", Rank(3)]
Constant = Annotated[float | None, "constant velocity; give this or velocity="]
Field = Annotated[Grid | None, "velocity v(t) or v(t, x); give this or v0=", Picks()]
Eta = Annotated[Grid | float, "anellipticity of long offsets, as sfmvaetapick finds it"]
Aperture = Annotated[float | None, "largest distance summed over; default: the whole line"]
Antialias = Annotated[bool, "remove the frequencies at which the summation is aliased"]


def either_velocity(v0: float | None, velocity: Grid | None) -> float | Grid:
    """The one of ``v0=`` and ``velocity=`` that was given."""
    if v0 is not None and velocity is None:
        return v0
    if velocity is not None and v0 is None:
        return velocity
    raise InputError("give exactly one of v0= (a constant) and velocity=FILE")

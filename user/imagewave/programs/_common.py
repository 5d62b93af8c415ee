"""Parameters that many programs share, so that each is worded once."""

from typing import Annotated

from imagewave.core._grid import Grid
from imagewave.programs._declare import Rank

Gathers = Annotated[Grid, "time-migrated gathers (t, h, x)", Rank(3)]
V0 = Annotated[float, "velocity that the input was migrated with"]
NV = Annotated[int, "number of velocities in the scan"]
OV = Annotated[float, "first velocity of the scan"]
DV = Annotated[float, "step of the scan; it may be negative"]
Half = Annotated[bool, "y if the offset axis is half-offset, n if it is full offset"]

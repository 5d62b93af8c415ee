"""Parameters that the wave-equation programs share."""

from typing import Annotated

from imagewave.core._grid import Axis, Grid
from imagewave.programs._declare import Picks, Rank

ZeroOffset = Annotated[Grid, "unmigrated zero-offset data (t, x)", Rank(2)]
Unmigrated = Annotated[Grid, "unmigrated data (t, x) or (t, h, x)", Rank(2)]
DepthImage = Annotated[Grid, "depth image (z, x)", Rank(2)]
Interval = Annotated[Grid, "interval velocity (z) or (z, x)", Picks()]
NT = Annotated[int, "number of time samples"]
DT = Annotated[float, "time step"]
TimeUnit = Annotated[str | None, "unit of time (default: that of the velocity's unit)"]
FMax = Annotated[float | None, "top frequency (default: from the data's band)"]
Known = Annotated[Grid | None, "mask (z, x): 1 where the velocity is known, as in water or salt"]
Smoothing = Annotated[
    float | None, "length over which the update varies (default: 4 mean depths of the events)"
]
Epsilon = Annotated[float, "weight of the Laplacian; larger gives a smoother, smaller update"]


def groups(values: list[float] | None, size: int) -> list[list[float]]:
    """A list of numbers, cut into so many for each thing that it describes."""
    return [values[k : k + size] for k in range(0, len(values), size)] if values else []


def time_axis(nt: int, dt: float, unit: str | None, velocity: Grid | None) -> Axis:
    """The axis of ``nt= dt= tunit=``."""
    implied = velocity.unit.partition("/")[2] if velocity else ""
    return Axis(nt, 0, dt, "Time", implied if unit is None else unit)

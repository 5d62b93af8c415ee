"""Parameters that the programs of gather iteration share."""

from typing import Annotated, Literal

from imagewave.core._grid import Grid
from imagewave.programs._declare import Former, Rank

Data = Annotated[Grid, "unmigrated gathers (t, h, x)", Rank(3)]
Count = Annotated[int, "most gathers to image; they are spaced evenly along the line"]
Stretch = Annotated[float, "mute where a wavelet is lengthened by more than this factor"]
Method = Annotated[
    Literal["characteristics", "implicit", "stepwise"],
    "exact curves; the paper's finite differences, refined; or those with one step a velocity",
]
Update = Annotated[
    Literal["slowness", "velocity"], "what is corrected: 1/v^2, or v^2 as in equation 30"
]
Reference = Annotated[
    float | None, "constant that a varying model is continued from; default: its median"
]
Vmin = Annotated[float | None, "least velocity; default: half of a constant start"]
Vmax = Annotated[float | None, "greatest velocity; default: 3.4 times a constant start"]
TimeSpacing = Annotated[
    float | None, "time between the spline's knots; default: four periods", Former("tspacing")
]
LateralSpacing = Annotated[
    float | None,
    "distance between the knots; default: half of the largest half-offset",
    Former("xspacing"),
]

from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.programs._declare import program


@program
def main(
    *,
    nt: Annotated[int, "number of time samples"],
    dt: Annotated[float, "time step"],
    nx: Annotated[int, "number of traces"],
    dx: Annotated[float, "distance between traces"],
    tunit: Annotated[str, "unit of time"] = "s",
    xunit: Annotated[str, "unit of distance"] = "km",
    frequency: Annotated[float | None, "of the Ricker wavelet; default: 0.1/dt"] = None,
    seed: Annotated[int, "seed of the beds' strengths"] = 0,
) -> Annotated[Grid, "time image (t, x)"]:
    """A test model with dipping beds, an unconformity, a fold and a fault."""
    time, midpoint = Axis(nt, 0, dt, unit=tunit), Axis(nx, 0, dx, unit=xunit)
    return iw.sigmoid_model(time, midpoint, frequency=frequency, seed=seed)

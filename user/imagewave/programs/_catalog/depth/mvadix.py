from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Picks, program


@program
def main(
    rms: Annotated[Grid, "rms or time-migration velocity (t[, x[, y]])", Picks()],
    *,
    uncertainty: Annotated[Grid | None, "its error; uncertain picks count less"] = None,
    resolution: Annotated[
        float | None, "thinnest layer to resolve, in time (default: an eighth of the record)"
    ] = None,
    width: Annotated[
        float | None, "half-width of the lateral average (default: half that layer's thickness)"
    ] = None,
    vmin: Annotated[float | None, "lowest result (default: half the lowest input)"] = None,
    vmax: Annotated[float | None, "highest result"] = None,
) -> Annotated[Grid, "interval velocity, on the same axes"]:
    """Regularised Dix inversion: interval velocity from rms velocity."""
    return iw.interval_velocity(
        rms, uncertainty=uncertainty, resolution=resolution, width=width, minimum=vmin, maximum=vmax
    )

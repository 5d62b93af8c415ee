from typing import Annotated, Literal

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Output, Rank, heavy_program


@heavy_program
def main(
    scan: Annotated[Grid, "semblance or focusing (t, v, x[, y])", Rank(3)],
    *,
    uncertainty: Annotated[Output | None, "standard error of the velocity"] = None,
    method: Annotated[
        Literal["surface", "sweep"], "one surface through the whole scan, or trace after trace"
    ] = "surface",
    smooth_t: Annotated[float | None, "smoothing length in time; default: from the scan"] = None,
    smooth_x: Annotated[float | None, "smoothing distance; default: from the scan"] = None,
    epsilon: Annotated[float | None, "vertical smoothness of the sweep; default: 0.1"] = None,
    lambda_: Annotated[float | None, "lateral continuity of the sweep; default: 0.1"] = None,
    vmin: Annotated[float | None, "lower edge of the fairway at time zero"] = None,
    vmax: Annotated[float | None, "upper edge of the fairway at time zero"] = None,
    gradient: Annotated[float, "rise of the fairway per unit of time"] = 0.0,
) -> Annotated[Grid, "velocity (t, x[, y])"]:
    """Pick a smooth velocity from a scan.

    The surface is finer than the scan's step and has no direction of sweep. The sweep is the
    method of Fomel (2003), equations 15 to 19. Picks on the edge of the scan draw a warning.

    With memory= the scan is read in tiles. The surface is held whole, at 100 bytes a node, with
    three nodes to a smoothing length on each axis.
    """
    picks = iw.pick_velocity(
        scan,
        method=method,
        smooth_t=smooth_t,
        smooth_x=smooth_x,
        epsilon=epsilon,
        lambda_=lambda_,
        vmin=vmin,
        vmax=vmax,
        gradient=gradient,
    )
    if uncertainty:
        uncertainty.write(picks.uncertainty)
    return picks.velocity

from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Output, Picks, program


@program
def main(
    velocity: Annotated[Grid, "time-migration velocity (t[, x])", Picks()],
    *,
    uncertainty: Annotated[Grid, "its standard deviation"],
    image: Annotated[Grid | None, "the time image, for its dips (default: level events)"] = None,
    dix: Annotated[Grid | None, "the interval velocity that depths are found with"] = None,
    tcorr: Annotated[
        float | None, "correlation time of errors (default: 0.3 of the record)"
    ] = None,
    xcorr: Annotated[float | None, "their correlation length (default: the record's depth)"] = None,
    resolution: Annotated[
        float | None, "thickness of a layer, in time (default: an eighth of the record)"
    ] = None,
    timing: Annotated[float, "standard deviation of time zero"] = 0.0,
    lateral: Annotated[Output | None, "standard deviation of the position along the line"] = None,
    interval: Annotated[Output | None, "standard deviation of a layer's interval velocity"] = None,
) -> Annotated[Grid, "standard deviation of depth, on the axes of the velocity"]:
    """Carry the error of a velocity into depth, position and interval velocity.

    The results are against time. sfmvatime2depth interpolation=linear takes them to depth.
    """
    errors = iw.position_uncertainty(
        velocity,
        uncertainty,
        image,
        interval=dix,
        correlation_time=tcorr,
        correlation_length=xcorr,
        resolution=resolution,
        timing=timing,
    )
    for output, grid in ((lateral, errors.lateral), (interval, errors.interval)):
        if output:
            output.write(grid)
    return errors.depth

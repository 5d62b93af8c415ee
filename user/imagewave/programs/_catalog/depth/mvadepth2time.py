from typing import Annotated, Literal

import imagewave as iw
from imagewave import Grid
from imagewave.programs._choices import number_or_file, optional_axis
from imagewave.programs._declare import Picks, program


@program
def main(
    data: Annotated[Grid, "image, gathers or velocity, with depth as its first axis", Picks()],
    *,
    velocity: Annotated[Grid | None, "interval velocity against depth", Picks()] = None,
    v0: Annotated[float | None, "a constant velocity instead"] = None,
    nt: Annotated[int | None, "number of times (default: enough for the record)"] = None,
    ot: Annotated[float, "first time"] = 0.0,
    dt: Annotated[float | None, "time step (default: nowhere coarser than the record)"] = None,
    interpolation: Annotated[
        Literal["auto", "sinc", "linear"], "auto is linear for positive input, such as a velocity"
    ] = "auto",
) -> Annotated[Grid, "the same against time"]:
    """Stretch from depth to two-way time, along vertical rays.

    With neither velocity= nor v0=, the input is an interval velocity and converts itself.
    """
    speed, time = number_or_file(v0, velocity, data), optional_axis("t", nt, ot, dt)
    return iw.depth_to_time(data, speed, time, interpolation=interpolation)

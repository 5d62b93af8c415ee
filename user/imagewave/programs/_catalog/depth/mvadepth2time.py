from typing import Annotated, Literal

import imagewave as iw
from imagewave import Grid
from imagewave.programs._choices import Rays, number_or_file, optional_axis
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
    rays: Rays = "vertical",
) -> Annotated[Grid, "the same against time"]:
    """Convert from depth to two-way time, along vertical rays or image rays.

    With neither velocity= nor v0=, the input is an interval velocity and converts itself.
    With rays=image it then becomes Dix's velocity, which includes the rays' spreading.
    """
    speed, time = number_or_file(v0, velocity, data), optional_axis("t", nt, ot, dt)
    return iw.depth_to_time(data, speed, time, interpolation=interpolation, rays=rays)

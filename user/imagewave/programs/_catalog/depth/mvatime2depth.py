from typing import Annotated, Literal

import imagewave as iw
from imagewave import Grid
from imagewave.programs._choices import Rays, RayWidth, number_or_file, optional_axis
from imagewave.programs._declare import Picks, program


@program
def main(
    data: Annotated[Grid, "image, gathers or velocity, with time as its first axis", Picks()],
    *,
    velocity: Annotated[Grid | None, "interval velocity against time", Picks()] = None,
    v0: Annotated[float | None, "a constant velocity instead"] = None,
    nz: Annotated[int | None, "number of depths (default: enough for the record)"] = None,
    oz: Annotated[float, "first depth"] = 0.0,
    dz: Annotated[float | None, "depth step (default: nowhere coarser than the record)"] = None,
    interpolation: Annotated[
        Literal["auto", "sinc", "linear"], "auto is linear for positive input, such as a velocity"
    ] = "auto",
    rays: Rays = "vertical",
    width: RayWidth = None,
) -> Annotated[Grid, "the same against depth"]:
    """Convert from two-way time to depth, along vertical rays or image rays.

    With neither velocity= nor v0=, the input is an interval velocity and converts itself.
    With rays=image the velocity is Dix's, and converts to the true one: the rays' spreading is
    taken out of it. A warning says where rays cross.
    """
    speed, depth = number_or_file(v0, velocity, data), optional_axis("z", nz, oz, dz)
    return iw.time_to_depth(data, speed, depth, interpolation=interpolation, rays=rays, width=width)

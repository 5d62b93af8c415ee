from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.programs._declare import Rank, program


@program
def main(
    image: Annotated[Grid, "image with subsurface half-offsets (z, h, x)", Rank(3)],
    *,
    na: Annotated[int, "number of angles"] = 31,
    oa: Annotated[float, "first angle, in degrees"] = 0.0,
    da: Annotated[float, "step between angles"] = 1.5,
) -> Annotated[Grid, "angle gathers (z, angle, x)"]:
    """Turn subsurface offsets into reflection angles."""
    return iw.angle_gathers(image, Axis(na, oa, da))

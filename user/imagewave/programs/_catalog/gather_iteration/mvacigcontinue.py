from typing import Annotated, Literal

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.programs._common import DV, NV, OV, V0, Half
from imagewave.programs._declare import Rank, heavy_program
from imagewave.programs._gathers import Method


@heavy_program
def main(
    gathers: Annotated[Grid, "migrated gathers (t, h, x) or (z, h, x)", Rank(3)],
    *,
    v0: V0,
    nv: NV,
    ov: OV,
    dv: DV,
    domain: Annotated[Literal["time", "depth"], "what the first axis is"] = "time",
    method: Method = "characteristics",
    half: Half = True,
) -> Annotated[Grid, "continued gathers (t, h, v, x)"]:
    """Continue each image gather alone to higher and lower velocities.

    Solves equation 22 (time) or 27 (depth) of Schleicher, Costa and Novais (2008). The event of a
    horizontal reflector is flat at the velocity of the medium above it.

    With memory= or scheduler=, the smallest block is one gather.
    """
    return iw.continue_image_gathers(
        gathers, v0, Axis(nv, ov, dv), domain=domain, method=method, half=half
    )

from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import V0, Gathers, Half, Target
from imagewave.programs._declare import heavy_program


@heavy_program
def main(
    gathers: Gathers, *, v0: V0, v: Target, half: Half = True
) -> Annotated[Grid, "gathers at the new velocity, on the same axes"]:
    """Residual NMO.

    An event at time t moves to sqrt(t^2 + 4 h^2 (1/v0^2 - 1/v^2)), on its own trace.
    """
    return iw.residual_nmo(gathers, v0, v, half=half)

from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import V0, Dmo, Gathers, Half, Target
from imagewave.programs._declare import heavy_program


@heavy_program
def main(
    gathers: Gathers, *, v0: V0, v: Target, dmo: Dmo = True, half: Half = True
) -> Annotated[Grid, "gathers at the new velocity, on the same axes"]:
    """Continue common-offset images to one velocity, without stacking."""
    return iw.remigrate_gathers(gathers, v0, v, dmo=dmo, half=half)

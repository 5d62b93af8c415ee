from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import Half, Target
from imagewave.programs._declare import Rank, heavy_program


@heavy_program
def main(
    gathers: Annotated[Grid, "unmigrated gathers (t, h, x) after NMO and DMO", Rank(3)],
    *,
    v0: Annotated[float, "velocity of the NMO that came before the DMO"],
    v: Target,
    nmo: Annotated[bool, "y to include the residual NMO, n if sfmvaresnmo has done it"] = False,
    half: Half = True,
) -> Annotated[Grid, "gathers at the new velocity, on the same axes"]:
    """Residual DMO.

    After sfmvaresnmo, it completes the cascade of inverse DMO, residual NMO and DMO.
    It moves dipping events only.
    """
    return iw.residual_dmo(gathers, v0, v, nmo=nmo, half=half)

from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.programs._common import DV, NV, OV, Gathers, Half
from imagewave.programs._declare import Output, heavy_program


@heavy_program
def main(
    gathers: Gathers,
    *,
    v0: Annotated[float, "velocity that the input was migrated with; 0 for plain CMP gathers"],
    nv: NV,
    ov: OV,
    dv: DV,
    semblance: Annotated[Output | None, "semblance across offsets (t, v, x)"] = None,
    half: Half = True,
    window: Annotated[float | None, "half-width of the semblance window; default: a period"] = None,
    stretch: Annotated[float, "largest factor by which a wavelet may be stretched"] = 2.0,
) -> Annotated[Grid, "stacked scan (t, v, x)"]:
    """Conventional velocity scan by residual normal moveout.

    Events do not move sideways as the velocity changes, so dip biases the result. Compare
    sfmvaprecontinue, which moves them, and sfmvadipscan, which corrects for the dip.
    """
    scan = iw.moveout_scan(gathers, v0, Axis(nv, ov, dv), half=half, window=window, stretch=stretch)
    if semblance:
        semblance.write(scan.semblance)
    return scan.stack

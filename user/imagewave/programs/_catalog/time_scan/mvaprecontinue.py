from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.programs._common import DV, NV, OV, V0, Dmo, Gathers, Half
from imagewave.programs._declare import Output, heavy_program


@heavy_program
def main(
    gathers: Gathers,
    *,
    v0: V0,
    nv: NV,
    ov: OV,
    dv: DV,
    dmo: Dmo = True,
    half: Half = True,
    semblance: Annotated[Output | None, "semblance across offsets, for sfmvapick"] = None,
    window: Annotated[float | None, "half-length in time of its window; default: a period"] = None,
    exact: Annotated[bool, "y to take its denominator from every offset, which is slow"] = False,
) -> Annotated[Grid, "scan of stacked images (t, v, x[, y])"]:
    """Velocity continuation of common-offset images, with stack and semblance.

    Gives the mean over offsets of what prestack migration would give at each velocity
    ov, ov + dv, ... Gathers (t, h, x, y) are taken to have their offsets along x.
    """
    velocities = Axis(nv, ov, dv, "Velocity")
    if not semblance:
        return iw.continue_gathers(gathers, v0, velocities, dmo=dmo, half=half)
    scan = iw.scan_gathers(gathers, v0, velocities, dmo=dmo, half=half, window=window, exact=exact)
    semblance.write(scan.semblance)
    return scan.stack

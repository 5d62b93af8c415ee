from typing import Annotated, Literal

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import V0, Gathers, Half
from imagewave.programs._declare import Output, heavy_program


@heavy_program
def main(
    gathers: Gathers,
    *,
    v0: V0,
    dip: Annotated[Output | None, "size of the dip in degrees (t0, x); NaN where unknown"] = None,
    coherence: Annotated[Output | None, "coherence (t0, x), from 0 to 1"] = None,
    moveout: Annotated[
        Literal["exact", "taylor", "flat"],
        "trial curves: the exact envelope, its series in the dip, or Al-Yahya's with no dip",
    ] = "exact",
    search: Annotated[
        Literal["events", "samples"],
        "once for each event; or as in the paper, at every time and on all offsets",
    ] = "events",
    slopes: Annotated[bool, "let the slope of the image guide the dip"] = True,
    gamma_min: Annotated[float, "smallest velocity ratio tried"] = 0.5,
    gamma_max: Annotated[float, "largest velocity ratio tried"] = 2.2,
    dip_max: Annotated[float, "largest dip tried, in degrees"] = 60.0,
    angle_max: Annotated[float, "largest angle of incidence used, in degrees"] = 65.0,
    window: Annotated[float | None, "length of the coherence window; default: two periods"] = None,
    stretch: Annotated[
        float, "largest factor by which migration may have stretched a wavelet"
    ] = 3.0,
    half: Half = True,
) -> Annotated[Grid, "gamma (t0, x): migration velocity over true velocity"]:
    """Find the velocity error and the dip of reflectors from their residual moveout.

    t0 is the true vertical time of a reflector. Gamma has meaning only where the coherence is
    high: sfmvadipupdate makes a velocity of it, and sfmvadippick follows one reflector.
    """
    scan = iw.dipscan(
        gathers,
        v0,
        moveout=moveout,
        search=search,
        slopes=slopes,
        gamma_min=gamma_min,
        gamma_max=gamma_max,
        dip_max=dip_max,
        angle_max=angle_max,
        window=window,
        stretch=stretch,
        half=half,
    )
    if dip:
        dip.write(scan.dip)
    if coherence:
        coherence.write(scan.coherence)
    return scan.gamma

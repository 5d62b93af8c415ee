from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.programs._common import DV, NV, OV, Half
from imagewave.programs._declare import Rank, program
from imagewave.programs._traces import Stretch


@program
def main(
    gathers: Annotated[Grid, "midpoint gathers (t, h, x), not corrected for moveout", Rank(3)],
    *,
    nv: NV,
    ov: OV,
    dv: DV,
    neta: Annotated[int, "number of values of eta"] = 16,
    oeta: Annotated[float, "the first"] = 0.0,
    deta: Annotated[float, "their step"] = 0.02,
    half: Half = True,
    stretch: Stretch = 1.5,
) -> Annotated[Grid, "semblance (t, v, eta, x)"]:
    """Scan long offsets in velocity and anellipticity."""
    return iw.eta_scan(
        gathers, Axis(nv, ov, dv), Axis(neta, oeta, deta), half=half, stretch=stretch
    )

from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.programs._choices import Method
from imagewave.programs._common import DV, NV, OV, V0
from imagewave.programs._declare import Rank, program


@program
def main(
    image: Annotated[Grid, "zero-offset depth image (z, x[, y])", Rank(2)],
    *,
    v0: V0,
    nv: NV,
    ov: OV,
    dv: DV,
    ellipticity: Annotated[float, "horizontal over vertical velocity, held fixed"] = 1.0,
    method: Method = "fourier",
) -> Annotated[Grid, "scan (z, v, x[, y])"]:
    """Depth remigration: the images at other constant (vertical) velocities."""
    return iw.continue_depth(image, v0, Axis(nv, ov, dv), ellipticity=ellipticity, method=method)

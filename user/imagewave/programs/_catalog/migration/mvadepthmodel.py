from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.programs._common import Aperture, Constant, Half, either_velocity
from imagewave.programs._declare import Rank, heavy_program
from imagewave.programs._depth import DepthModel, SectionOffset, TableSpacing


@heavy_program
def main(
    image: Annotated[Grid, "depth image (z, x) or (z, h, x)", Rank(2)],
    *,
    nt: Annotated[int, "number of time samples"],
    dt: Annotated[float, "time step"],
    ot: Annotated[float, "first time"] = 0.0,
    tunit: Annotated[str, "unit of time"] = "s",
    v0: Constant = None,
    velocity: DepthModel = None,
    h: SectionOffset = 0.0,
    half: Half = True,
    aperture: Aperture = None,
    spacing: TableSpacing = None,
) -> Annotated[Grid, "data (t, x) or (t, h, x)"]:
    """Kirchhoff modelling from depth, the adjoint of sfmvadepthmigrate."""
    model, time = either_velocity(v0, velocity), Axis(nt, ot, dt, unit=tunit)
    return iw.demigrate_depth(
        image, model, time, h=h, half=half, aperture=aperture, spacing=spacing
    )

from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.programs._declare import Rank, heavy_program


@heavy_program
def main(
    image: Annotated[Grid, "depth image (z, x), or with subsurface offsets (z, h, x)", Rank(2)],
    *,
    nrho: Annotated[int, "number of ratios"],
    orho: Annotated[float, "first ratio of the new slowness to the old"],
    drho: Annotated[float, "step between ratios; it may be negative"],
    shift: Annotated[
        bool, "y to move events to their new depth, n to change the focus alone"
    ] = False,
) -> Annotated[Grid, "images (z, rho, x), or (z, h, rho, x)"]:
    """Stolt residual migration over the slowness ratio rho.

    Data of 2000 m/s that were migrated at 1800 m/s focus at rho = 0.9.

    With memory= or scheduler=, a block is some ratios of the whole image. It holds about 32 bytes
    for each sample of the image, and twice that with offsets.
    """
    return iw.residual_migrate(image, Axis(nrho, orho, drho), shift=shift)

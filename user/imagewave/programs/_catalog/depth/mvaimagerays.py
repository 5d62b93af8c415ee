from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._choices import RayWidth
from imagewave.programs._declare import Output, Picks, program


@program
def main(
    dix: Annotated[Grid, "Dix velocity (t, x)", Picks()],
    *,
    width: RayWidth = None,
    x: Annotated[Output | None, "the position of each sample"] = None,
    z: Annotated[Output | None, "its depth"] = None,
    spreading: Annotated[Output | None, "the width of a tube of rays, 1 at the surface"] = None,
) -> Annotated[Grid, "the true interval velocity along the rays (t, x)"]:
    """Find the image rays of a Dix velocity: where each sample of a time image lies."""
    rays = iw.image_rays(dix, width=width)
    for output, grid in ((x, rays.x), (z, rays.z), (spreading, rays.spreading)):
        if output:
            output.write(grid)
    return rays.velocity

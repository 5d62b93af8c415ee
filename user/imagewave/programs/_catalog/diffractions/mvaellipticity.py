from typing import Annotated, Literal

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.programs._choices import Method
from imagewave.programs._declare import Rank, program


@program
def main(
    image: Annotated[Grid, "zero-offset depth image (z, x[, y])", Rank(2)],
    *,
    nkappa: Annotated[int, "number of ellipticities"],
    okappa: Annotated[float, "first ellipticity"],
    dkappa: Annotated[float, "step of the ellipticities; it may be negative"],
    kappa0: Annotated[float, "ellipticity that the input was migrated with"] = 1.0,
    fixed: Annotated[Literal["vertical", "horizontal"], "the velocity to hold"] = "horizontal",
    method: Method = "fourier",
) -> Annotated[Grid, "scan (z, kappa, x[, y])"]:
    """Continue a depth image in elliptic anisotropy.

    The ellipticity kappa is horizontal over vertical velocity. Holding the horizontal velocity
    only stretches depth, to tie a well. Holding the vertical one refocuses the image.
    """
    scan = Axis(nkappa, okappa, dkappa)
    return iw.continue_ellipticity(image, scan, start=kappa0, fixed=fixed, method=method)

from typing import Annotated

import imagewave as iw
from imagewave import Grid, InputError
from imagewave.programs._declare import program
from imagewave.programs._wave import DepthImage


@program
def main(
    image: DepthImage,
    *,
    pick: Annotated[Grid | None, "slowness ratio (z, x), as from sfmvapickrho"] = None,
    rho: Annotated[float | None, "one ratio instead"] = None,
    linear: Annotated[bool, "y for the derivative in rho, n for the plain difference"] = True,
    shift: Annotated[bool, "y to include the change of depth, as sfmvainvert needs"] = True,
) -> Annotated[Grid, "image perturbation (z, x)"]:
    """The change of an image that a slowness ratio calls for."""
    ratio = pick or rho
    if ratio is None or (pick and rho is not None):
        raise InputError("give either rho= or pick=FILE")
    return iw.image_perturbation(image, ratio, linear=linear, shift=shift)

from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.core._checks import laid_out
from imagewave.programs._common import Half
from imagewave.programs._declare import Rank, heavy_program
from imagewave.programs._wave import FMax, Interval, Unmigrated


@heavy_program
def main(
    change: Annotated[Grid, "slowness perturbation (z, x), or for adjoint=y an image's", Rank(2)],
    *,
    data: Unmigrated,
    velocity: Interval,
    adjoint: Annotated[bool, "y to apply the adjoint"] = False,
    fmax: FMax = None,
    half: Half = True,
) -> Annotated[
    Grid, "image perturbation (z, x) or (z, h, x), or for adjoint=y a gradient in slowness"
]:
    """The Born operator from slowness perturbation to image perturbation, or its adjoint."""
    depth = laid_out(change, "the perturbation", "z, x", "z, h, x").axes[0]
    operator = iw.BornOperator(data, velocity, depth=depth, fmax=fmax, half=half)
    return operator.apply(change, adjoint=adjoint)

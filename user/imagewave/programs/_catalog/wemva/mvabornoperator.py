from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Rank, heavy_program
from imagewave.programs._wave import FMax, Interval, ZeroOffset


@heavy_program
def main(
    change: Annotated[Grid, "slowness perturbation (z, x), or for adjoint=y an image's", Rank(2)],
    *,
    data: ZeroOffset,
    velocity: Interval,
    adjoint: Annotated[bool, "y to apply the adjoint"] = False,
    fmax: FMax = None,
) -> Annotated[Grid, "image perturbation (z, x), or for adjoint=y a gradient in slowness"]:
    """The Born operator from slowness perturbation to image perturbation, or its adjoint."""
    operator = iw.BornOperator(data, velocity, depth=change.axes[0], fmax=fmax)
    return operator.apply(change, adjoint=adjoint)

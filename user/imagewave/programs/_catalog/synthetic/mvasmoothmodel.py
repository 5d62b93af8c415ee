from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Picks, program


@program
def main(
    velocity: Annotated[Grid, "interval velocity (z, x)", Picks()],
    *,
    length: Annotated[float, "correlation length, in the unit of x"],
) -> Annotated[Grid, "smooth velocity (z, x)"]:
    """Smooth a model's slowness with the Gaussian exp(-r^2/length^2)."""
    return iw.smooth_model(velocity, length)

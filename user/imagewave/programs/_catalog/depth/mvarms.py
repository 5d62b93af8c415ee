from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Picks, program


@program
def main(
    interval: Annotated[Grid, "interval velocity (t[, x[, y]])", Picks()],
) -> Annotated[Grid, "rms velocity, on the same axes"]:
    """Rms velocity from interval velocity, both against two-way time."""
    return iw.rms_velocity(interval)

from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import Constant, Field, Gathers, Half, either_velocity
from imagewave.programs._declare import program
from imagewave.programs._gathers import (
    Stretch,
)


@program
def main(
    gathers: Gathers,
    *,
    v0: Constant = None,
    velocity: Field = None,
    stretch: Stretch = 1.5,
    half: Half = True,
) -> Annotated[Grid, "muted gathers"]:
    """Zero the early, far-offset samples that migration has stretched."""
    return iw.mute_stretch(gathers, either_velocity(v0, velocity), stretch=stretch, half=half)

from typing import Annotated

import imagewave as iw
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
) -> Annotated[str, "one number, from 0 to 1"]:
    """Measure how flat gathers are, by their semblance across offsets.

    The velocity only sets the stretch mute. Give the same one for gathers that are to be compared.
    """
    mute = either_velocity(v0, velocity)
    return f"{iw.gather_flatness(gathers, mute, stretch=stretch, half=half):.5f}\n"

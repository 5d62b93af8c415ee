from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import Aperture, Constant, Field, Half, either_velocity
from imagewave.programs._declare import heavy_program
from imagewave.programs._gathers import (
    Count,
    Data,
)


@heavy_program
def main(
    data: Data,
    *,
    v0: Constant = None,
    velocity: Field = None,
    count: Count = 95,
    aperture: Aperture = None,
    half: Half = True,
) -> Annotated[Grid, "time-migrated gathers (t, h, x)"]:
    """Time-migrate to evenly spaced image gathers only.

    This and flatten are the two steps of each round of iterate.
    """
    model = either_velocity(v0, velocity)
    return iw.image_gathers(data, model, count=count, aperture=aperture, half=half)

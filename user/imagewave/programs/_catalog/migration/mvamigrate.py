from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import (
    Antialias,
    Aperture,
    Constant,
    Eta,
    Field,
    Half,
    either_velocity,
)
from imagewave.programs._declare import Rank, heavy_program


@heavy_program
def main(
    data: Annotated[Grid, "data (t, x) or (t, h, x)", Rank(2)],
    *,
    v0: Constant = None,
    velocity: Field = None,
    half: Half = True,
    aperture: Aperture = None,
    antialias: Antialias = True,
    eta: Eta = 0.0,
) -> Annotated[Grid, "time-migrated image, on the same axes"]:
    """Kirchhoff time migration, offset by offset.

    Plane events keep their height and phase. Velocities are in the units of the axes.
    """
    model = either_velocity(v0, velocity)
    return iw.migrate(data, model, half=half, aperture=aperture, antialias=antialias, eta=eta)

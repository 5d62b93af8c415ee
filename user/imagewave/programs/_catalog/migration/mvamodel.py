from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid, InputError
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
    image: Annotated[Grid, "time image (t, x), or image gathers (t, h, x)", Rank(2)],
    *,
    v0: Constant = None,
    velocity: Field = None,
    nh: Annotated[int | None, "number of offsets; default: zero offset alone"] = None,
    oh: Annotated[float, "first offset"] = 0.0,
    dh: Annotated[float, "step between offsets"] = 0.0,
    half: Half = True,
    aperture: Aperture = None,
    antialias: Antialias = True,
    eta: Eta = 0.0,
) -> Annotated[Grid, "data (t, x), or with offsets (t, h, x)"]:
    """Kirchhoff time modelling, the adjoint of sfmvamigrate."""
    if (nh is None and (oh or dh)) or (nh is not None and nh > 1 and not dh):
        raise InputError("offsets need both nh= and dh=")
    return iw.demigrate(
        image,
        either_velocity(v0, velocity),
        offsets=None if nh is None else Axis(nh, oh, dh or 1.0),
        half=half,
        aperture=aperture,
        antialias=antialias,
        eta=eta,
    )

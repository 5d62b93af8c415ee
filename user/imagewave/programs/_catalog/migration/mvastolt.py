from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Rank, program


@program
def main(
    section: Annotated[Grid, "zero-offset data, or with model=y an image: (t, x[, y])", Rank(2)],
    *,
    v0: Annotated[float, "constant velocity"],
    model: Annotated[bool, "y for modelling, the adjoint of migration"] = False,
) -> Annotated[Grid, "time image, or with model=y data, on the same axes"]:
    """Stolt migration and modelling at zero offset."""
    return (iw.stolt_demigrate if model else iw.stolt_migrate)(section, v0)

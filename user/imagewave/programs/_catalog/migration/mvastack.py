from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Rank, heavy_program


@heavy_program
def main(
    gathers: Annotated[Grid, "gathers (t, h, x[, y])", Rank(3)],
) -> Annotated[Grid, "stack (t, x[, y])"]:
    """Mean over offset."""
    return iw.stack(gathers)

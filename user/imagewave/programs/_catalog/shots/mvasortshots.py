from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Rank, program


@program
def main(
    shots: Annotated[Grid, "shot records (t, receiver minus source, source)", Rank(3)],
) -> Annotated[Grid, "midpoint gathers (t, h, x)"]:
    """Sort shot records into midpoint gathers.

    Midpoints are spaced as the shots. Offsets that fall between them are interpolated.
    """
    return iw.sort_shots(shots)

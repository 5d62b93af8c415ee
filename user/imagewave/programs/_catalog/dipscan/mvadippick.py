from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Rank, program


@program
def main(
    gamma: Annotated[Grid, "velocity ratio (t0, x), from sfmvadipscan", Rank(2)],
    *,
    coherence: Annotated[Grid, "its coherence"],
    dip: Annotated[Grid | None, "its dip"] = None,
    intervals: Annotated[int, "number of pieces in the smoothing splines"] = 8,
) -> Annotated[str, "CSV with columns x,t0,gamma,dip,coherence,smooth_gamma,smooth_dip"]:
    """Pick the most coherent reflector of a dip scan, and smooth its ratio and dip.

    Outliers get no row, and an unknown dip is nan.
    """
    columns = vars(iw.pick_horizon(gamma, coherence, dip, intervals=intervals))
    rows = (
        ",".join(f"{value:.8g}" for value in row) for row in zip(*columns.values(), strict=True)
    )
    return "\n".join([",".join(columns), *rows]) + "\n"

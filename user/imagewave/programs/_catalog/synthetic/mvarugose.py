from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Output, program


@program
def main(
    *,
    seed: Annotated[int, "seed of the salt's shape and the beds"] = 0,
    sediment: Annotated[Output | None, "the smooth velocity, with the salt left out"] = None,
    regional: Annotated[Output | None, "the v(z) trend alone"] = None,
    water: Annotated[Output | None, "mask of the sea"] = None,
    overburden: Annotated[Output | None, "mask of the sediment above the salt"] = None,
) -> Annotated[Grid, "interval velocity (z, x) in m/s"]:
    """Make a marine model over salt with a rough top, 3.6 km by 1.4 km."""
    model = iw.rugose_salt(seed=seed)
    outputs = sediment, regional, water, overburden
    grids = model.sediment, model.regional, model.water, model.overburden
    for output, grid in zip(outputs, grids, strict=True):
        if output:
            output.write(grid)
    return model.velocity

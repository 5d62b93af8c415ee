from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import program


@program
def main(
    *, seed: Annotated[int, "seed of the beds' thickness and contrast"] = 0
) -> Annotated[Grid, "interval velocity (z, x) in m/s"]:
    """Make a model of thin folded beds cut by three faults, 5 km by 1.8 km."""
    return iw.faulted_model(seed=seed)

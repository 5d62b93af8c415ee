from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import program


@program
def main(
    data: Annotated[Grid, "data"],
    *,
    level: Annotated[float, "rms of the noise over rms of the data"],
    seed: Annotated[int, "seed of the random numbers"] = 0,
    white: Annotated[bool, "y for white noise, n for noise with the data's spectrum"] = False,
) -> Annotated[Grid, "noisy data, on the same axes"]:
    """Add Gaussian noise."""
    return iw.add_noise(data, level, seed=seed, white=white)

from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Output, program


@program
def main(
    *,
    nt: Annotated[int, "number of time samples in 2.4 s"] = 400,
    nx: Annotated[int, "number of traces in 6 km"] = 320,
    frequency: Annotated[float, "of the Ricker wavelet, in Hz"] = 16.0,
    seed: Annotated[int, "seed of the beds"] = 0,
    contrast: Annotated[float, "fraction by which the beds change the interval velocity"] = 0.0,
    rms: Annotated[Output | None, "time-migration velocity (t, x)"] = None,
    interval: Annotated[Output | None, "interval velocity (t, x)"] = None,
) -> Annotated[Grid, "time image (t, x)"]:
    """A synthetic marine line over a salt dome."""
    model = iw.salt_model(nt, nx, frequency=frequency, seed=seed, contrast=contrast)
    if rms:
        rms.write(model.rms)
    if interval:
        interval.write(model.interval)
    return model.image

from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import Constant, Field, either_velocity
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Samples, joined


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    v0: Constant = None,
    velocity: Field = None,
    nh: Annotated[int | None, "number of offsets; by default the fold, up to 24"] = None,
) -> Annotated[Grid, "gathers (t, h, x)"]:
    """Sort traces into regular midpoint gathers with no holes."""
    return iw.bin_traces(joined(samples, headers), either_velocity(v0, velocity), offsets=nh)

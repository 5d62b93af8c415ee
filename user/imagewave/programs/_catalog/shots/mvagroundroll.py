from typing import Annotated

import imagewave as iw
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Result, Samples, joined


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    velocities: Annotated[
        list[float] | None, "of waves without dispersion; by default found"
    ] = None,
) -> Result:
    """Subtract ground roll, air blast and other linear noise, aliased or not."""
    return iw.remove_linear_noise(joined(samples, headers), velocities).data

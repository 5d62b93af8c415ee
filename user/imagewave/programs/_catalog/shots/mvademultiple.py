from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Result, Samples, joined


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    velocity: Annotated[
        Grid | None, "the primaries' v(t) or v(t, x), for the Radon transform"
    ] = None,
) -> Result:
    """Suppress the multiples of a water layer, and events slower than the primaries."""
    return iw.suppress_multiples(joined(samples, headers), velocity).data

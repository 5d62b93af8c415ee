from typing import Annotated

import imagewave as iw
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Result, Samples, joined


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    v0: Annotated[float | None, "velocity of the first breaks; by default they are found"] = None,
    delay: Annotated[
        float | None, "how long after them the mute ends; by default 2.1 periods"
    ] = None,
) -> Result:
    """Mute the direct and the refracted waves."""
    return iw.mute_first_breaks(joined(samples, headers), v0, delay=delay).data

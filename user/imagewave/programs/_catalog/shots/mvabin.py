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
    nh: Annotated[int | None, "number of offsets; by default those recorded, up to 48"] = None,
    fill: Annotated[bool, "y to fill holes from other offsets, for an image only"] = False,
) -> Annotated[Grid, "gathers (t, h, x)"]:
    """Sort traces into regular midpoint gathers.

    Each offset is interpolated across short gaps from its own traces, and other holes stay zero, so
    a rough velocity does not come back from a scan. With fill=y it does.
    """
    speed = either_velocity(v0, velocity)
    return iw.bin_traces(joined(samples, headers), speed, offsets=nh, fill=fill)

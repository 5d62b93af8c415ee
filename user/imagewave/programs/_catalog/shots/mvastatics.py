from typing import Annotated

import imagewave as iw
from imagewave.programs._common import Constant, Field, either_velocity
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Result, Samples, Updated, joined, parted


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    v0: Constant = None,
    velocity: Field = None,
    limit: Annotated[float | None, "largest static of a station; by default a period"] = None,
    always: Annotated[bool, "apply them even if they do not help traces that are held out"] = False,
    updated: Updated = None,
) -> Result:
    """Surface-consistent residual statics, by the power of the stack."""
    traces, speed = joined(samples, headers), either_velocity(v0, velocity)
    return parted(iw.residual_statics(traces, speed, limit=limit, always=always), updated)

from typing import Annotated

import imagewave as iw
from imagewave.programs._common import Constant, Eta, Field, either_velocity
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Result, Samples, Stretch, joined


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    v0: Constant = None,
    velocity: Field = None,
    stretch: Stretch = 1.5,
    eta: Eta = 0.0,
    inverse: Annotated[bool, "put the moveout back"] = False,
) -> Result:
    """Normal moveout of traces at their own offsets, with a stretch mute."""
    traces, speed = joined(samples, headers), either_velocity(v0, velocity)
    return iw.correct_moveout(traces, speed, stretch=stretch, eta=eta, inverse=inverse).data

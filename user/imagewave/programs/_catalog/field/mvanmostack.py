from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import Constant, Eta, Field, either_velocity
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Samples, Stretch, joined


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    v0: Constant = None,
    velocity: Field = None,
    stretch: Stretch = 1.5,
    eta: Eta = 0.0,
) -> Annotated[Grid, "stack (t, x)"]:
    """Correct traces for moveout, and take their mean at each midpoint."""
    return iw.stack_traces(
        joined(samples, headers), either_velocity(v0, velocity), stretch=stretch, eta=eta
    )

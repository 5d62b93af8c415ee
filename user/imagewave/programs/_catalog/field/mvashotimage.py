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
    dip: Annotated[float, "steepest dip that is kept, in degrees"] = 60.0,
    stretch: Stretch = 1.5,
    eta: Eta = 0.0,
) -> Annotated[Grid, "image (t, x)"]:
    """Bin, time-migrate and stack traces, without smiles from their ends and holes."""
    traces, speed = joined(samples, headers), either_velocity(v0, velocity)
    return iw.migrate_traces(traces, speed, dip=dip, stretch=stretch, eta=eta)

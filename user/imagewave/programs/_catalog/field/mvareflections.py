from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Output, program
from imagewave.programs._traces import Headers, Samples, Stretch, joined


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    vmin: Annotated[float | None, "least velocity"] = None,
    vmax: Annotated[float | None, "greatest velocity"] = None,
    stretch: Stretch = 1.5,
    uncertainty: Annotated[Output | None, "one standard deviation (t, x)"] = None,
) -> Annotated[Grid, "time-migration velocity (t, x)"]:
    """Find the velocity from the moveout and the dip of primary reflections."""
    picks = iw.moveout_velocity(joined(samples, headers), vmin=vmin, vmax=vmax, stretch=stretch)
    if uncertainty:
        uncertainty.write(picks.uncertainty)
    return picks.velocity

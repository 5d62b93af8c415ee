from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import program


@program
def main(
    data: Annotated[Grid, "section (t, x) or gathers (t, h, x)"],
    *,
    power: Annotated[float | None, "multiply by this power of time"] = None,
    window: Annotated[float | None, "half-width of the rms; by default 4 periods"] = None,
) -> Annotated[Grid, "the gained data"]:
    """Amplify late times, alike on every trace.

    Without power=, the data are divided by their smoothed rms amplitude at each time.
    """
    return iw.gain(data, power=power, window=window)

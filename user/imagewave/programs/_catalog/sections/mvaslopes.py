from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import program


@program
def main(
    section: Annotated[Grid, "section (t, x)"],
    *,
    window: Annotated[float | None, "half-width of the fit in time; by default a period"] = None,
    width: Annotated[float | None, "its half-width along the line; 5 to 20 traces"] = None,
    niter: Annotated[int, "number of iterations"] = 5,
) -> Annotated[Grid, "slopes dt/dx, in the units of the axes"]:
    """Find local slopes by plane-wave destruction."""
    return iw.local_slopes(section, window=window, width=width, iterations=niter)

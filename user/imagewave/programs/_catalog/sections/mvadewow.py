from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import program


@program
def main(
    section: Annotated[Grid, "section (t, x) or gathers (t, h, x)"],
    *,
    window: Annotated[float | None, "half-width of the mean; by default 1.5 periods"] = None,
) -> Annotated[Grid, "the traces without their drift"]:
    """Remove the slow drift of radar traces."""
    return iw.dewow(section, window=window)

from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import program


@program
def main(
    section: Annotated[Grid, "unmigrated section (t, x)"],
    *,
    width: Annotated[float | None, "half-length of a reflection; 10 to 40 traces"] = None,
    slopes: Annotated[Grid | None, "slopes of the reflections; by default found"] = None,
) -> Annotated[Grid, "diffractions (t, x)"]:
    """Separate diffractions from reflections by plane-wave destruction."""
    return iw.separate_diffractions(section, width=width, slopes=slopes)

from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import program
from imagewave.programs._field import TZero


@program
def main(
    section: Annotated[Grid, "radar section (t, x)"],
    *,
    offset: Annotated[float, "antenna separation"] = 0.0,
    tzero: TZero = None,
) -> Annotated[Grid, "the section from time zero on"]:
    """Count time from the firing of the source.

    Unless tzero= is given, it is found from the direct wave.
    """
    return iw.correct_time_zero(section, offset=offset, tzero=tzero)

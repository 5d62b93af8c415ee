from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import program


@program
def main(
    section: Annotated[Grid, "section (t, x)"],
    *,
    until: Annotated[float | None, "time after which level events are kept"] = None,
) -> Annotated[Grid, "the section without its direct wave"]:
    """Remove the direct wave, and whatever else all traces share."""
    return iw.remove_direct_wave(section, until=until)

from typing import Annotated

import imagewave as iw
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Result, Samples, Updated, joined, parted


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    replacement: Annotated[float, "velocity between the ground and the datum"],
    datum: Annotated[float | None, "its elevation; by default the mean ground"] = None,
    updated: Updated = None,
) -> Result:
    """Elevation statics: move sources and receivers to a level datum."""
    return parted(iw.elevation_statics(joined(samples, headers), replacement, datum=datum), updated)

from typing import Annotated

import imagewave as iw
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Result, Samples, joined


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    low: Annotated[float, "low corner, in cycles per unit of time"] = 0.0,
    high: Annotated[float | None, "high corner; by default none"] = None,
) -> Result:
    """Keep a band of frequencies, with zero phase."""
    return iw.bandpass(joined(samples, headers), low, high).data

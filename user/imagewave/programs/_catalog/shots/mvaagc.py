from typing import Annotated

import imagewave as iw
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Result, Samples, joined


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    window: Annotated[float | None, "half-width of the rms; by default 5 periods"] = None,
) -> Result:
    """Divide each trace by its own running rms amplitude."""
    return iw.agc(joined(samples, headers), window).data

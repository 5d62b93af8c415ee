from typing import Annotated

import imagewave as iw
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Result, Samples, joined


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    threshold: Annotated[float, "how many times the usual amplitude is a burst"] = 3.0,
) -> Result:
    """Damp what is far louder, in its octave and at its time, than the rest of its shot."""
    return iw.suppress_bursts(joined(samples, headers), threshold).data

from typing import Annotated

import imagewave as iw
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Result, Samples, joined


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    gap: Annotated[float | None, "prediction distance; by default a period"] = None,
    length: Annotated[float | None, "length of the filter; by default 4 periods"] = None,
    prewhitening: Annotated[float, "part of the power added as white noise"] = 0.01,
) -> Result:
    """Predictive deconvolution, with one filter for each shot."""
    return iw.deconvolve(
        joined(samples, headers), gap, length=length, prewhitening=prewhitening
    ).data

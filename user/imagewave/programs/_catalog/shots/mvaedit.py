from typing import Annotated

import imagewave as iw
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Result, Samples, joined


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
    spikes: Annotated[bool, "replace spikes"] = True,
    hum: Annotated[bool, "subtract steady sinusoids"] = True,
    noisy: Annotated[bool, "kill traces far louder than their neighbours"] = True,
) -> Result:
    """Mend spiky and humming traces, and kill dead and noisy ones."""
    return iw.edit_traces(joined(samples, headers), spikes=spikes, hum=hum, noisy=noisy).data

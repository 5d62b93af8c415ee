from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import program


@program
def main(data: Annotated[Grid, "data"]) -> Annotated[Grid, "amplitude against frequency"]:
    """Amplitude spectrum along the first axis: the rms over all traces."""
    return iw.amplitude_spectrum(data)

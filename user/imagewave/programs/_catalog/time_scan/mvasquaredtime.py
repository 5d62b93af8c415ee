from typing import Annotated

import imagewave as iw
from imagewave import Grid, InputError
from imagewave.programs._declare import Output, Rank, program


@program
def main(
    section: Annotated[Grid, "section (t, x)", Rank(2)],
    *,
    n: Annotated[int | None, "samples of squared time; default: twice those of time"] = None,
    spectrum: Annotated[Output | None, "real part of the result's 2-D Fourier transform"] = None,
    filter: Annotated[Output | None, "real part of the phase shift, on the same axes"] = None,
    v0: Annotated[float, "velocity that the filter starts from"] = 0.0,
    v: Annotated[float | None, "velocity that the filter continues to"] = None,
) -> Annotated[Grid, "section (t squared, x)"]:
    """Stretch to squared time, where continuation is a phase shift."""
    stretched = iw.stretch_squared(section, samples=n)
    if spectrum:
        spectrum.write(iw.fk_spectrum(stretched))
    if filter:
        if v is None:
            raise InputError("filter= needs v=, the velocity to continue to")
        filter.write(iw.continuation_filter(iw.fk_spectrum(stretched), v0, v))
    return stretched

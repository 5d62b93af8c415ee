from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import Constant, Field, Gathers, Half, either_velocity
from imagewave.programs._declare import Output, program
from imagewave.programs._gathers import (
    LateralSpacing,
    Method,
    Reference,
    Stretch,
    TimeSpacing,
    Update,
    Vmax,
    Vmin,
)


@program
def main(
    gathers: Gathers,
    *,
    v0: Constant = None,
    velocity: Field = None,
    update: Update = "slowness",
    reference: Reference = None,
    vmin: Vmin = None,
    vmax: Vmax = None,
    dv: Annotated[float | None, "step of the scan; default: from the period and offsets"] = None,
    stretch: Stretch = 1.5,
    time_spacing: TimeSpacing = None,
    lateral_spacing: LateralSpacing = None,
    method: Method = "characteristics",
    half: Half = True,
    semblance: Annotated[Output | None, "flatness (t, v, x) of the continued gathers"] = None,
    picks: Annotated[Output | None, "flattening velocity (t, x), before its correction"] = None,
    confidence: Annotated[Output | None, "weight (t, x) of each pick"] = None,
) -> Annotated[Grid, "new migration velocity (t, x)"]:
    """Find the velocity that would flatten gathers: one round of iterate.

    Give the velocity that they were migrated with. They are continued in velocity, the flattest
    is picked at each time, and B-splines are fitted to the corrected picks.
    """
    found = iw.flatten_gathers(
        gathers,
        either_velocity(v0, velocity),
        update=update,
        reference=reference,
        vmin=vmin,
        vmax=vmax,
        step=dv,
        stretch=stretch,
        time_spacing=time_spacing,
        lateral_spacing=lateral_spacing,
        method=method,
        half=half,
    )
    if semblance:
        semblance.write(found.semblance)
    if picks:
        picks.write(found.picks)
    if confidence:
        confidence.write(found.confidence)
    return found.velocity

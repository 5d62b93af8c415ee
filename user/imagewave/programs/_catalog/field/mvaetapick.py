from pathlib import Path
from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import Half
from imagewave.programs._declare import Output, Rank, program
from imagewave.programs._traces import Stretch, joined


@program
def main(
    data: Annotated[Grid, "unmigrated gathers (t, h, x), or traces (t, trace)", Rank(2)],
    *,
    eta: Annotated[Output, "the anellipticity (t, x)"],
    headers: Annotated[Path | None, "table of the headers, if the input is traces"] = None,
    vmin: Annotated[float | None, "least velocity"] = None,
    vmax: Annotated[float | None, "greatest velocity"] = None,
    stretch: Stretch = 1.5,
    half: Half = True,
    uncertainty: Annotated[Output | None, "one standard deviation of the velocity"] = None,
    etaerror: Annotated[Output | None, "one standard deviation of eta"] = None,
) -> Annotated[Grid, "time-migration velocity (t, x)"]:
    """Find the velocity and the anellipticity eta from reflections with long offsets.

    Give both to sfmvamigrate, sfmvashotimage or sfmvanmo.
    """
    if not headers and data.axes[1].label == "Trace":
        raise iw.InputError("these are traces, and not gathers; give their table as headers=")
    given = joined(data, headers) if headers else data
    picks = iw.pick_eta(given, vmin=vmin, vmax=vmax, stretch=stretch, half=half)
    eta.write(picks.eta)
    for output, grid in ((uncertainty, picks.uncertainty), (etaerror, picks.eta_uncertainty)):
        if output:
            output.write(grid)
    return picks.velocity

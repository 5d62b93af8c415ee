from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._choices import optional_axis
from imagewave.programs._declare import Output, Picks, Rank, heavy_program
from imagewave.programs._wave import DT, NT, TimeUnit, time_axis


@heavy_program
def main(
    velocity: Annotated[Grid, "interval velocity (z, x)", Rank(2), Picks()],
    *,
    nt: NT,
    dt: DT,
    frequency: Annotated[float, "peak of the Ricker wavelet"],
    nh: Annotated[int | None, "number of half-offsets (default: zero offset alone)"] = None,
    oh: Annotated[float, "first half-offset"] = 0.0,
    dh: Annotated[float | None, "step between them, a multiple of the trace spacing"] = None,
    reflectivity: Annotated[Grid | None, "exploding reflectors (z, x), in place of shots"] = None,
    section: Annotated[Output | None, "the gathers' first offset alone (t, x)"] = None,
    tunit: TimeUnit = None,
) -> Annotated[Grid, "data (t, x), or with offsets (t, h, x)"]:
    """Two-way acoustic modelling by finite differences, with a shot at every trace."""
    time, offsets = time_axis(nt, dt, tunit, velocity), optional_axis("h", nh, oh, dh)
    data = iw.finite_difference_data(
        velocity, time, frequency, offsets=offsets, reflectivity=reflectivity
    )
    if section:
        section.write(Grid(data.data[:, 0], data.axes[::2]) if offsets else data)
    return data

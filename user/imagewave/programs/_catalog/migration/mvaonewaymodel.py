from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import either_velocity
from imagewave.programs._declare import Picks, Rank, heavy_program
from imagewave.programs._wave import DT, NT, TimeUnit, time_axis


@heavy_program
def main(
    image: Annotated[Grid, "reflectivity (z, x)", Rank(2)],
    *,
    nt: NT,
    dt: DT,
    velocity: Annotated[Grid | None, "interval velocity (z) or (z, x)", Picks()] = None,
    v0: Annotated[float | None, "a constant velocity instead"] = None,
    frequency: Annotated[float | None, "peak of a Ricker wavelet (default: no wavelet)"] = None,
    fmax: Annotated[float | None, "top frequency (default: 3 times the peak, or Nyquist)"] = None,
    references: Annotated[list[float] | None, "reference velocities (default: 8% apart)"] = None,
    tunit: TimeUnit = None,
) -> Annotated[Grid, "zero-offset data (t, x)"]:
    """One-way zero-offset modelling, the adjoint of sfmvaoneway."""
    return iw.one_way_model(
        image,
        either_velocity(v0, velocity),
        time_axis(nt, dt, tunit, velocity),
        frequency=frequency,
        fmax=fmax,
        references=references,
    )

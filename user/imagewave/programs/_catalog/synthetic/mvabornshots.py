from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.core._checks import laid_out
from imagewave.programs._declare import Picks, heavy_program


@heavy_program
def main(
    velocity: Annotated[Grid, "interval velocity (z, x)", Picks()],
    *,
    background: Annotated[Grid, "smooth velocity (z, x) that guides the waves", Picks()],
    frequency: Annotated[float, "peak frequency of the Ricker wavelet"],
    nt: Annotated[int, "number of time samples"],
    dt: Annotated[float, "time step, in the time unit of the velocity"],
    ns: Annotated[int, "number of shots"],
    os: Annotated[float, "position of the first shot"],
    ds: Annotated[float, "step between shots"],
    nr: Annotated[int, "number of receivers of each shot"],
    or_: Annotated[float, "first receiver's position minus the shot's"],
    dr: Annotated[float, "step between receivers; it may be negative"],
) -> Annotated[Grid, "shot records (t, offset, shot)"]:
    """Model shot records by single scattering in a smooth background (ray-Born).

    What scatters is the difference between the velocity and the background. Lengths are in the
    unit of the model's x.
    """
    length = laid_out(velocity, "the velocity", "z", "z, x").axes[-1].unit
    time = Axis(nt, 0, dt, "Time", velocity.unit.partition("/")[2])
    offsets, shots = Axis(nr, or_, dr, "Offset", length), Axis(ns, os, ds, "Shot", length)
    return iw.born_shots(velocity, background, time, offsets, shots, frequency)

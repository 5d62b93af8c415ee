from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._choices import optional_axis
from imagewave.programs._common import Half, either_velocity
from imagewave.programs._declare import Picks, heavy_program
from imagewave.programs._wave import FMax, Unmigrated


@heavy_program
def main(
    data: Unmigrated,
    *,
    velocity: Annotated[Grid | None, "interval velocity (z) or (z, x)", Picks()] = None,
    v0: Annotated[float | None, "a constant velocity instead"] = None,
    nz: Annotated[int | None, "number of depths (default: those of the velocity)"] = None,
    oz: Annotated[float, "first depth"] = 0.0,
    dz: Annotated[float | None, "depth step"] = None,
    fmax: FMax = None,
    references: Annotated[list[float] | None, "reference velocities (default: 8% apart)"] = None,
    half: Half = True,
) -> Annotated[Grid, "image (z, x), or with subsurface half-offsets (z, h, x)"]:
    """One-way depth migration, by split-step extrapolation with several reference velocities.

    sfmvaangles turns the subsurface offsets of a prestack image into angles.
    """
    return iw.one_way_migrate(
        data,
        either_velocity(v0, velocity),
        depth=optional_axis("z", nz, oz, dz),
        fmax=fmax,
        references=references,
        half=half,
    )

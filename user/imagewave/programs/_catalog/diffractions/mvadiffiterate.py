from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._choices import optional_axis
from imagewave.programs._common import Constant, either_velocity
from imagewave.programs._declare import Output, Rank, program
from imagewave.programs._depth import (
    DZ,
    NZ,
    OZ,
    Aperture,
    DepthModel,
    HalfOffset,
    Kinematics,
    ModelKind,
    diffractor_table,
)


@program
def main(
    data: Annotated[Grid, "common-offset section (t, x)", Rank(2)],
    *,
    h: HalfOffset,
    v0: Constant = None,
    velocity: DepthModel = None,
    niter: Annotated[int, "number of iterations"] = 2,
    kinematics: Kinematics = "exact",
    aperture: Aperture = "balanced",
    model: ModelKind = "linear",
    nz: NZ = None,
    oz: OZ = 0.0,
    dz: DZ = None,
    table: Annotated[Output | None, "CSV of the last iteration's diffractors"] = None,
) -> Annotated[Grid, "interval velocity (z, x), wider than the section by h at each side"]:
    """Migrate to depth, find diffractors and update the velocity, in turn."""
    start, depth = either_velocity(v0, velocity), optional_axis("z", nz, oz, dz)
    result, found = iw.iterate_diffractors(
        data,
        start,
        h,
        depth,
        iterations=niter,
        kinematics=kinematics,
        aperture=aperture,
        model=model,
    )
    if table:
        table.write(diffractor_table(found))
    return result

from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.programs._choices import Method
from imagewave.programs._common import DV, NV, OV
from imagewave.programs._declare import Output, Rank, heavy_program


@heavy_program
def main(
    section: Annotated[Grid, "zero-offset section (t, x[, y])", Rank(2)],
    *,
    v0: Annotated[float, "velocity that the input was migrated with; 0 if it is unmigrated"],
    nv: NV,
    ov: OV,
    dv: DV,
    method: Method = "fourier",
    steps: Annotated[int | None, "for fd: fixed number of steps, on the data's own grid"] = None,
    plain: Annotated[bool, "for fd: y for the paper's scheme, which disperses more"] = False,
    focus: Annotated[Output | None, "local focusing (t, v, x[, y]), for sfmvapick"] = None,
) -> Annotated[Grid, "scan of images (t, v, x[, y])"]:
    """Velocity continuation of a zero-offset section.

    Gives the image that migration would give at each velocity ov, ov + dv, ...
    """
    scan = iw.continue_section(
        section, v0, Axis(nv, ov, dv, "Velocity"), method=method, steps=steps, plain=plain
    )
    if focus:
        focus.write(iw.focusing(scan))
    return scan

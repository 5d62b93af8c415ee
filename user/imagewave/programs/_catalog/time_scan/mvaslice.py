from typing import Annotated, Literal

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import ScanInput
from imagewave.programs._declare import Picks, heavy_program


@heavy_program
def main(
    scan: ScanInput,
    *,
    pick: Annotated[Grid, "velocity (t, x[, y])", Picks()],
    interpolation: Annotated[Literal["cubic", "linear"], "between velocities"] = "cubic",
) -> Annotated[Grid, "image (t, x[, y])"]:
    """Cut a focused image out of a scan, along the picked velocity."""
    return iw.slice_scan(scan, pick, interpolation=interpolation)

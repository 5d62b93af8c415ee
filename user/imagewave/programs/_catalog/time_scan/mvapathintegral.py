from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import ScanInput
from imagewave.programs._declare import Rank, heavy_program


@heavy_program
def main(
    scan: ScanInput,
    *,
    focus: Annotated[Grid | None, "focusing or semblance to weight the sum by", Rank(3)] = None,
    taper: Annotated[float, "part of the scan at each end that is tapered"] = 0.25,
    power: Annotated[float, "of the focusing in the weight"] = 4.0,
) -> Annotated[Grid, "image (t, x[, y])"]:
    """An image without picking: the weighted sum over a scan.

    Diffractions are imaged at their apexes, whatever their velocity within the scan.
    """
    return iw.path_integral(scan, focus, taper=taper, power=power)

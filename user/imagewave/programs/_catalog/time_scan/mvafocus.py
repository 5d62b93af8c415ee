from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import ScanInput
from imagewave.programs._declare import heavy_program


@heavy_program
def main(
    scan: ScanInput,
    *,
    window: Annotated[float | None, "half-length in time; default: 3 periods"] = None,
    width: Annotated[float | None, "half-width along x; default: window times velocity"] = None,
) -> Annotated[Grid, "focusing, on the same axes"]:
    """Local focusing (varimax) of a scan, for picking zero-offset data.

    With memory= the scan is read in tiles. The smallest is three half-widths across,
    at one velocity.
    """
    return iw.focusing(scan, window=window, width=width)

from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._choices import optional_axis
from imagewave.programs._common import Aperture, Constant, Half, either_velocity
from imagewave.programs._declare import Rank, heavy_program
from imagewave.programs._depth import DZ, NZ, OZ, DepthModel, SectionOffset, TableSpacing


@heavy_program
def main(
    data: Annotated[Grid, "data (t, x) or (t, h, x)", Rank(2)],
    *,
    v0: Constant = None,
    velocity: DepthModel = None,
    h: SectionOffset = 0.0,
    nz: NZ = None,
    oz: OZ = 0.0,
    dz: DZ = None,
    half: Half = True,
    aperture: Aperture = None,
    spacing: TableSpacing = None,
) -> Annotated[Grid, "depth image (z, x) or (z, h, x)"]:
    """Kirchhoff depth migration, offset by offset, with eikonal traveltimes."""
    model, depth = either_velocity(v0, velocity), optional_axis("z", nz, oz, dz)
    return iw.migrate_depth(data, model, depth, h=h, half=half, aperture=aperture, spacing=spacing)

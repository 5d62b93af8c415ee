from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.programs._declare import program
from imagewave.programs._wave import groups


@program
def main(
    *,
    nz: Annotated[int, "number of depths"],
    dz: Annotated[float, "depth step"],
    v0: Annotated[float, "velocity at x = z = 0"],
    nx: Annotated[int, "number of traces"] = 1,
    dx: Annotated[float, "distance between traces"] = 1.0,
    ox: Annotated[float, "position of the first trace"] = 0.0,
    gx: Annotated[float, "gradient along x"] = 0.0,
    gz: Annotated[float, "gradient in depth"] = 0.0,
    unit: Annotated[str, "unit of velocity, such as m/s or m/ns; it sets that of the axes"] = "",
    lenses: Annotated[
        list[float] | None, "x,z,half-width,half-height,relative change of each"
    ] = None,
    layers: Annotated[
        list[float] | None, "top at x=0,dz/dx,thickness,relative change of each"
    ] = None,
) -> Annotated[Grid, "interval velocity (z, x)"]:
    """Make the velocity v0 + gx*x + gz*z, with any lenses and layers, as for sfmvawemva."""
    length = unit.partition("/")[0]
    depth, lateral = Axis(nz, 0, dz, "Depth", length), Axis(nx, ox, dx, "Midpoint", length)
    return iw.linear_velocity(
        depth,
        lateral,
        v0,
        gx=gx,
        gz=gz,
        unit=unit,
        lenses=groups(lenses, 5),
        layers=groups(layers, 4),
    )

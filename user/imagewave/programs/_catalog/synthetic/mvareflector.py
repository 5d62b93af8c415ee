from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid, InputError
from imagewave.programs._declare import program


@program
def main(
    *,
    nt: Annotated[int, "number of time samples"],
    dt: Annotated[float, "time step"],
    nx: Annotated[int, "number of traces"],
    dx: Annotated[float, "distance between traces"],
    x: Annotated[list[float], "positions of the reflector's corners, rising"],
    z: Annotated[list[float], "their depths"],
    v0: Annotated[float, "velocity above the reflector"],
    frequency: Annotated[float, "peak frequency of the Ricker wavelet"],
    ox: Annotated[float, "position of the first trace"] = 0.0,
    rounding: Annotated[float, "width over which each corner is rounded"] = 0.0,
    nh: Annotated[int | None, "number of half-offsets, each with its stretched wavelet"] = None,
    oh: Annotated[float, "first half-offset"] = 0.0,
    dh: Annotated[float, "step between half-offsets"] = 0.0,
    tunit: Annotated[str, "unit of time"] = "s",
    xunit: Annotated[str, "unit of distance"] = "km",
) -> Annotated[Grid, "time image (t, x), or with nh= image gathers (t, h, x), for sfmvamodel"]:
    """A test model with one reflector, straight between corners and level beyond them."""
    if len(x) != len(z):
        raise InputError(f"x= has {len(x)} values and z= has {len(z)}; give a depth for each x")
    if (nh is None and (oh or dh)) or (nh is not None and nh > 1 and not dh):
        raise InputError("offsets need both nh= and dh=")
    offsets = None if nh is None else Axis(nh, oh, dh or 1.0)
    time, midpoint = Axis(nt, 0, dt, "Time", tunit), Axis(nx, ox, dx, "Midpoint", xunit)
    corners = list(zip(x, z, strict=True))
    return iw.reflector_model(
        time, midpoint, corners, v0, frequency, rounding=rounding, offsets=offsets
    )

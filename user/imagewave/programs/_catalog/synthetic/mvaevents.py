from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid, InputError
from imagewave.core._checks import check_positive
from imagewave.programs._declare import program


@program
def main(
    *,
    nt: Annotated[int, "number of time samples"],
    dt: Annotated[float, "time step"],
    nx: Annotated[int, "number of traces"],
    dx: Annotated[float, "distance between traces"],
    nh: Annotated[int | None, "number of half-offsets; default: a zero-offset section"] = None,
    oh: Annotated[float, "first half-offset"] = 0.0,
    dh: Annotated[float, "step between half-offsets"] = 0.0,
    spikes: Annotated[list[float] | None, "x,t of each spike"] = None,
    points: Annotated[list[float] | None, "x,z of each diffractor"] = None,
    planes: Annotated[list[float] | None, "x,z,dip in degrees of each plane"] = None,
    v0: Annotated[float | None, "velocity, for points and planes"] = None,
    frequency: Annotated[float | None, "of the Ricker wavelet; default: 0.1/dt"] = None,
    tunit: Annotated[str, "unit of time"] = "s",
    xunit: Annotated[str, "unit of distance"] = "km",
) -> Annotated[Grid, "data (t, x), or with offsets (t, h, x)"]:
    """Spikes, diffractions and plane reflections, written from their analytic times."""
    check_positive(dt, "dt")
    check_positive(abs(dx), "the size of dx")
    axes = [Axis(nt, 0, dt, "Time", tunit), Axis(nx, 0, dx, "Midpoint", xunit)]
    if nh is not None or oh or dh:
        if nh is None or (nh > 1 and not dh):
            raise InputError("offsets need nh=, and for more than one dh= as well")
        axes.insert(1, Axis(nh, oh, dh or 1.0, "Half-offset", xunit))
    frequency = 0.1 / dt if frequency is None else frequency
    grid = iw.spike_data(axes, _groups(spikes, 2, "spikes"), frequency)
    if points or planes:
        if v0 is None:
            raise InputError("points= and planes= need the velocity v0=")
        grid.data[...] += iw.diffraction_data(
            axes, _groups(points, 2, "points"), v0, frequency
        ).data
        grid.data[...] += iw.plane_data(axes, _groups(planes, 3, "planes"), v0, frequency).data
    return grid


def _groups(values: list[float] | None, size: int, name: str) -> list[list[float]]:
    values = values or []
    if len(values) % size:
        raise InputError(f"{name}= takes {size} numbers for each event; got {len(values)} in all")
    return [values[start : start + size] for start in range(0, len(values), size)]

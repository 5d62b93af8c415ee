from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.core._checks import laid_out
from imagewave.programs._common import either_velocity
from imagewave.programs._declare import Output, Rank, heavy_program
from imagewave.programs._depth import (
    Aperture,
    DepthModel,
    HalfOffset,
    Kinematics,
    as_csv,
    diffractor_table,
    read_events,
)


@heavy_program
def main(
    image: Annotated[Grid, "common-offset depth image (z, x)", Rank(2)],
    *,
    h: HalfOffset,
    v0: Annotated[float | None, "constant velocity that the image was migrated with"] = None,
    velocity: DepthModel = None,
    kinematics: Kinematics = "exact",
    aperture: Aperture = "balanced",
    narrowest: Annotated[float | None, "least width for aperture=best; default: automatic"] = None,
    picks: Annotated[Path | None, "table of x, z and event, to use instead of a search"] = None,
    vmin: Annotated[float | None, "least mean velocity to search; default: 0.6 v0"] = None,
    vmax: Annotated[float | None, "greatest mean velocity to search; default: 1.8 v0"] = None,
    focused: Annotated[bool, "also list diffractions that are in focus, as when iterating"] = False,
    fits: Annotated[Output | None, "CSV of the fitted hyperbolas and ellipses"] = None,
    trajectories: Annotated[Output | None, "CSV of points along the trajectories"] = None,
) -> Annotated[str, "CSV with the columns x,z,velocity,scatter"]:
    """Find unfocused diffractions, and the position and velocity at which each one focuses.

    The velocity is the mean above the diffractor. The scatter is the rms distance by which the
    remigration trajectories miss their focus. Lengths are in the unit of the x axis. With no
    diffractions the table has only its headings, and a warning says why.

    The search cannot be cut into blocks. It refuses an image that needs more than memory= allows,
    and it runs in this process even with scheduler=, whose workers only check the input.
    """
    model = either_velocity(v0, velocity)
    if picks:
        unit = laid_out(image, "the image", "z, x").axes[1].unit
        events = read_events(picks, unit)
        found = iw.fit_diffractors(
            events,
            model,
            h,
            kinematics=kinematics,
            aperture=aperture,
            narrowest=narrowest,
            unit=unit,
        )
    else:
        found = iw.find_diffractors(
            image,
            model,
            h,
            kinematics=kinematics,
            aperture=aperture,
            narrowest=narrowest,
            vmin=vmin,
            vmax=vmax,
            focused=focused,
        )
    if fits:
        rows = [
            (event, equation, *asdict(conic).values())
            for event, diffractor in enumerate(found, 1)
            for equation, conic in zip((2, 5), diffractor.conics, strict=True)
        ]
        fits.write(as_csv(["event", "equation", *(item.name for item in fields(iw.Conic))], rows))
    if trajectories:
        rows = [
            (event, ray, *point)
            for event, diffractor in enumerate(found, 1)
            for ray, path in enumerate(diffractor.trajectories, 1)
            for point in path
        ]
        trajectories.write(as_csv(["event", "ray", "x", "z", "velocity"], rows))
    return diffractor_table(found)

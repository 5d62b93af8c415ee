import sys
from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import Aperture, Constant, Field, Half, either_velocity
from imagewave.programs._declare import Output, heavy_program
from imagewave.programs._gathers import (
    Count,
    Data,
    LateralSpacing,
    Method,
    Reference,
    Stretch,
    TimeSpacing,
    Update,
    Vmax,
    Vmin,
)


@heavy_program
def main(
    data: Data,
    *,
    v0: Constant = None,
    velocity: Field = None,
    niter: Annotated[int, "most iterations, each a round of migration and update"] = 5,
    tolerance: Annotated[float, "stop when a round changes the model by less"] = 0.002,
    count: Count = 95,
    aperture: Aperture = None,
    update: Update = "slowness",
    reference: Reference = None,
    vmin: Vmin = None,
    vmax: Vmax = None,
    stretch: Stretch = 1.5,
    time_spacing: TimeSpacing = None,
    lateral_spacing: LateralSpacing = None,
    method: Method = "characteristics",
    half: Half = True,
    verb: Annotated[bool, "report each round's flatness on standard error"] = True,
    history: Annotated[Output | None, "CSV with columns round,flatness"] = None,
    gathers: Annotated[Output | None, "the chosen gathers, migrated with the result"] = None,
) -> Annotated[Grid, "time-migration velocity (t, x)"]:
    """Build a time-migration velocity from scratch by continuing image gathers.

    Starts from v0=, such as the velocity of water, or from a model. Each round migrates, continues
    the gathers in velocity, picks where they are flat, and fits a smooth model (Schleicher, Costa
    and Novais, 2008). The model with the flattest gathers is the result.
    """

    def report(number: int, flatness: float) -> None:
        print(f"iterate: round {number}: flatness {flatness:.4f}", file=sys.stderr)

    found = iw.iterate_gathers(
        data,
        either_velocity(v0, velocity),
        iterations=niter,
        tolerance=tolerance,
        count=count,
        aperture=aperture,
        update=update,
        reference=reference,
        vmin=vmin,
        vmax=vmax,
        stretch=stretch,
        time_spacing=time_spacing,
        lateral_spacing=lateral_spacing,
        method=method,
        half=half,
        report=report if verb else None,
    )
    if history:
        rows = (f"{number},{flatness:.5f}\n" for number, flatness in enumerate(found.flatness))
        history.write("round,flatness\n" + "".join(rows))
    if gathers:
        gathers.write(found.gathers)
    return found.velocity

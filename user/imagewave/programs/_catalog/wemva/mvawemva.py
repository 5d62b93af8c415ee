from pathlib import Path
from typing import Annotated, Literal

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import Half
from imagewave.programs._declare import Output, Picks, heavy_program
from imagewave.programs._wave import (
    Epsilon,
    FMax,
    Known,
    Smoothing,
    Unmigrated,
)


@heavy_program
def main(
    data: Unmigrated,
    *,
    velocity: Annotated[Grid, "starting interval velocity (z) or (z, x)", Picks()],
    niter: Annotated[int, "most updates of the velocity"] = 8,
    nlinear: Annotated[int, "LSQR iterations in each smooth update"] = 12,
    known: Known = None,
    vmin: Annotated[float | None, "least velocity"] = None,
    vmax: Annotated[float | None, "greatest velocity"] = None,
    smoothing: Smoothing = None,
    epsilon: Epsilon = 1.0,
    weighting: Annotated[
        Literal["focus", "diagonal"], "fit the picked foci, or each sample as Sava et al. do"
    ] = "focus",
    fmax: FMax = None,
    checkpoint: Annotated[Path | None, "file saved after each update, and resumed from"] = None,
    refine: Annotated[bool, "n to stop after the smooth updates, from picks of rho"] = True,
    half: Half = True,
    sigma: Annotated[Output | None, "standard deviation of the velocity (z, x)"] = None,
    image: Annotated[
        Output | None, "the data migrated with the result, (z, x) or (z, h, x)"
    ] = None,
    history: Annotated[Output | None, "CSV with columns iteration,focusing,foci"] = None,
) -> Annotated[Grid, "interval velocity (z, x)"]:
    """Wave-equation migration velocity analysis, by focusing diffractions and reflections.

    A section gets smooth updates from the residual migration that focuses each diffractor, and
    then the lenses and layers that the foci support. Gathers use the moveout of reflections too.
    An update is kept only if the image is better focused.
    """
    if sigma and not (refine and weighting == "focus"):
        raise iw.InputError("sigma= comes from the refinement; leave out refine=n and weighting=")
    result = iw.wemva(
        data,
        velocity,
        iterations=niter,
        linear_iterations=nlinear,
        known=known,
        vmin=vmin,
        vmax=vmax,
        smoothing=smoothing,
        epsilon=epsilon,
        weighting=weighting,
        fmax=fmax,
        checkpoint=checkpoint,
        refine=refine,
        half=half,
    )
    if sigma and result.sigma:
        sigma.write(result.sigma)
    if image:
        image.write(iw.one_way_migrate(data, result.velocity, fmax=fmax, half=half))
    if history:
        rows = enumerate(zip(result.focusing, (0, *result.foci), strict=True))
        history.write(
            "iteration,focusing,foci\n" + "".join(f"{k},{a:.6g},{b}\n" for k, (a, b) in rows)
        )
    return result.velocity

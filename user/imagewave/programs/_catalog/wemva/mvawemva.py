from pathlib import Path
from typing import Annotated, Literal

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Output, Picks, heavy_program
from imagewave.programs._wave import (
    Epsilon,
    FMax,
    Known,
    Smoothing,
    ZeroOffset,
)


@heavy_program
def main(
    data: ZeroOffset,
    *,
    velocity: Annotated[Grid, "starting interval velocity (z) or (z, x)", Picks()],
    niter: Annotated[int, "most updates of the velocity"] = 8,
    nlinear: Annotated[int, "number of LSQR iterations in each"] = 12,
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
    image: Annotated[Output | None, "the data migrated with the result (z, x)"] = None,
    history: Annotated[Output | None, "CSV with columns iteration,focusing,foci"] = None,
) -> Annotated[Grid, "interval velocity (z, x)"]:
    """Wave-equation migration velocity analysis, by focusing diffractions.

    Each update migrates, picks the residual migration that focuses each diffractor, and inverts
    the picks with the Born operator. An update is kept only if the image is better focused.
    """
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
    )
    if image:
        image.write(iw.one_way_migrate(data, result.velocity, fmax=fmax))
    if history:
        rows = enumerate(zip(result.focusing, (0, *result.foci), strict=True))
        history.write(
            "iteration,focusing,foci\n" + "".join(f"{k},{a:.6g},{b}\n" for k, (a, b) in rows)
        )
    return result.velocity

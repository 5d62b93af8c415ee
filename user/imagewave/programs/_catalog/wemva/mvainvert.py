from typing import Annotated, Literal

import imagewave as iw
from imagewave import Grid
from imagewave.core._checks import laid_out
from imagewave.programs._declare import Rank, heavy_program
from imagewave.programs._wave import Epsilon, FMax, Interval, Known, Smoothing, ZeroOffset


@heavy_program
def main(
    perturbation: Annotated[Grid, "image perturbation (z, x), as from sfmvaperturb", Rank(2)],
    *,
    data: ZeroOffset,
    velocity: Interval,
    weight: Annotated[Grid | None, "confidence (z, x) in the perturbation"] = None,
    known: Known = None,
    niter: Annotated[int, "number of LSQR iterations"] = 20,
    smoothing: Smoothing = None,
    epsilon: Epsilon = 1.0,
    penalty: Annotated[
        Literal["smooth", "laplacian"], "broad changes first, or the Laplacian of Sava et al."
    ] = "smooth",
    fmax: FMax = None,
) -> Annotated[Grid, "slowness perturbation (z, x)"]:
    """Invert an image perturbation for slowness: one linear step of sfmvawemva."""
    depth = laid_out(perturbation, "the perturbation", "z, x").axes[0]
    operator = iw.BornOperator(data, velocity, depth=depth, fmax=fmax)
    return iw.invert_perturbation(
        operator,
        perturbation,
        weight=weight,
        known=known,
        iterations=niter,
        smoothing=smoothing,
        epsilon=epsilon,
        penalty=penalty,
    )

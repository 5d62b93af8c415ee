from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.core._checks import laid_out
from imagewave.programs._declare import Rank, program
from imagewave.programs._wave import groups


@program
def main(
    model: Annotated[Grid, "any model (z, x), for its axes", Rank(2)],
    *,
    points: Annotated[list[float] | None, "x,z of each diffractor"] = None,
    segments: Annotated[list[float] | None, "x1,z1,x2,z2 of each straight reflector"] = None,
    folds: Annotated[list[float] | None, "x,z,height,width of each Gaussian fold"] = None,
    scattered: Annotated[int, "number of diffractors placed at random"] = 0,
    seed: Annotated[int, "seed of those"] = 0,
) -> Annotated[Grid, "reflectivity (z, x)"]:
    """Draw diffractors and reflectors, for sfmvatwoway or sfmvaonewaymodel."""
    depth, lateral = laid_out(model, "the model", "z, x").axes
    return iw.sketch_model(
        depth,
        lateral,
        points=groups(points, 2),
        segments=groups(segments, 4),
        folds=groups(folds, 4),
        scattered=scattered,
        seed=seed,
    )

from pathlib import Path
from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.core._checks import laid_out
from imagewave.programs._declare import Rank, program
from imagewave.programs._depth import ModelKind, read_points


@program
def main(
    image: Annotated[Grid, "an image (z, x), for its axes", Rank(2)],
    *,
    table: Annotated[Path, "table of x, z and mean velocity, as sfmvadiffractors writes"],
    model: ModelKind = "linear",
    start: Annotated[Grid | None, "a model v(z, x) to correct, keeping its detail"] = None,
    spacing: Annotated[
        float | None, "of the smooth model's knots; default: 1/4 of its size"
    ] = None,
    margin: Annotated[float, "widen the model by this at each side; h, for migration"] = 0.0,
) -> Annotated[Grid, "interval velocity (z, x)"]:
    """Build an interval velocity from the mean velocities of diffractors."""
    image = laid_out(image, "the image", "z, x")
    points, unit = read_points(table, image.axes[1].unit, start.unit if start else "")
    result = iw.diffractor_velocity(
        points, image.axes, model=model, start=start, spacing=spacing, margin=margin
    )
    return Grid(result.data, result.axes, result.label, unit)

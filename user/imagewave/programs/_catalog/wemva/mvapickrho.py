from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._choices import optional_axis
from imagewave.programs._declare import Output, program
from imagewave.programs._wave import DepthImage, groups


@program
def main(
    image: DepthImage,
    *,
    nrho: Annotated[
        int | None, "number of ratios to try (default: enough for 1/1.5 to 1.5)"
    ] = None,
    orho: Annotated[float, "first ratio"] = 0.0,
    drho: Annotated[float | None, "step between ratios"] = None,
    points: Annotated[
        list[float] | None, "x,z of each diffractor to pick (default: all that stand out)"
    ] = None,
    weight: Annotated[Output | None, "confidence (z, x), from 0 to 1"] = None,
    table: Annotated[Output | None, "CSV of the foci, with columns x,z,rho,error"] = None,
) -> Annotated[Grid, "slowness ratio rho (z, x); 1 far from any focus"]:
    """Pick the ratio of residual migration that focuses each diffractor."""
    ratios = optional_axis("rho", nrho, orho, drho)
    picks = iw.pick_ratio(image, ratios, points=groups(points, 2) or None)
    if weight:
        weight.write(picks.weight)
    if table:
        rows = zip(picks.x, picks.z, picks.ratio, picks.error, strict=True)
        table.write(
            "x,z,rho,error\n"
            + "".join("{:.9g},{:.7g},{:.5g},{:.3g}\n".format(*row) for row in rows)
        )
    return picks.ratio_map

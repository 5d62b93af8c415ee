from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Former, Rank, program


@program
def main(
    gamma: Annotated[Grid, "velocity ratio (t0, x), from sfmvadipscan", Rank(2)],
    *,
    coherence: Annotated[Grid, "its coherence"],
    v0: Annotated[float, "velocity that the gathers were migrated with"],
    horizon: Annotated[bool, "y to use one reflector alone, and get v(x); n to use all"] = False,
    time_spacing: Annotated[float | None, "between knots; default: an eighth of the record"] = None,
    lateral_spacing: Annotated[
        float | None, "between knots; default: velocity x time_spacing", Former("space_spacing")
    ] = None,
) -> Annotated[Grid, "time-migration velocity (t, x)"]:
    """Turn a dip scan into a smooth velocity, for sfmvamigrate velocity=."""
    return iw.velocity_from_ratio(
        gamma,
        coherence,
        v0,
        horizon=horizon,
        time_spacing=time_spacing,
        lateral_spacing=lateral_spacing,
    )

from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import program

Low = Annotated[float | None, "least coordinate to keep on this axis"]
High = Annotated[float | None, "greatest coordinate to keep on this axis"]
Step = Annotated[int, "keep every j-th sample of this axis"]


@program
def main(
    data: Annotated[Grid, "data"],
    *,
    min1: Low = None,
    max1: High = None,
    j1: Step = 1,
    min2: Low = None,
    max2: High = None,
    j2: Step = 1,
    min3: Low = None,
    max3: High = None,
    j3: Step = 1,
    min4: Low = None,
    max4: High = None,
    j4: Step = 1,
) -> Annotated[Grid, "the part that was kept"]:
    """Cut out or thin out a part of the data.

    Bounds are rounded to the nearest sample. Nothing is filtered, and no axis is dropped.
    """
    cuts = (min1, max1, j1), (min2, max2, j2), (min3, max3, j3), (min4, max4, j4)
    for axis, (low, high, step) in enumerate(cuts):
        if (low, high, step) != (None, None, 1):
            data = iw.window(data, axis, low=low, high=high, step=step)
    return data

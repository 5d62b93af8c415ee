from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import program

Before = Annotated[int, "zeros before the first sample of this axis"]
After = Annotated[int, "zeros after the last sample of this axis"]


@program
def main(
    data: Annotated[Grid, "data"],
    *,
    beg1: Before = 0,
    end1: After = 0,
    beg2: Before = 0,
    end2: After = 0,
    beg3: Before = 0,
    end3: After = 0,
) -> Annotated[Grid, "the padded data"]:
    """Add zeros, so that events have room to move."""
    for axis, (before, after) in enumerate([(beg1, end1), (beg2, end2), (beg3, end3)]):
        if before or after:
            data = iw.pad(data, axis, before=before, after=after)
    return data

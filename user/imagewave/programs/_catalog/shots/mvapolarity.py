import imagewave as iw
from imagewave.core._errors import warn
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Result, Samples, joined


@program
def main(samples: Samples, *, headers: Headers) -> Result:
    """Turn over the receivers, channels and shots whose polarity is reversed.

    They are found by comparing neighbours, and a warning counts them.
    """
    given = joined(samples, headers)
    mended = iw.correct_polarity(given)
    if mended.steps != given.steps:
        warn(f"some traces are turned over; {mended.steps[-1]}")
    return mended.data

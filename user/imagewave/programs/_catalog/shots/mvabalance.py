import imagewave as iw
from imagewave.programs._declare import program
from imagewave.programs._traces import Headers, Result, Samples, joined


@program
def main(
    samples: Samples,
    *,
    headers: Headers,
) -> Result:
    """Give all traces the same rms amplitude."""
    return iw.balance_traces(joined(samples, headers)).data

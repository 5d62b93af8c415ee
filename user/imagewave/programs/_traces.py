"""What the programs for shot records share: samples in the pipe, and headers in a table."""

from pathlib import Path
from typing import Annotated

from imagewave.core._grid import Grid
from imagewave.core._traces import Traces
from imagewave.programs._declare import Output, Rank

Samples = Annotated[Grid, "traces (t, trace)", Rank(2)]
Result = Annotated[Grid, "the same traces, processed"]
Headers = Annotated[Path, "table of their headers, as sfmvatraces writes it"]
NewHeaders = Annotated[Output, "table of the traces' headers"]
Updated = Annotated[Output | None, "the headers, with the statics added to them"]
Stretch = Annotated[float, "largest t/t0 that is kept"]


def joined(samples: Grid, headers: Path) -> Traces:
    """The input and its headers."""
    from imagewave.formats._headers import read_headers

    return read_headers(headers, samples)


def parted(traces: Traces, headers: Output | None) -> Grid:
    """The samples, once the headers have gone to their table."""
    from imagewave.formats._headers import headers_text

    if headers:
        headers.write(headers_text(traces))
    return traces.data

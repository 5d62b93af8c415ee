from pathlib import Path
from typing import Annotated

import imagewave as iw
from imagewave.programs._declare import program
from imagewave.programs._field import (
    DH,
    DS,
    DT,
    DX,
    Bytes,
    Channel,
    File,
    Geometry,
    Inline,
    Line,
    Offset,
    TZero,
    Units,
)


@program
def main(
    input: File,
    output: Annotated[
        Path, "a name that ends in .rsf, .sgy, .segy, .su or .npy; for picks, .csv or .par"
    ],
    *,
    dt: DT = None,
    dx: DX = None,
    tzero: TZero = None,
    offset: Offset = None,
    units: Units = None,
    channel: Channel = None,
    inline: Inline = None,
    dh: DH = None,
    ds: DS = None,
    geometry: Geometry = None,
    bytes: Bytes = None,
    line: Line = None,
    bin: Annotated[bool, "y to sort and bin the traces, n to keep them as recorded"] = True,
) -> None:
    """Convert between seismic and radar formats.

    Prestack traces are binned to (t, h, x), and unevenly spaced traces are interpolated.
    A velocity may be read from picks, and written as picks: a table, or cdp= tnmo= vnmo=.
    OUTPUT may replace an earlier file, but no input, and no SEG-Y that another program wrote.
    """
    from imagewave.formats._convert import check_output, store
    from imagewave.formats._inputs import files_read

    inputs = files_read(input, geometry)
    check_output(output, inputs)
    survey = iw.read_survey(
        input,
        dt=dt,
        dx=dx,
        tzero=tzero,
        offset=offset,
        units=units,
        channel=channel,
        inline=inline,
        dh=dh,
        ds=ds,
        geometry=geometry,
        bytes=bytes,
        bin=bin,
        line=line,
    )
    store(output, survey, inputs)

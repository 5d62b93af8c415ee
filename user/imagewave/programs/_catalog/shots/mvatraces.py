from typing import Annotated

import imagewave as iw
from imagewave import Grid
from imagewave.programs._common import Half
from imagewave.programs._declare import program
from imagewave.programs._field import DS, DT, DX, Bytes, File, Geometry, TZero, Units
from imagewave.programs._traces import NewHeaders, parted


@program
def main(
    file: File,
    *,
    headers: NewHeaders,
    dt: DT = None,
    dx: DX = None,
    tzero: TZero = None,
    units: Units = None,
    ds: DS = None,
    geometry: Geometry = None,
    bytes: Bytes = None,
    half: Half = True,
) -> Annotated[Grid, "traces (t, trace)"]:
    """Read shot records as traces, and write their headers as a table.

    The programs that condition shot records take these traces on standard input, and the table as
    headers=. It is CSV, and may be edited or written by hand: only source and receiver are needed.
    """
    survey = iw.read_survey(
        file, dt=dt, dx=dx, tzero=tzero, units=units, ds=ds, geometry=geometry, bytes=bytes
    )
    if lacking := tuple(name for name in survey.missing if name != "units"):
        from imagewave.formats._survey import asked_for

        raise iw.InputError(f"{file} does not place its traces: it lacks {asked_for(lacking)}")
    if survey.traces is None and len(survey.data.axes) != 3:
        raise iw.InputError(f"{file} is no prestack 2-D line; to read it as it is, use convert")
    return parted(survey.traces or iw.Traces.from_gathers(survey.data, half=half), headers)

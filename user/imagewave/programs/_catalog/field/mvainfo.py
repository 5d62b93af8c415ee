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
    Topography,
    TZero,
    Units,
)


@program
def main(
    file: File,
    *,
    figure: Annotated[Path | None, "draw the geometry, as .png, .pdf or .svg"] = None,
    text: Annotated[bool, "y to print the file's own text header too"] = False,
    dt: DT = None,
    dx: DX = None,
    ds: DS = None,
    tzero: TZero = None,
    offset: Offset = None,
    units: Units = None,
    channel: Channel = None,
    inline: Inline = None,
    dh: DH = None,
    geometry: Geometry = None,
    bytes: Bytes = None,
    topography: Topography = None,
    line: Line = None,
) -> Annotated[str, "the description"]:
    """Say what is understood of a field file: axes, shots, fold, offsets, header words, doubts.

    It reads the file as analyze and convert do, with the same options.
    """
    from imagewave.core._errors import recorded_warnings
    from imagewave.field._description import geometry_figure
    from imagewave.formats._text import printable

    with recorded_warnings(again=False):
        survey = iw.read_survey(
            file,
            dt=dt,
            dx=dx,
            ds=ds,
            tzero=tzero,
            offset=offset,
            units=units,
            channel=channel,
            inline=inline,
            dh=dh,
            geometry=geometry,
            bytes=bytes,
            topography=topography,
            line=line,
        )
    if figure:
        from imagewave.plot._figure import save

        save(geometry_figure(survey, file.name), figure)
    return printable(iw.describe(survey) + f"\n{survey.header}\n" * text)

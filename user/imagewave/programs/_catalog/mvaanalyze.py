import shlex
from pathlib import Path
from typing import Annotated, Any

import imagewave as iw
from imagewave.programs._common import Half
from imagewave.programs._declare import program
from imagewave.programs._field import DH, DT, DX, Channel, File, Inline, Offset, TZero, Units


@program
def main(
    file: File,
    folder: Annotated[Path, "where the results go; it is made if it is missing"],
    *,
    vmin: Annotated[
        float | None, "least velocity; by default it suits radar or seismic data"
    ] = None,
    vmax: Annotated[float | None, "greatest velocity"] = None,
    dt: DT = None,
    dx: DX = None,
    tzero: TZero = None,
    offset: Offset = None,
    units: Units = None,
    channel: Channel = None,
    inline: Inline = None,
    dh: DH = None,
    half: Half = True,
    segy: Annotated[bool, "y to write the image, velocity and uncertainty as SEG-Y too"] = False,
) -> Annotated[str, "the result, in a line"]:
    """Find the velocity and the image of a field line, and write a report.

    FOLDER receives velocity.rsf, uncertainty.rsf (one standard deviation), image.rsf, summary.json
    and report.html. If the data give a velocity, it also gets the interval velocity, interval.rsf,
    and the image in depth, depth.rsf. If they do not, the summary's velocity is null.
    """
    if folder.is_file():
        raise iw.InputError(f"cannot write into {folder}: it is a file; name a folder")
    reading: dict[str, Any] = {"dt": dt, "dx": dx, "tzero": tzero, "offset": offset, "units": units}
    reading |= {"channel": channel, "inline": inline, "dh": dh}
    given = {
        "vmin": vmin,
        "vmax": vmax,
        **reading,
        "half": None if half else "n",
        "segy": "y" if segy else None,
    }
    options = [f"{key}={value}" for key, value in given.items() if value is not None]
    command = shlex.join(["imagewave", "analyze", str(file), str(folder), *options])
    survey = iw.read_survey(file, **reading)
    analysis = iw.analyze(survey, vmin=vmin, vmax=vmax, half=half)
    iw.write_analysis(folder, analysis, survey=survey, title=file.name, command=command, segy=segy)
    return f"{analysis.verdict} See {folder / 'report.html'}\n"

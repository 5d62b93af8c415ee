import shlex
from pathlib import Path
from typing import Annotated, Any

import imagewave as iw
from imagewave.programs._arguments import setting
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
    edit: Annotated[str, "y or n: mend spikes and hum, and kill bad traces"] = "auto",
    linear: Annotated[str, "y, n or velocities: remove ground roll and air blast"] = "auto",
    mute: Annotated[str, "y, n or a velocity: mute the first breaks"] = "auto",
    bursts: Annotated[str, "y, n or a threshold: damp bursts of noise"] = "auto",
    elevation: Annotated[str, "y, n or a replacement velocity: elevation statics"] = "auto",
    datum: Annotated[float | None, "elevation of the datum; by default the mean ground"] = None,
    band: Annotated[str, "y, n or two frequencies: band-pass"] = "auto",
    decon: Annotated[str, "y, n or a gap: predictive deconvolution"] = "auto",
    residual: Annotated[str, "y, n or the largest static: residual statics"] = "auto",
    multiples: Annotated[str, "y or n: suppress multiples"] = "auto",
    balance: Annotated[str, "y or n: balance the traces of the image"] = "auto",
    agc: Annotated[str, "y, n or a window: AGC for the image"] = "auto",
    stretch: Annotated[float, "largest t/t0 that is kept"] = 1.5,
    refine: Annotated[str, "y or n: measure again after migration"] = "auto",
) -> Annotated[str, "the result, in a line"]:
    """Find the velocity and the image of a field line, and write a report.

    FOLDER receives velocity.rsf, uncertainty.rsf (one standard deviation), image.rsf, summary.json
    and report.html. If the data give a velocity, it also gets the interval velocity, interval.rsf,
    and the image in depth, depth.rsf. If they do not, the summary's velocity is null.

    The parameters from edit= on are for shot records and gathers. By default the data decide on
    each step, and the summary lists what was done.
    """
    if folder.is_file():
        raise iw.InputError(f"cannot write into {folder}: it is a file; name a folder")
    reading: dict[str, Any] = {"dt": dt, "dx": dx, "tzero": tzero, "offset": offset, "units": units}
    reading |= {"channel": channel, "inline": inline, "dh": dh}
    steps = {"edit": edit, "linear": linear, "mute": mute, "bursts": bursts, "elevation": elevation}
    steps |= {"band": band, "decon": decon, "residual": residual, "multiples": multiples}
    steps |= {"balance": balance, "agc": agc, "refine": refine}
    settings = {name: setting(name, text) for name, text in steps.items()}
    conditioning = iw.Conditioning(datum=datum, stretch=stretch, **settings)
    given = {
        "vmin": vmin,
        "vmax": vmax,
        **reading,
        "half": None if half else "n",
        "segy": "y" if segy else None,
        **{name: steps[name] for name, value in settings.items() if value is not None},
        "datum": datum,
        "stretch": None if stretch == iw.Conditioning().stretch else stretch,
    }
    options = [f"{key}={value}" for key, value in given.items() if value is not None]
    command = shlex.join(["imagewave", "analyze", str(file), str(folder), *options])
    survey = iw.read_survey(file, **reading)
    analysis = iw.analyze(survey, vmin=vmin, vmax=vmax, half=half, conditioning=conditioning)
    iw.write_analysis(folder, analysis, survey=survey, title=file.name, command=command, segy=segy)
    return f"{analysis.verdict} See {folder / 'report.html'}\n"

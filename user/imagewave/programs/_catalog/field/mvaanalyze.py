import shlex
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import imagewave as iw
from imagewave.compute._entry import compiling_ahead
from imagewave.compute._plan import workspace
from imagewave.compute._stages import shown_stages, stage
from imagewave.core._errors import recorded_warnings, warn
from imagewave.programs import _rehearsal
from imagewave.programs._arguments import is_number, number, setting
from imagewave.programs._common import Half
from imagewave.programs._declare import heavy_program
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

_STAGES = (
    "reading",
    "conditioning",
    "measuring",
    "removing multiples",
    "refining",
    "imaging",
    "writing",
)


@heavy_program
def main(
    file: File,
    folder: Annotated[Path, "where the results go; it is made if it is missing"],
    *,
    vmin: Annotated[
        float | None, "least velocity; by default it suits radar or seismic data"
    ] = None,
    vmax: Annotated[float | None, "greatest velocity"] = None,
    tmax: Annotated[
        float | None, "last time that is used, in the unit that sfmvainfo shows"
    ] = None,
    velocity: Annotated[
        str | None, "a number, a table of picks, or an RSF or SEG-Y grid: image with it as it is"
    ] = None,
    permittivity: Annotated[float | None, "for radar, the same as a relative permittivity"] = None,
    guide: Annotated[Path | None, "a table (x, time, velocity) to pick near"] = None,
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
    half: Half = True,
    segy: Annotated[bool, "y to write the image, velocity and uncertainty as SEG-Y too"] = False,
    edit: Annotated[str, "y or n: mend spikes and hum, and kill bad traces"] = "auto",
    polarity: Annotated[str, "y or n: turn over reversed receivers, channels and shots"] = "auto",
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
    eta: Annotated[str, "y, n or a value: the anellipticity of long offsets"] = "auto",
    topography: Topography = None,
    line: Line = None,
) -> Annotated[str, "the result, in a line"]:
    """Find the velocity and the image of a field line, and write a report.

    FOLDER receives velocity.rsf, uncertainty.rsf (one standard deviation), image.rsf, summary.json
    and report.html. If the data give a velocity, it also gets the interval velocity, interval.rsf,
    and the image in depth, depth.rsf, with interval_uncertainty.rsf, depth_uncertainty.rsf and
    lateral_uncertainty.rsf. If they do not, the summary's velocity is null.
    Diffractors are listed in targets.csv, with their depths and radii. An earlier run's results
    are replaced. If a file of your own, or an input, has the name of a result, nothing is done.

    A folder of SEG-2 shots, or of the runs of one gprMax model, is one line. The lines in any other
    folder, or in a pulseEKKO project, are taken as one site. Each gets a folder of its own, and
    FOLDER gets their shared velocity and lines.csv, which shows the lines that disagree.

    The parameters from edit= to eta= are for shot records and gathers. By default the data
    decide on each step, and the summary lists what was done.
    """
    from imagewave.field._folder import check_results
    from imagewave.field._output import result_names
    from imagewave.field._site_output import SiteFolder
    from imagewave.formats._inputs import files_read
    from imagewave.formats._site_lines import site_lines

    reading: dict[str, Any] = {"dt": dt, "dx": dx, "tzero": tzero, "offset": offset, "units": units}
    reading |= {"channel": channel, "inline": inline, "dh": dh, "topography": topography}
    reading |= {"ds": ds, "geometry": geometry, "bytes": bytes}
    steps = {"edit": edit, "polarity": polarity, "linear": linear, "mute": mute, "bursts": bursts}
    steps |= {"elevation": elevation, "band": band, "decon": decon, "residual": residual}
    steps |= {"multiples": multiples, "balance": balance, "agc": agc, "refine": refine, "eta": eta}
    settings = {name: setting(name, text) for name, text in steps.items()}
    conditioning = iw.Conditioning(datum=datum, stretch=stretch, **settings)
    given = {
        "vmin": vmin,
        "vmax": vmax,
        "tmax": tmax,
        "velocity": velocity,
        "permittivity": permittivity,
        "guide": guide,
        **reading,
        "line": line,
        "half": None if half else "n",
        "segy": "y" if segy else None,
        **{name: steps[name] for name, value in settings.items() if value is not None},
        "datum": datum,
        "stretch": None if stretch == iw.Conditioning().stretch else stretch,
    }
    options = [f"{key}={value}" for key, value in given.items() if value is not None]
    command = shlex.join(["imagewave", "analyze", str(file), str(folder), *options])

    sources = site_lines(file) if line is None else {}
    if sources and topography:
        raise iw.InputError("topography= is for one line; put NAME.topo beside each of a folder's")
    if sources and guide:
        raise iw.InputError("guide= is for one line; name that line's file, or give line=")
    named = [file, guide, geometry, topography, Path(velocity) if velocity else None]
    inputs = files_read(*named, *{path for path, _ in sources.values()})

    def run(path: Path, part: str | None, results: Path) -> iw.Analysis:
        with shown_stages(_STAGES), workspace().parking():
            survey = iw.read_survey(path, line=part, **reading)
            found = iw.analyze(
                survey,
                vmin=vmin,
                vmax=vmax,
                tmax=tmax,
                half=half,
                conditioning=conditioning,
                velocity=None if velocity is None else _given(velocity, survey),
                permittivity=permittivity,
                guide=iw.read_guide(guide, survey) if guide else None,
            )
            stage("writing")
            title = f"{path.name}: {part}" if part else path.name
            iw.write_analysis(
                results,
                found,
                survey=survey,
                title=title,
                command=command,
                segy=segy,
                inputs=inputs,
            )
        return found

    result: iw.Site | iw.Analysis
    with compiling_ahead(_rehearsal.__name__, _rehearsal.PACKAGES):
        if sources:
            site = SiteFolder(folder, list(sources), inputs, segy=segy)
            result = _site(sources, lambda name: run(*sources[name], site.places[name]))
            site.write(result, file.resolve().name, command)
        else:
            check_results(folder, result_names(segy), inputs)
            result = run(file, line, folder)
    return f"{result.verdict} See {folder / 'report.html'}\n"


def _given(text: str, survey: "iw.Survey") -> "float | iw.Grid":
    """What velocity= stands for."""
    from imagewave.formats._rsf_read import read_dataset

    if is_number(text) or not text:
        return number("velocity", text, float)
    if Path(text).suffix.lower() in (".sgy", ".segy", ".su"):
        return iw.read_survey(text).data
    return read_dataset(text, otherwise=lambda *_: iw.read_picks(text, survey)).grid


def _site(names: Iterable[str], run: Callable[[str], "iw.Analysis"]) -> "iw.Site":
    """One bad file does not stop the others."""
    faults = []

    def analyses() -> Iterator[tuple[str, iw.Analysis]]:
        for name in names:
            try:
                with recorded_warnings(again=False) as doubts:
                    found = run(name)
            except iw.InputError as error:
                faults.append(f"{name} is left out: {error}")
                warn(faults[-1])
            else:
                for doubt in doubts:
                    warn(f"{name}: {doubt}")
                yield name, found

    site = iw.analyze_site(analyses())
    return replace(site, warnings=(*faults, *site.warnings))

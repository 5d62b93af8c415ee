"""The folder of results that the analysis of a field line leaves."""

import json
import os
from dataclasses import asdict, replace
from pathlib import Path

from imagewave.core._errors import InputError
from imagewave.core._version import __version__
from imagewave.field._page import page, target_rows
from imagewave.field._result import Analysis
from imagewave.field._site import Site
from imagewave.field._targets import water_content
from imagewave.formats._atomic import Transaction
from imagewave.formats._recording import Survey, history_of
from imagewave.formats._rsf_write import Encoded

_SUMMARY_VERSION = 1
_FURTHER = (
    "interval_uncertainty",
    "depth_uncertainty",
    "lateral_uncertainty",
    "eta",
    "eta_uncertainty",
)


def write_analysis(
    folder: str | os.PathLike[str],
    analysis: Analysis,
    *,
    survey: Survey | None = None,
    title: str = "Velocity analysis",
    command: str = "",
    segy: bool = False,
) -> None:
    """Write the sections as RSF, with ``summary.json``, ``report.html`` and any ``targets.csv``.

    All are written, or none. Each RSF file holds its own samples, so it can be moved or copied.

    Parameters
    ----------
    folder : str or Path
        It is made if it is missing.
    analysis : Analysis
        The result of `analyze`.
    survey : Survey, optional
        What was analysed. It lends its header to the report, and its coordinates to SEG-Y copies.
    title, command : str
        The report's heading, and the command that it shows for a rerun.
    segy : bool
        Write the image, the velocity and the uncertainty as SEG-Y too.

    Examples
    --------
    >>> axes = iw.Axis(250, 0, 0.004, unit="s"), iw.Axis(120, 0, 10, unit="m")
    >>> line = iw.diffraction_data(axes, [(300, 300), (600, 600), (900, 450)], 2000, 25)
    >>> iw.write_analysis("results", iw.analyze(line, velocity=2000))
    >>> round(iw.read_rsf("results/depth.rsf").axes[0].last)
    996
    """
    report = page(analysis, title, command, survey.header if survey else "")
    folder = made_folder(folder)
    main = {name: getattr(analysis, name) for name in ("velocity", "uncertainty", "image")}
    extra = {"interval": analysis.interval, "depth": analysis.depth_image}
    extra |= {name: getattr(analysis, name) for name in _FURTHER}
    history = history_of(replace(survey, offset=None)) if survey else ""
    with Transaction() as files:
        for name, grid in (main | extra).items():
            if grid is not None:
                Encoded.of(grid, history=history).stage(files, folder / f"{name}.rsf", None)
        for name, grid in main.items() if segy else ():
            from imagewave.formats._segy_write import write_segy

            placed = Survey(grid, coordinates=survey.coordinates if survey else None)
            write_segy(files.stage(folder / f"{name}.sgy"), placed, su=False)
        summary = json.dumps(_summary(analysis, command), indent=2, allow_nan=False)
        files.stage(folder / "summary.json").write_text(summary + "\n")
        files.stage(folder / "report.html").write_text(report, "utf-8", "replace")
        if analysis.targets:
            table = "".join(",".join(row) + "\n" for row in target_rows(analysis))
            files.stage(folder / "targets.csv").write_text(table, "utf-8")
    if not analysis.targets:
        (folder / "targets.csv").unlink(missing_ok=True)
    # An earlier run's depths must not pass for those of a run that found no velocity.
    for name in (name for name, grid in extra.items() if grid is None):
        (folder / f"{name}.rsf").unlink(missing_ok=True)
    # Nor must the separate binaries that earlier releases wrote.
    for name in main | extra:
        (folder / f"{name}.rsf@").unlink(missing_ok=True)


def made_folder(name: str | os.PathLike[str]) -> Path:
    folder = Path(name)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot write into {folder}: it is a file; name a folder")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def summary_of(
    result: Analysis | Site, unit: str, command: str, more: dict[str, object]
) -> dict[str, object]:
    """What the summaries of a line and of a site share, around ``more``."""
    return {
        "version": _SUMMARY_VERSION,
        "velocity": result.typical,
        "uncertainty": result.typical_uncertainty,
        "interval_90": result.bounds,
        "unit": unit,
        "warnings": list(result.warnings),
        **more,
        "command": command,
        "imagewave": __version__,
    }


def soil(permittivity: tuple[float, float, float] | None) -> dict[str, object]:
    """The entries of a summary for a permittivity and the ends of its 90% interval."""
    if permittivity is None:
        return {"permittivity": None, "water_content": None}
    water = [water_content(value) for value in permittivity]
    return {
        "permittivity": permittivity[0],
        "permittivity_90": permittivity[1:],
        "water_content": water[0],
        "water_content_90": water[1:],
    }


def _summary(analysis: Analysis, command: str) -> dict[str, object]:
    more = {
        "time_zero": analysis.time_zero,
        "diffractors": [asdict(one) | {"reason": one.reason} for one in analysis.diffractors],
        "targets": [asdict(one) for one in analysis.targets],
        "offset": analysis.offset,
        **soil(analysis.permittivity),
        **{
            f"{name}_wave": {"velocity": speed, "uncertainty": error}
            for name, (speed, error) in analysis.direct_waves.items()
        },
        "profile": [
            dict(zip(("time", "velocity", "uncertainty"), row, strict=True))
            for row in analysis.profile
        ],
        "given": analysis.given,
        "measured": analysis.measured
        and dict(zip(("velocity", "uncertainty"), analysis.measured, strict=True)),
        "rays": analysis.rays,
        "steps": [{"name": step.name, **step.values} for step in analysis.steps],
    }
    return summary_of(analysis, analysis.velocity.unit, command, more)

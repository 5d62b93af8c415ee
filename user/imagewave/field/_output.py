"""The folder of results that the analysis of a field line leaves."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from imagewave.core._errors import warn
from imagewave.core._version import __version__
from imagewave.field._folder import new_results
from imagewave.field._page import page, target_rows
from imagewave.field._result import Analysis
from imagewave.field._site import Site
from imagewave.field._targets import water_content
from imagewave.formats._recording import Survey, history_of
from imagewave.formats._rsf_write import Encoded

_SUMMARY_VERSION = 1
# The fields of an Analysis, by the stem of their files. The first may be copied to SEG-Y.
_MAIN = {name: name for name in ("velocity", "uncertainty", "image")}
_SECTIONS = _MAIN | {
    "interval": "interval",
    "depth": "depth_image",
    "interval_uncertainty": "interval_uncertainty",
    "depth_uncertainty": "depth_uncertainty",
    "lateral_uncertainty": "lateral_uncertainty",
    "eta": "eta",
    "eta_uncertainty": "eta_uncertainty",
}


def result_names(segy: bool) -> list[str]:
    """Every file that the analysis of a line may write."""
    sections = [f"{stem}.rsf" for stem in _SECTIONS] + [f"{stem}.sgy" for stem in _MAIN if segy]
    return [*sections, "targets.csv", "report.html", "summary.json"]


def write_analysis(
    folder: str | os.PathLike[str],
    analysis: Analysis,
    *,
    survey: Survey | None = None,
    title: str = "Velocity analysis",
    command: str = "",
    segy: bool = False,
    inputs: Sequence[str | os.PathLike[str]] = (),
) -> None:
    """Write the sections as RSF, with ``summary.json``, ``report.html`` and any ``targets.csv``.

    All are written, or none. Each RSF file holds its own samples, so it can be moved or copied.
    They take the place of an earlier run's results. A folder is refused if any other file in it,
    or a result that has been changed since, has the name of a result.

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
    inputs : sequence of path-like
        Files that must stay as they are, even if an earlier run wrote them.

    Examples
    --------
    >>> axes = iw.Axis(250, 0, 0.004, unit="s"), iw.Axis(120, 0, 10, unit="m")
    >>> line = iw.diffraction_data(axes, [(300, 300), (600, 600), (900, 450)], 2000, 25)
    >>> iw.write_analysis("results", iw.analyze(line, velocity=2000))
    >>> round(iw.read_rsf("results/depth.rsf").axes[0].last)
    996
    """
    folder = Path(folder)
    report = page(analysis, title, command, survey.header if survey else "")
    history = history_of(replace(survey, offset=None)) if survey else ""
    with new_results(folder, result_names(segy), [*map(Path, inputs)]) as place:
        for stem, name in _SECTIONS.items():
            if (grid := getattr(analysis, name)) is not None:
                with place(f"{stem}.rsf").open("wb") as stream:
                    Encoded.of(grid, history=history).stream(stream)
        for stem, name in _MAIN.items() if segy else ():
            from imagewave.formats._segy_write import write_segy

            placed = Survey(getattr(analysis, name), coordinates=_coordinates(analysis, survey))
            write_segy(place(f"{stem}.sgy"), placed, su=False)
        if analysis.targets:
            table = "".join(",".join(row) + "\n" for row in target_rows(analysis))
            place("targets.csv").write_text(table, "utf-8")
        place("report.html").write_text(report, "utf-8", "replace")
        summary = json.dumps(_summary(analysis, command), indent=2, allow_nan=False)
        place("summary.json").write_text(summary + "\n")
    if not segy and (left := [s for s in _MAIN if (folder / f"{s}.sgy").exists()]):
        warn(f"{folder} also holds {', '.join(f'{s}.sgy' for s in left)}, not of this run")


def _coordinates(analysis: Analysis, survey: Survey | None) -> np.ndarray | None:
    """Of the midpoints of the results."""
    if survey is None or survey.coordinates is None:
        return None
    line = analysis.velocity.axes[1]
    if line.n == 1:
        # A sounding may have been saved as a line.
        return survey.coordinates.reshape(-1, 2).mean(axis=0, keepdims=True)
    if analysis._kept is None:
        return survey.coordinates
    return survey.coordinates[analysis._kept[:: 1 if line.d > 0 else -1]]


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

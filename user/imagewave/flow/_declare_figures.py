"""The statements that draw."""

import functools
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from imagewave.core._errors import InputError
from imagewave.flow import _drawings, _pipeline, _vplot
from imagewave.flow._fingerprint import drawn_fingerprints
from imagewave.flow._function_step import DRAWING
from imagewave.flow._pipe_step import pipe_step
from imagewave.flow._project import FIGURES, Drawing, Names, Picture, Project
from imagewave.flow._scons import current_project, statement
from imagewave.flow._step import Step
from imagewave.programs._digest import modules_digest

TOLERANCE = 0.002
# A figure may draw the difference of two sources, whose rounding is then a larger part of it.
_DRAWN_MARGIN = 0.01


@statement
def Plot(
    target: str,
    source: Names | Callable[..., Any],
    flow: str | Callable[..., Any] | None = None,
    *,
    vppen: str = "",
    view: bool | int | None = None,
    stdin: bool | int = True,
) -> None:
    """Draw a panel, for a `Result` or another Plot to combine. It is neither locked nor shown.

    Parameters
    ----------
    target, source, flow, vppen, stdin
        As in `Result`. The file is ``TARGET.png``, or ``TARGET.vpl`` if Madagascar draws it.
    view : bool, optional
        Accepted as in Madagascar. Here every Plot is shown by ``scons TARGET.view``.
    """
    project = current_project()
    stem = target.removesuffix(".vpl")
    declared = source, flow, vppen, stdin
    # As in Madagascar, a loop may declare the same panel again.
    if stem in project.plots and project.plots[stem].declared == declared:
        return
    drawing = _drawing(project, target, stem, source, flow, vppen, bool(stdin))
    if not drawing.vplot:
        project.add(_step(project, drawing, [f"{stem}.png"]))
    project.plots[stem] = replace(drawing, declared=declared)


@statement
def Result(
    target: str,
    source: Names | Callable[..., Any],
    flow: str | Callable[..., Any] | None = None,
    *,
    caption: str = "",
    tolerance: float | Mapping[str, float] = TOLERANCE,
    drawn: float | None = None,
    vppen: str = "",
    stdin: bool | int = True,
) -> None:
    """Make the figure ``Fig/TARGET.png``, whose numbers ``scons test`` compares with their lock.

    Parameters
    ----------
    target : str
        The figure's name, with no folder.
    source : str, list or callable
        Names, as in `Flow`. With two arguments this is the flow, and the source is named like the
        target.
    flow : str or callable, optional
        A pipe that ends in a plotting stage, or a function that takes the sources (Grids, or Paths
        if they are not RSF) and returns a matplotlib Figure. If the sources are made by `Plot`, it
        is SideBySideAniso, SideBySideIso, OverUnderAniso, OverUnderIso, TwoRows, TwoColumns,
        Overlay or Movie.
    caption : str
        Its text in the gallery, and in a `Paper` that gives none.
    tolerance : float or mapping
        The rms change that a source may show, as a share of its rms: one number, or a mapping for
        some sources, in which ``math.inf`` exempts one.
    drawn : float, optional
        The same for each image, line and limit of the figure. Default: the largest tolerance, and
        0.01 more.
    vppen : str
        Further options, where Madagascar's vppen combines the plots.
    stdin : bool or int
        The first source is standard input, unless this is 0.
    """
    project = current_project()
    if not target or Path(target).name != target or target.startswith("."):
        raise InputError(f"{target!r} cannot name a figure; use a plain name with no folder")
    stem = f"{FIGURES}/{target}"
    drawing = _drawing(project, target, stem, source, flow, vppen, bool(stdin))
    tolerances = _tolerances(project, drawing.data, tolerance)
    if tolerances and not any(math.isfinite(value) for value in tolerances.values()):
        raise InputError(f"{target} has no source that could be compared with a lock; give one")
    if drawn is None:
        drawn = max(tolerances.values(), default=TOLERANCE) + _DRAWN_MARGIN
    elif not drawn >= 0:
        raise InputError(f"a tolerance must be zero or positive; got {drawn}")
    picture = Picture(target, caption, tolerances, drawn, drawing.vplot)
    project.add(_step(project, drawing, [picture.target, picture.record]))
    project.add(replace(_step(project, drawing, [picture.printed]), on_demand=True))
    project.plots[stem] = drawing
    project.pictures.append(picture)


def _drawing(
    project: Project, name: str, stem: str, source: Any, flow: Any, vppen: str, stdin: bool
) -> Drawing:
    """It declares the steps that lead to it, whose files are named after ``stem``."""
    if flow is None:
        source, flow = [name], source
    if isinstance(flow, str) and flow.strip() in _vplot.LAYOUTS:
        return _combined(project, stem, project.names(source, ".vpl"), flow.strip(), vppen)
    sources = project.names(cast(Names, source))
    data = {one: one for one in sources}
    if callable(flow):
        return replace(_drawings.by_function(project, sources, flow), data=data)
    if not isinstance(flow, str):
        raise InputError(f"the flow of {name} must be a text or a function")
    *before, (*stages, last) = _pipeline.cut(flow)
    if stages and not before and stem.startswith(f"{FIGURES}/"):
        # What reaches the plotting stage is the data behind the figure.
        shown = f"{stem}.rsf"
        project.add(pipe_step(project, [shown], sources, " | ".join(stages), stdin))
        data = {shown: sources[0] if sources else shown} | {one: one for one in sources[1:]}
        sources, flow, stdin = [shown, *sources[1:]], last, True
    if not _pipeline.Stage(last).madagascar:
        return replace(_drawings.by_pipe(project, sources, flow, f"{stem}.png", stdin), data=data)
    project.add(pipe_step(project, [f"{stem}.vpl"], sources, flow, stdin))
    return replace(_drawings.by_pen(project, f"{stem}.vpl", sources), data=data)


def _combined(project: Project, stem: str, names: list[str], layout: str, vppen: str) -> Drawing:
    if not names:
        raise InputError(f"{layout} needs the names of the plots to combine")
    parts = []
    for name in names:
        known = project.plots.get(name.removesuffix(".png").removesuffix(".vpl"))
        if not known and not _pipeline.madagascar_program("vppen"):
            raise InputError(f"{name.removesuffix('.vpl')} is no Plot; declare it before {layout}")
        parts.append(known or _drawings.by_pen(project, name.removesuffix(".vpl") + ".vpl", []))
    data = {name: given for part in parts for name, given in part.data.items()}
    if not all(part.vplot for part in parts):
        return replace(_drawings.of_drawings(parts, layout), data=data)
    command = _vplot.combination(layout, len(parts), vppen)
    project.add(pipe_step(project, [f"{stem}.vpl"], [p.vplot for p in parts], command, False))
    return replace(_drawings.by_pen(project, f"{stem}.vpl", list(data)), data=data)


def _tolerances(
    project: Project, data: dict[str, str], given: float | Mapping[str, float]
) -> dict[str, float]:
    if isinstance(given, Mapping):
        stated = dict(zip(project.names(list(given)), given.values(), strict=True))
    else:
        stated = dict.fromkeys(data.values(), given)
    for name, value in stated.items():
        if name not in data.values():
            raise InputError(f"the tolerance names {name}, which is not among the sources")
        if not value >= 0:
            raise InputError(f"a tolerance must be zero or positive; got {value}")
    return {file: stated.get(name, TOLERANCE) for file, name in data.items()}


def _step(project: Project, drawing: Drawing, targets: list[str]) -> Step:
    """It writes a PNG or an SVG, and to any second target the fingerprints of what is drawn."""
    picture, *record = (project.folder / name for name in targets)

    def work() -> None:
        from imagewave.flow._sheets import PRINT_DPI, SCREEN_DPI

        vector = picture.suffix == ".svg"
        sheet = drawing.draw(PRINT_DPI if vector else SCREEN_DPI)
        with DRAWING:
            for path in record:
                path.write_text(json.dumps(drawn_fingerprints(sheet.arrays())))
            picture.write_bytes(sheet.svg() if vector else sheet.png())

    sources = list(dict.fromkeys([*drawing.sources, *drawing.data]))
    command = f"{drawing.command} > {targets[0]}"

    def code() -> str:
        return f"{drawing.code()} {_own_code()}"

    return Step(project.folder, targets, sources, command, work, code, draws=drawing.in_process)


@functools.cache
def _own_code() -> str:
    return modules_digest([__name__])

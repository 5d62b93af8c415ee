"""The ways in which a figure is drawn: by a function, a pipe, a pen, or of other drawings."""

import contextlib
import functools
import pickle
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from imagewave import plot
from imagewave.core._errors import InputError
from imagewave.flow import _vplot
from imagewave.flow._code import function_digest
from imagewave.flow._function_step import DRAWING, call_of, name_of, result_of
from imagewave.flow._pipe_step import Pipe
from imagewave.flow._project import Drawing, Project


def by_function(project: Project, sources: list[str], function: Callable[..., Any]) -> Drawing:
    def draw(dpi: float) -> Any:
        from imagewave.flow._sheets import Sheet

        with DRAWING:
            figure = result_of(function, sources, project.folder)
        if not hasattr(figure, "savefig"):
            kind = type(figure).__name__
            raise InputError(f"{name_of(function)} returned {kind}; return the Figure")
        return Sheet(figure, dpi=dpi)

    code = functools.partial(function_digest, function, project.folder)
    return Drawing(sources, call_of(function, sources), draw, code, in_process=True)


def by_pipe(project: Project, sources: list[str], text: str, target: str, stdin: bool) -> Drawing:
    pipe = Pipe(project, text, stdin)

    def draw(dpi: float) -> Any:
        from imagewave.flow._sheets import Sheet
        from imagewave.plot._figure import COPY

        with tempfile.TemporaryDirectory() as scratch:
            picture, copy, figure = Path(scratch, Path(target).name), Path(scratch, ".figure"), None
            pipe.run(sources, [str(picture)], {COPY: str(copy)})
            if not (pixels := picture.read_bytes()).startswith(b"\x89PNG"):
                raise InputError("the last stage of a Result must write a PNG; end it with mvaplot")
            # Another Python's figure may not load, and its pixels are then all that is known.
            with contextlib.suppress(Exception), DRAWING:
                figure = pickle.loads(copy.read_bytes())
        return Sheet(figure, pixels)

    command = pipe.command(sources, [target]).rpartition(" > ")[0]
    return Drawing(sources, command, draw, lambda: pipe.digest(sources, [target]))


def by_pen(project: Project, vplot: str, data: list[str]) -> Drawing:
    """Where no pen makes rasters, the first file of ``data`` is viewed in its place."""

    def draw(dpi: float) -> Any:
        from imagewave.flow._sheets import Sheet

        if pixels := _vplot.drawn_by_pen(project.folder / vplot, dpi):
            return Sheet(None, pixels, dpi)
        with DRAWING:
            try:
                figure = result_of(plot.view, data[:1], project.folder)
            except InputError:
                figure = plot.panels(title=f"See {vplot}")[0]
        return Sheet(figure, dpi=dpi, known={})

    return Drawing([vplot, *data[:1]], f"pen {vplot}", draw, lambda: str(_vplot.pen()), vplot=vplot)


@dataclass(frozen=True)
class _Combination:
    parts: list[Drawing]
    layout: str

    def draw(self, dpi: float) -> Any:
        from imagewave.flow._sheets import combined

        sheets = [part.draw(dpi) for part in self.parts]
        with DRAWING:
            return combined(sheets, _vplot.LAYOUTS[self.layout](len(sheets)), dpi)

    def code(self) -> str:
        return " ".join(part.code() for part in self.parts)


def of_drawings(parts: list[Drawing], layout: str) -> Drawing:
    whole = _Combination(parts, layout)
    sources = list(dict.fromkeys(name for part in parts for name in part.sources))
    command = f"{layout}({'; '.join(part.command for part in parts)})"
    return Drawing(sources, command, whole.draw, whole.code, any(p.in_process for p in parts))

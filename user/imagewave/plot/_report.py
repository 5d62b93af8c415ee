"""The pictures and the page of an analysis report: one file that needs no network."""

import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from imagewave.core._grid import Grid, ascending
from imagewave.core._statistics import SIGMAS_90
from imagewave.core._volume import Volume
from imagewave.plot._figure import legend_of, render
from imagewave.plot._views import curve, image
from imagewave.plot._workbench import data_uri, embedded, jpeg, script, thinned

_SIZE = (10.0, 3.8)
_MOST_FRAMES = 25
_PIXELS = (300, 800)


@dataclass(frozen=True)
class Trace:
    """A fitted diffraction curve to draw over the data."""

    x: np.ndarray
    time: np.ndarray
    used: bool


@dataclass(frozen=True)
class Section:
    """A further part of the page: a figure, or a table whose headings come first."""

    title: str
    note: str
    content: Figure | Sequence[Sequence[str]]


@dataclass(frozen=True)
class Picture:
    """An image, and what draws over it."""

    title: str
    grid: Grid
    marks: Callable[[Axes], None] | None = None


def draw_data(ax: Axes, data: Grid, traces: Sequence[Trace], title: str = "") -> None:
    """A section with the curves that were used, and dashed those that were not."""
    image(ax, _light(data), title=title)
    ax.autoscale(False)
    for trace in traces:
        style = {"color": "#ff7f0e"} if trace.used else {"color": "#17becf", "linestyle": "--"}
        ax.plot(trace.x, trace.time, linewidth=1, **style)  # type: ignore[arg-type]


def draw_velocity(ax: Axes, velocity: Grid, uncertainty: Grid, reliable: float) -> None:
    """The field, under a veil where its relative uncertainty exceeds ``reliable``."""
    if velocity.axes[1].n == 1:
        curve(ax, velocity, spread=uncertainty.with_data(SIGMAS_90 * uncertainty.data))
        return
    doubt = _light(velocity.with_data(uncertainty.data / velocity.data))
    middle = float(np.median(velocity.data))
    # A scale of at least 10% keeps changes within the error from looking like structure.
    limits = min(velocity.data.min(), 0.95 * middle), max(velocity.data.max(), 1.05 * middle)
    image(ax, _light(velocity), limits=limits)
    time, midpoint = doubt.axes
    if doubt.data.max() > reliable:
        ax.autoscale(False)
        place = midpoint.values, time.values, doubt.data.T
        ax.contourf(*place, [reliable, np.inf], colors=[(1, 1, 1, 0.8)], hatches=["//"])


def _light(grid: Grid) -> Grid:
    """No more samples and traces than a picture can show."""
    return thinned(grid, *_PIXELS)


def _wide_panel(width: float = 0.91) -> tuple[Figure, Axes]:
    """Fixed margins spare the drawing that a fitted layout makes first."""
    figure = Figure(figsize=_SIZE)
    return figure, figure.add_axes((0.075, 0.13, width, 0.79))


def _picture(figure: Figure, text: str) -> str:
    return f'<img alt="{html.escape(text)}" src="{data_uri(render(figure, dpi=100), "png")}">'


def _section(section: Section) -> str:
    title, content = html.escape(section.title), section.content
    note = f'<p class="note">{html.escape(section.note)}</p>' if section.note else ""
    if isinstance(content, Figure):
        return f"<h2>{title}</h2>\n{note}\n{_picture(content, section.title)}"
    rows = "\n".join(
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for k, row in enumerate(content)
        for tag in ["td" if k else "th"]
    )
    name = title.lower().replace(" ", "-")
    return (
        f'<h2>{title}</h2>\n{note}\n<div class="wide"><table id="{name}">\n{rows}\n</table></div>'
    )


def _frames(scan: Grid, typical: float | None) -> dict[str, str | int]:
    """The slider's pictures, on one scale so that a focus stands out by its brightness."""
    scan = ascending(scan)
    time, velocities, midpoint = scan.axes
    chosen = np.unique(np.linspace(0, velocities.n - 1, _MOST_FRAMES).round().astype(int))
    values = velocities.values[chosen]
    first = int(abs(values - (typical or np.median(values))).argmin())
    images = [_light(Grid(Volume(scan.data)[:, int(j)], [time, midpoint])).data for j in chosen]
    clip = float(np.percentile(abs(images[first]), 99.7)) or 1.0
    frames = []
    for k, (samples, velocity) in enumerate(zip(images, values, strict=True)):
        label = html.escape(f"{velocity:.4g} {velocities.unit}")
        source = jpeg(samples, -clip, clip)
        frames.append(f'<img alt="{label}" src="{source}"{" hidden" * (k != first)}>')
    extent = (
        f"{legend_of(midpoint)} runs from {midpoint.o:.6g} to {midpoint.last:.6g} across, and "
        f"{legend_of(time).lower()} to {time.last:.4g} down."
    )
    return {
        "frames": "\n".join(frames),
        "first": first,
        "last": len(frames) - 1,
        "extent": html.escape(extent),
    }


def report_page(
    *,
    text: Mapping[str, str],
    warnings: Sequence[str],
    lead: Sequence[Section],
    sections: Sequence[Section],
    data: Grid,
    traces: Sequence[Trace],
    images: Sequence[Picture],
    velocity: Grid,
    uncertainty: Grid,
    reliable: float,
    scan: Grid,
    typical: float | None,
    bench: dict[str, Any],
) -> str:
    """The page. All that comes from files and users is escaped, and none of it enters the script.

    ``text`` has the title, verdict, commands, header and the note on the data. The ``lead``
    follows the warnings, and the ``sections`` follow the scan. ``bench`` is the workbench's data.
    """
    parts: dict[str, object] = {key: html.escape(value) for key, value in text.items()}
    figure, ax = _wide_panel()
    draw_data(ax, data, traces)
    parts["data"] = _picture(figure, "The prepared data")
    pictures = []
    for one in images:
        figure, ax = _wide_panel()
        if one.grid.axes[1].n == 1:
            curve(ax, one.grid, title=one.title)
        else:
            image(ax, _light(one.grid), title=one.title, pclip=99.7)
        if one.marks:
            one.marks(ax)
        pictures.append(_picture(figure, one.title))
    figure, ax = _wide_panel(0.91 if velocity.axes[1].n == 1 else 0.95)
    draw_velocity(ax, velocity, uncertainty, reliable)
    parts |= {
        "images": "\n".join(pictures),
        "velocity": _picture(figure, "The velocity"),
        "bench": embedded(bench),
        "script": script(),
        "reliable": f"{reliable:.0%}",
        "warnings": _listed(warnings),
        "lead": "\n".join(map(_section, lead)),
        "sections": "\n".join(map(_section, sections)),
    }
    return Template(_template()).substitute(parts | _frames(scan, typical))


def table_page(title: str, verdict: str, warnings: Sequence[str], table: Section) -> str:
    """A page in the report's style, with one table."""
    title, head = html.escape(title), _template().partition("<body>")[0]
    return (
        f"{Template(head).substitute(title=title)}<body>\n<h1>{title}</h1>\n"
        f'<p id="verdict">{html.escape(verdict)}</p>\n{_section(table)}\n'
        f'<h2>Warnings</h2>\n<ul id="warnings">{_listed(warnings)}</ul>\n</body>\n</html>\n'
    )


def _template() -> str:
    return files("imagewave.plot").joinpath("report.html").read_text(encoding="utf-8")


def _listed(warnings: Sequence[str]) -> str:
    return "\n".join(f"<li>{html.escape(one)}</li>" for one in warnings or ["None."])

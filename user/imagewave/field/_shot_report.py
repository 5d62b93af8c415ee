"""The parts of the report that show why a line of shots has its velocity."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from imagewave.core._grid import Grid
from imagewave.core._statistics import SIGMAS_90
from imagewave.core._traces import Traces, stations
from imagewave.field._evidence import Evidence
from imagewave.field._result import Analysis, digits
from imagewave.plot._figure import annotate, legend_of, panels
from imagewave.plot._geometry import draw_fold, draw_offsets
from imagewave.plot._report import Section
from imagewave.plot._views import curve, image
from imagewave.processing._statics import ground

_MARKS = {"primaries": ("o", "#ff7f0e"), "multiples": ("x", "#ff4040"), "rivals": ("+", "white")}


def shot_sections(analysis: Analysis, evidence: Evidence) -> tuple[list[Section], list[Section]]:
    """What comes before the image, and what comes after the scan."""
    time, line = analysis.velocity.axes
    unit = analysis.velocity.unit
    lead = []
    if analysis.profile:
        table = [[f"Time ({time.unit})", f"Velocity ({unit})", "90% interval"]]
        table += [
            [
                f"{t:.4g}",
                digits(v, 4),
                f"{digits(v - SIGMAS_90 * s, 4)} to {digits(v + SIGMAS_90 * s, 4)}",
            ]
            for t, v, s in analysis.profile
        ]
        lead.append(
            Section("Velocity with time", "The median along the line, at reflections.", table)
        )
    steps = [
        ["Step", "Values"],
        *([step.name, str(step).partition(": ")[2]] for step in analysis.steps),
    ]
    units = f"Times are in {time.unit}, lengths in {line.unit}, and frequencies per {time.unit}."
    sections = [
        Section("Processing", f"In order. {units} Steps that are not listed were not done.", steps),
        Section("Geometry and fold", "Dead and killed traces are red.", _geometry(evidence)),
        Section(
            "A shot before and after conditioning", "Both are gained for display.", _shots(evidence)
        ),
    ]
    headers = evidence.headers
    if headers.source_static.any() or headers.receiver_static.any():
        note = "The delays that were taken out: those of elevation and the residual ones together."
        sections.append(Section("Statics", note, _statics(headers)))
    if evidence.drawn:
        note = (
            "The line is the velocity, with its 90% interval. Circles are primaries, crosses are "
            "multiples, and plus signs contradict the trend. Dip puts a peak to the right of the "
            "line."
        )
        sections.append(Section("Semblance and picks", note, _semblance(analysis, evidence)))
        note = "By rising offset. The right velocity makes level reflections flat."
        sections.append(
            Section("Gathers before and after moveout", note, _gathers(evidence, line.unit))
        )
    return lead, sections


def _named(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def _geometry(evidence: Evidence) -> Figure:
    figure, (chart, fold) = panels(1, 2, size=(5, 3.4))
    draw_offsets(chart, evidence.headers, evidence.live)
    draw_fold(fold, evidence.fold.axes[0], evidence.fold.data)
    return figure


def _shots(evidence: Evidence) -> Figure:
    figure, (left, right) = panels(1, 2, size=(5, 5))
    place = f"{evidence.shot.source.mean():.6g} {evidence.shot.unit}"
    image(left, evidence.raw_shot.data, title=f"As recorded, at {place}", pclip=97)
    image(right, evidence.shot.data, title="Conditioned", pclip=98)
    return figure


def _statics(traces: Traces) -> Figure:
    figure, (left, right) = panels(1, 2, size=(5, 3))
    scale, unit = (1e3, "ms") if traces.time.unit == "s" else (1, traces.time.unit)
    ends = {
        "Sources": (traces.source, traces.source_static, "*"),
        "Receivers": (traces.receiver, traces.receiver_static, "."),
    }
    for (name, (x, static, mark)), height in zip(ends.items(), ground(traces), strict=True):
        first = np.unique(stations(x)[1], return_index=True)[1]
        left.plot(x[first], height[first], mark, label=name)
        right.plot(x[first], scale * static[first], mark, label=name)
    annotate(left, _named("Position", traces.unit), _named("Elevation", traces.unit), "Ground")
    annotate(right, _named("Position", traces.unit), _named("Delay", unit), "Statics")
    right.legend()
    return figure


def _semblance(analysis: Analysis, evidence: Evidence) -> Figure:
    figure, axes = panels(1, len(evidence.drawn), size=(10 / max(len(evidence.drawn), 2), 5.5))
    line = analysis.velocity.axes[1]
    for ax, site in zip(axes, evidence.drawn, strict=True):
        image(
            ax,
            site.semblance,
            title=f"At {digits(site.x, 4)} {line.unit}",
            colorbar=False,
            pclip=99.8,
        )
        ax.autoscale(False)
        ax.locator_params(axis="x", nbins=4)
        if analysis.typical:
            x = float(np.clip(site.x, *line.bounds))
            error = analysis.uncertainty.at(1, x)
            curve(
                ax,
                analysis.velocity.at(1, x),
                spread=error.with_data(SIGMAS_90 * error.data),
                color="white",
                linewidth=1,
            )
        for name, (mark, colour) in _MARKS.items():
            ax.plot(*site.events[name].T[::-1], mark, color=colour, fillstyle="none")
    return figure


def _gathers(evidence: Evidence, unit: str) -> Figure:
    figure, axes = panels(1, 2 * len(evidence.drawn), size=(5 / max(len(evidence.drawn), 1.5), 5.5))
    for k, site in enumerate(evidence.drawn):
        _gather(
            axes[2 * k],
            site.gather,
            site.offsets,
            f"At {digits(site.x, 4)} {unit}",
            unit,
            first=not k,
        )
        _gather(axes[2 * k + 1], site.corrected, site.offsets, "Corrected", unit, first=False)
    return figure


def _gather(
    ax: Axes, gather: Grid, offsets: np.ndarray, title: str, unit: str, *, first: bool
) -> None:
    time, traces = gather.axes
    image(ax, replace(gather, axes=[time, replace(traces, o=0)]), title=title, pclip=98)
    ticks = np.rint(np.array([0.15, 0.8]) * (offsets.size - 1)).astype(int)
    ax.set_xticks(ticks, [f"{offsets[k]:.4g}" for k in ticks])
    ax.tick_params(labelleft=first)
    annotate(ax, _named("Offset", unit), legend_of(time) if first else "", "")

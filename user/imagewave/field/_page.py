"""What the report of a line shows."""

from dataclasses import asdict

import numpy as np

from imagewave.core._grid import Grid
from imagewave.field._result import RELIABLE, Analysis
from imagewave.field._shot_report import shot_sections
from imagewave.field._workbench import reruns, workbench
from imagewave.formats._text import printable
from imagewave.plot._error_bars import draw_bars, error_bars
from imagewave.plot._report import Picture, Section, Trace, report_page
from imagewave.processing._sections import gain

_MOST_BARS = 20


def target_rows(analysis: Analysis) -> list[list[str]]:
    """The headings and the targets, with the elevation only if it is known."""
    names = [name for name, value in asdict(analysis.targets[0]).items() if value is not None]
    forms = {name: ".2g" if "uncertainty" in name else ".4g" for name in names}
    forms |= {"x": ".10g", "elevation": ".10g"}
    rows = [
        [format(round(getattr(one, name), 5), forms[name]) for name in names]
        for one in analysis.targets
    ]
    return [[f"{name} ({analysis.velocity.axes[1].unit})" for name in names], *rows]


def _direct_waves(analysis: Analysis) -> Section:
    unit = analysis.velocity.unit
    rows = [
        [name, f"{v:.4g}", f"{error:.2g}"] for name, (v, error) in analysis.direct_waves.items()
    ]
    return Section("Direct waves", "", [["Wave", f"Velocity ({unit})", "± 1 s.d."], *rows])


def fitted_traces(analysis: Analysis) -> list[Trace]:
    """The curve of each diffractor, or event of a sounding, where it was fitted."""
    used = [one.kind == "ground" for one in analysis.diffractors] or [True] * len(analysis._curves)
    return [Trace(*curve, flag) for curve, flag in zip(analysis._curves, used, strict=False)]


def _diffractors(analysis: Analysis) -> Section:
    time, midpoint = analysis.data.axes
    unit, length = analysis.velocity.unit, midpoint.unit
    table = [
        [
            f"Position ({length})",
            f"Time ({time.unit})",
            f"Depth ({length})",
            f"Velocity ({unit})",
            "± 1 s.d.",
            "Score",
            "Kind",
            "Why it is not used",
        ]
    ]
    table += [
        [
            f"{d.x:.6g}",
            f"{d.time:.4g}",
            f"{d.depth:.3g}",
            f"{d.velocity:.4g}",
            f"{d.uncertainty:.2g}",
            f"{d.score:.1f}",
            d.kind,
            d.reason,
        ]
        for d in sorted(analysis.diffractors, key=lambda one: one.x)
    ]
    if not analysis.diffractors:
        return Section("Diffractors", "None was fitted.", [])
    return Section("Diffractors", "", table)


def _depth_picture(analysis: Analysis, image: Grid) -> Picture:
    """Targets have errors of their own, which allow for their radii."""
    title = "In depth" + " along image rays" * (analysis.rays == "image")
    sigma, lateral = analysis.depth_uncertainty, analysis.lateral_uncertainty
    if sigma is None or lateral is None or image.axes[1].n == 1:
        return Picture(title, image)
    title += ", with 90% intervals"
    if not analysis.targets:
        return Picture(title, image, lambda ax: error_bars(ax, image, sigma, lateral))
    rows = np.array(
        [
            (
                t.x,
                t.depth if t.elevation is None else t.elevation,
                t.x_uncertainty,
                t.depth_uncertainty,
            )
            for t in analysis.targets
        ]
    )
    return Picture(title, image, lambda ax: draw_bars(ax, rows[:: -(-len(rows) // _MOST_BARS)]))


def page(analysis: Analysis, title: str, command: str, header: str) -> str:
    time = analysis.data.axes[0]
    if analysis._evidence:
        lead, sections = shot_sections(analysis, analysis._evidence)
        note = "The nearest offset after conditioning, gained for display."
    elif analysis.data.axes[1].n > analysis.velocity.axes[1].n:
        lead, sections = [], [_direct_waves(analysis)]
        note = "The sounding, gained for display, with the waves and reflections that were fitted."
    else:
        lead, sections = [], [_diffractors(analysis)]
        if analysis.targets:
            how = "Depths are to the top. Errors are one standard deviation. See targets.csv."
            sections.insert(0, Section("Targets", how, target_rows(analysis)))
        note = "Gained for display. Orange curves gave the velocity; dashed ones were set aside."
    images = [Picture("In time", gain(analysis.image))]
    if analysis.depth_image is not None:
        images.append(_depth_picture(analysis, gain(analysis.depth_image)))
    moved = f" Time zero was moved by {analysis.time_zero:.3g} {time.unit}, to fit the direct wave."
    data = gain(analysis.data)
    return report_page(
        text={
            **reruns(command),
            "title": title,
            "verdict": analysis.verdict + moved * bool(analysis.time_zero),
            "command": command or "This report was written by imagewave.write_analysis.",
            "data_note": note,
            "header": printable(header) or "It has none.",
        },
        warnings=analysis.warnings,
        lead=lead,
        sections=sections,
        data=data,
        traces=fitted_traces(analysis),
        images=images,
        velocity=analysis.velocity,
        uncertainty=analysis.uncertainty,
        reliable=RELIABLE,
        scan=analysis.scan,
        typical=analysis.typical,
        bench=workbench(analysis, [data, *(one.grid for one in images)]),
    )

"""What was understood of a field file, in words and as a figure."""

from typing import TYPE_CHECKING

import numpy as np

from imagewave.core._errors import InputError
from imagewave.core._grid import Axis
from imagewave.core._traces import stations
from imagewave.formats._recording import Survey, is_offset
from imagewave.formats._survey import asked_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def describe(survey: Survey) -> str:
    """The axes, shots, fold and offsets, the header words that gave them, and any doubts.

    Parameters
    ----------
    survey : Survey
        As `read_survey` gives it.

    Returns
    -------
    str
        A table, with one fact on each line.

    Examples
    --------
    >>> axes = iw.Axis(100, 0, 0.2, "Time", "ns"), iw.Axis(21, 0, 0.05, "Midpoint", "m")
    >>> print(iw.describe(iw.Survey(iw.Grid(np.ones((21, 100)), axes), offset=0.1)), end="")
    Axis 1      Time: 100 from 0 to 19.8 by 0.2 ns
    Axis 2      Midpoint: 21 from 0 to 1 by 0.05 m
    Traces      21 live, 0 dead or absent
    Offset      0.1 m
    """
    data, traces = survey.data, survey.traces
    unit = data.axes[-1].unit
    rows = [("Format", survey.notes[0])] if survey.notes else []
    rows += [(f"Axis {k}", _axis(axis)) for k, axis in enumerate(data.axes, 1)]
    live = np.asarray(data.data.any(axis=-1)) if traces is None else traces.live
    rows.append(("Traces", f"{live.sum()} live, {live.size - live.sum()} dead or absent"))
    if traces is not None:
        if not {"dx", "ds"} & {*survey.missing}:
            rows.append(("Shots", _stations(traces.source, unit)))
            rows.append(("Receivers", _stations(traces.receiver, unit)))
        rows.append(("Offsets", _span(traces.receiver - traces.source, traces.unit)))
        heights = np.append(traces.source_elevation, traces.receiver_elevation)
        rows += [("Elevations", _span(heights, traces.unit))] * bool(heights.any())
    elif survey.offset is not None:
        rows.append(("Offset", f"{survey.offset:.6g} {unit}".strip()))
    if (fold := _fold(survey)) is not None:
        rows.append(("Fold", f"{np.median(fold):g} at the median, {fold.max()} at most"))
    if survey.elevation is not None:
        rows.append(("Elevations", _span(survey.elevation.data, unit)))
    if survey.coordinates is not None:
        east, north = survey.coordinates.reshape(-1, 2).T
        rows.append(("On the map", f"easting {_span(east, '')}, northing {_span(north, '')}"))
    rows += [("Taken from", note) for note in survey.notes[1:]]
    rows += [("Missing", asked_for((name,))) for name in survey.missing]
    rows += [("Doubt", doubt) for doubt in survey.warnings]
    return "".join(f"{name:<11} {' '.join(text.split())}\n" for name, text in rows)


def _axis(axis: Axis) -> str:
    unit = axis.unit or "(no unit)"
    span = (
        f"from {axis.o:.8g} to {axis.last:.8g} by {axis.d:.6g}"
        if axis.n > 1
        else f"at {axis.o:.8g}"
    )
    return f"{axis.label or 'Unlabelled'}: {axis.n} {span} {unit}"


def _span(values: np.ndarray, unit: str) -> str:
    return f"{round(values.min(), 3):.10g} to {round(values.max(), 3):.10g} {unit}".strip()


def _stations(positions: np.ndarray, unit: str) -> str:
    places = stations(positions)[0]
    if places.size == 1:
        return f"1 at {round(places[0], 3):.10g} {unit}"
    return (
        f"{places.size} from {_span(places, unit)}, usually {np.median(np.diff(places)):.4g} apart"
    )


def _fold(survey: Survey) -> np.ndarray | None:
    """The live traces at each midpoint of prestack data."""
    from imagewave.processing._moveout import bins_of

    axes, traces = survey.data.axes, survey.traces
    if traces is not None:
        return np.bincount(bins_of(traces, axes[-1])[traces.live], minlength=axes[-1].n)
    if len(axes) > 3 or (len(axes) == 3 and is_offset(axes[1])):
        return np.asarray(survey.data.data.any(axis=-1)).sum(axis=-1).ravel()
    return None


def geometry_figure(survey: Survey, title: str = "") -> "Figure":
    """The map, the offsets, the fold and the elevations, as far as they are known."""
    from imagewave.plot._figure import annotate, legend_of, panels
    from imagewave.plot._geometry import draw_fold, draw_offsets

    line, traces, points = survey.data.axes[-1], survey.traces, survey.coordinates
    count = (points is not None) + 2 * (traces is not None) + (survey.elevation is not None)
    if not count:
        raise InputError("there is no geometry to draw: no coordinates, offsets or elevations")
    figure, axes = panels(1, count, size=(4.4, 3.8), title=title)
    if points is not None:
        ax, unit = axes.pop(0), f" ({line.unit})" * bool(line.unit)
        east, north = points.reshape(-1, 2)[:: points.size // 20000 + 1].T
        ax.plot(east, north, ".", markersize=2)
        ax.plot(east[0], north[0], "o", color="black", label="First midpoint")
        ax.set_aspect("equal", "datalim")
        ax.ticklabel_format(useOffset=False, style="plain")
        ax.locator_params(axis="x", nbins=4)
        ax.legend()
        annotate(ax, f"Easting{unit}", f"Northing{unit}", "Midpoints")
    if traces is not None and (fold := _fold(survey)) is not None:
        draw_offsets(axes.pop(0), traces, traces.live)
        draw_fold(axes.pop(0), line, fold)
    if survey.elevation is not None:
        axes[0].plot(line.values, survey.elevation.data)
        annotate(axes[0], legend_of(line), legend_of(survey.elevation), "Ground")
    return figure

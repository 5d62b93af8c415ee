"""Charts of where the traces of a prestack line lie."""

import numpy as np
from matplotlib.axes import Axes

from imagewave.core._grid import Axis
from imagewave.core._traces import Traces, stations
from imagewave.plot._figure import annotate, legend_of

_MOST_DOTS = 20000


def draw_offsets(ax: Axes, traces: Traces, live: np.ndarray) -> None:
    """A dot for each trace at its midpoint and signed offset; the dead ones are red."""
    shown = np.random.default_rng(0).permutation(len(traces))[:_MOST_DOTS]
    offsets = traces.receiver - traces.source
    for alive, colour in ((True, "#1f77b4"), (False, "red")):
        k = shown[live[shown] == alive]
        ax.plot(traces.midpoint[k], offsets[k], ".", color=colour, markersize=2)
    across, up = (
        legend_of(Axis(1, label=name, unit=traces.unit)) for name in ("Midpoint", "Offset")
    )
    annotate(ax, across, up, f"{len(traces)} traces, {stations(traces.source)[0].size} sources")


def draw_fold(ax: Axes, line: Axis, fold: np.ndarray) -> None:
    ax.fill_between(line.values, fold, step="mid", linewidth=1)
    ax.set_ylim(bottom=0)
    annotate(ax, legend_of(line), "Live traces", "Fold")

"""From traces at any places to the full, regular gathers that migration needs."""

import numpy as np

from imagewave.compute._blocks import run_blocks
from imagewave.compute._intake import checked_traces
from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_positive
from imagewave.core._grid import Axis, Grid
from imagewave.core._traces import Traces, groups
from imagewave.processing._anellipticity import long_offset_time
from imagewave.processing._moveout import bins_of, midpoint_axis
from imagewave.processing._signal import taper
from imagewave.processing._velocity_field import velocity_field
from imagewave.processing._warp import warp

_MOST_OFFSETS = 24


def bin_traces(traces: Traces, velocity: float | Grid, *, offsets: int | None = None) -> Grid:
    """Sort traces into gathers (t, h, x) with even half-offsets and no holes.

    Each trace is moved to the centre of its bin by the difference in moveout at ``velocity``. An
    empty bin takes the nearest offset of its midpoint in the same way, and an empty midpoint its
    two neighbours, since migration would spread every hole into a smile.

    Parameters
    ----------
    traces : Traces
        Not corrected for moveout.
    velocity : Grid or float
        A number, v(t) or v(t, x). A rough one serves, since the moves are small.
    offsets : int, optional
        The number of bins. Default: the usual fold, and at most 24.

    Returns
    -------
    Grid
        The gathers (t, h, x), still with their moveout.

    Examples
    --------
    A missing trace is filled in, at the time of its own offset:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(7, 0, 50), iw.Axis(5, 0, 25)
    >>> traces = iw.Traces.from_gathers(iw.plane_data(axes, [(0, 400, 0)], 2000, 25))
    >>> holed = traces[(traces.midpoint != 50) | (traces.offset != 600)]
    >>> trace = iw.bin_traces(holed, 2000, offsets=7).at(2, 50).at(1, 300)
    >>> round(float(axes[0].values[trace.data.argmax()]), 3)
    0.5
    """
    traces = checked_traces(traces)
    line = midpoint_axis(traces)
    return regular_gathers(traces, velocity_field(velocity, traces.time, line), line, offsets)[0]


def regular_gathers(
    traces: Traces,
    field: np.ndarray,
    line: Axis,
    count: int | None = None,
    eta: np.ndarray | None = None,
) -> tuple[Grid, np.ndarray]:
    """The gathers, and whether each bin (nx, nh) has a trace of its own."""
    time, live = traces.time, np.flatnonzero(traces.live)
    bins, half = bins_of(traces, line), traces.offset / 2
    gathers = [live[k] for k in groups(bins[live])] if live.size else []
    if count is None:
        folds = [np.unique(half[k].round(9)).size for k in gathers] or [1]
        count = max(2, min(int(np.quantile(folds, 0.75)), _MOST_OFFSETS))
    check_positive(count, "the number of offsets")
    require_memory(4.0 * line.n * count * time.n, "the gathers", "use fewer offsets")
    nearest, farthest = (half[live].min(), half[live].max()) if live.size else (0, 0)
    axis = Axis(
        count, nearest, (farthest - nearest) / max(count - 1, 1) or 1, "Half-offset", traces.unit
    )
    result, own = np.zeros((line.n, count, time.n), np.float32), np.zeros((line.n, count), bool)
    t = np.maximum(time.values, 0)

    def work(members: np.ndarray) -> None:
        row, h = bins[members[0]], half[members]
        cell = np.rint(axis.index(h)).astype(int).clip(0, count - 1)
        own[row, cell] = True
        empty = np.flatnonzero(~own[row])
        donor = np.append(np.arange(h.size), abs(axis.values[empty, None] - h).argmin(axis=1))
        cell = np.append(cell, empty)
        # The velocity is wanted at the zero-offset time of what arrives at t.
        etas = None if eta is None else eta[row]
        arrivals = long_offset_time(t, 2 * axis.values[:, None] / field[row], etas)
        arrivals = np.minimum.accumulate(arrivals[:, ::-1], axis=1)[:, ::-1]
        speeds = np.array([np.interp(t, curve, field[row]) for curve in arrivals])
        old, new = h[donor], axis.values[cell]
        square = t**2 + 4 * (old**2 - new**2)[:, None] / speeds[cell] ** 2
        if etas is not None:
            starts = long_offset_time(t, 2 * old[:, None] / field[row], etas)
            square = t**2 + np.array(
                [
                    np.interp(t, arrivals[k], a**2 - arrivals[k] ** 2)
                    for k, a in zip(cell, starts, strict=True)
                ]
            )
        arrival = np.sqrt(np.maximum(square, 0))
        places = np.where(square < 0, -99, time.index(arrival))
        moved = warp(traces.samples[members[donor]], places)
        # A far trace stands in for a near one only as long as it is little stretched.
        far = old > new + axis.d
        moved[far] *= taper(t / (arrival[far] + 1e-3 * time.d), 1 / 1.1, 1 / 1.6)
        share = (cell == np.arange(count)[:, None]).astype(np.float32)
        result[row] = share @ moved / share.sum(axis=1, keepdims=True)

    run_blocks(work, gathers, "binning")
    full = np.flatnonzero(own.any(axis=1))
    for row in np.flatnonzero(~own.any(axis=1)) if full.size else ():
        after = int(np.searchsorted(full, row))
        for other in full[max(after - 1, 0) : after + 1]:
            # Across a wide gap the neighbours fade out, and claim nothing about its middle.
            gap = np.ptp(full[max(after - 1, 0) : after + 1]) or 4
            result[row] += result[other] * np.float32(max(1 - abs(row - other) / min(gap, 6), 0))
    return Grid(result, [time, axis, line], traces.data.label, traces.data.unit), own

"""From traces at any places to regular gathers, for measuring velocity or for an image."""

import math
from dataclasses import replace

import numpy as np

from imagewave.compute._blocks import run_blocks
from imagewave.compute._intake import checked_traces
from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_positive
from imagewave.core._errors import warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._traces import Traces, groups, stations
from imagewave.processing._anellipticity import long_offset_time
from imagewave.processing._band import usual_period
from imagewave.processing._illumination import evened
from imagewave.processing._moveout import STRETCH, bins_of, midpoint_axis
from imagewave.processing._signal import taper
from imagewave.processing._velocity_field import velocity_field
from imagewave.processing._warp import warp

# Judgements, to bound the cost. The second is for lines whose midpoints have different offsets.
_MOST_OFFSETS, _MOST_STAGGERED = 24, 48
# A reflection at the stretch mute has the slope dt/dh = 2 sin θ / v, where cos θ = 1 / STRETCH.
_STEEPEST = 2 * math.sqrt(1 - STRETCH**-2)


def bin_traces(
    traces: Traces, velocity: float | Grid, *, offsets: int | None = None, fill: bool = False
) -> Grid:
    """Sort traces into gathers (t, h, x) with even half-offsets.

    Each trace is moved to the centre of its bin by the difference in moveout at ``velocity``. The
    bins are centred on their traces, so that these moves cancel. No trace stands in for another
    offset, since a scan would then measure ``velocity`` and not the earth's.

    Where bins are empty, each offset is interpolated along the line from its own traces, weighted
    by fold. That weakens the dips that the shot spacing aliases. Bins beyond an offset's ends, and
    in gaps wider than a Fresnel zone, stay zero.

    Parameters
    ----------
    traces : Traces
        Not corrected for moveout.
    velocity : Grid or float
        A number, v(t) or v(t, x). A rough one serves; a warning says if the moves are not small.
    offsets : int, optional
        The number of bins. Default: one for each recorded offset, up to 48. Complete gathers, and
        filled ones, have their usual fold, up to 24.
    fill : bool
        Give an empty bin the nearest offset of its midpoint, moved at ``velocity``, and an empty
        midpoint its two neighbours. This keeps steep dips and amplitudes in an image, but is not
        for measuring velocity.

    Returns
    -------
    Grid
        The gathers (t, h, x), still with their moveout.

    Examples
    --------
    A missing trace is at the time of its own offset, however wrong the velocity:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(7, 0, 50), iw.Axis(5, 0, 25)
    >>> traces = iw.Traces.from_gathers(iw.plane_data(axes, [(0, 400, 0)], 2000, 25))
    >>> holed = traces[(traces.midpoint != 50) | (traces.offset != 600)]
    >>> trace = iw.bin_traces(holed, 1500).at(2, 50).at(1, 300)
    >>> round(float(axes[0].values[trace.data.argmax()]), 3)
    0.5
    """
    traces = checked_traces(traces)
    time, line = traces.time, midpoint_axis(traces)
    field = velocity_field(velocity, time, line)
    if fill or not traces.live.any():
        gathers, own = regular_gathers(traces, field, line, offsets)
        if own.any() and not own.all():
            warn(
                f"{1 - own.mean():.0%} of the bins are filled with the moveout of the given "
                "velocity, which a scan would find again; to measure velocity, leave fill out"
            )
        return gathers
    live = traces.live
    half = traces.offset[live] / 2
    axis = _offset_bins(traces, line, offsets)
    gathers, fold = _binned(traces, field, line, axis, None, fill=False)
    speed, period = float(np.median(field)), usual_period(traces)
    move = _STEEPEST * abs(half - axis.values[_cells(axis, half)]).max() / speed
    if move > period / 2:
        warn(
            f"traces move by up to {move / period:.1f} periods to their bins, so a wrong velocity "
            "biases what is measured; use more offsets, or bin again with the measured velocity"
        )
    if not fold.all():
        # The width of the first Fresnel zone, v √(t T), in the middle of the record.
        zone = speed * math.sqrt(max(time.last, 0) / 2 * period) / line.d
        # An offset recurs once in the spacing of the shots, or of the receivers if that is wider.
        step = max(_spacing(ends[live]) for ends in (traces.source, traces.receiver))
        # A wider average than a wavelength would take out gentle dips too.
        step = max(min(step, speed * period) / line.d, 1)
        for k in range(axis.n):
            gathers.data[:, k] = evened(gathers.data[:, k], fold[:, k], step, zone)
    return gathers


def regular_gathers(
    traces: Traces,
    field: np.ndarray,
    line: Axis,
    count: int | None = None,
    eta: np.ndarray | None = None,
) -> tuple[Grid, np.ndarray]:
    """Filled gathers for an image, and whether each bin (nx, nh) has a trace of its own."""
    if count is None:
        count = max(2, min(_usual_fold(traces, line), _MOST_OFFSETS))
    gathers, fold = _binned(traces, field, line, _spanning(traces, count), eta, fill=True)
    result, own = gathers.data, fold > 0
    full = np.flatnonzero(own.any(axis=1))
    for row in np.flatnonzero(~own.any(axis=1)) if full.size else ():
        after = int(np.searchsorted(full, row))
        for other in full[max(after - 1, 0) : after + 1]:
            # Across a wide gap the neighbours fade out, and claim nothing about its middle.
            gap = np.ptp(full[max(after - 1, 0) : after + 1]) or 4
            result[row] += result[other] * np.float32(max(1 - abs(row - other) / min(gap, 6), 0))
    return gathers, own


def _gathers(traces: Traces, line: Axis) -> list[np.ndarray]:
    """The numbers of the live traces at each midpoint that has any."""
    live = np.flatnonzero(traces.live)
    return [live[k] for k in groups(bins_of(traces, line)[live])] if live.size else []


def _spacing(positions: np.ndarray) -> float:
    """The usual step between stations; 0 for one."""
    steps = np.diff(stations(positions)[0])
    return float(np.quantile(steps, 0.5, method="lower")) if steps.size else 0.0


def _usual_fold(traces: Traces, line: Axis) -> int:
    """The number of different offsets at a well covered midpoint."""
    folds = [np.unique((traces.offset[k] / 2).round(9)).size for k in _gathers(traces, line)]
    return int(np.quantile(folds or [1], 0.75))


def _offset_bins(traces: Traces, line: Axis, count: int | None) -> Axis:
    """By default a bin for each recorded offset, so that no trace is moved, if they are few."""
    half = traces.offset[traces.live] / 2
    if count is None:
        if (fold := _usual_fold(traces, line)) >= np.unique(half.round(9)).size:
            # Complete gathers need no centring: in 24 bins, ε of `_centred` is about 2% at most.
            return _spanning(traces, max(2, min(fold, _MOST_OFFSETS)))
        count = max(2, min(round(np.ptp(half) / (_spacing(half) or 1)) + 1, _MOST_STAGGERED))
    return _centred(_spanning(traces, count), half)


def _spanning(traces: Traces, count: int) -> Axis:
    """Bins from the nearest half-offset to the farthest."""
    check_positive(count, "the number of offsets")
    half = traces.offset[traces.live] / 2
    nearest, farthest = (half.min(), half.max()) if half.size else (0, 0)
    step = (farthest - nearest) / max(count - 1, 1) or 1
    return Axis(count, nearest, step, "Half-offset", traces.unit)


def _cells(axis: Axis, half: np.ndarray) -> np.ndarray:
    return np.rint(axis.index(half)).astype(int).clip(0, axis.n - 1)


def _centred(axis: Axis, half: np.ndarray) -> Axis:
    """As many bins, centred on their traces by least squares.

    A trace at h that is moved to c at the slowness s' has the moveout h²s² + (c² − h²)s'². If the
    line through h² against c² has the slope 1 − ε, the part ε of the error in s'² is measured.
    """
    if axis.n == 1 or np.allclose(axis.index(half), _cells(axis, half)):
        return axis
    # Bins of equal width share the offsets evenly; the spanning ones leave half empty at each end.
    width = (np.ptp(half) + min(_spacing(half), axis.d)) / axis.n
    middle = (half.min() + half.max()) / 2
    cells = _cells(replace(axis, o=middle - width * (axis.n - 1) / 2, d=width), half)
    step, first = np.polyfit(cells, half, 1)
    return replace(axis, o=first, d=step)


def _binned(
    traces: Traces, field: np.ndarray, line: Axis, axis: Axis, eta: np.ndarray | None, *, fill: bool
) -> tuple[Grid, np.ndarray]:
    """The mean of each bin's traces, moved to its centre, and their number (nx, nh)."""
    time, count, bins, half = traces.time, axis.n, bins_of(traces, line), traces.offset / 2
    require_memory(4.0 * line.n * count * time.n, "the gathers", "use fewer offsets")
    result, fold = np.zeros((line.n, count, time.n), np.float32), np.zeros((line.n, count), int)
    t = np.maximum(time.values, 0)

    def work(members: np.ndarray) -> None:
        row, h = bins[members[0]], half[members]
        cell = _cells(axis, h)
        fold[row] = np.bincount(cell, minlength=count)
        empty = np.flatnonzero(fill & (fold[row] == 0))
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
        result[row] = share @ moved / np.maximum(share.sum(axis=1, keepdims=True), 1)

    run_blocks(work, _gathers(traces, line), "binning")
    return Grid(result, [time, axis, line], traces.data.label, traces.data.unit), fold

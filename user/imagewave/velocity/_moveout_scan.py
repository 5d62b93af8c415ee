"""The conventional velocity scan: residual normal moveout, with no lateral movement."""

import math

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._intake import checked
from imagewave.compute._kernel import kernel
from imagewave.compute._lanes import LANES, filled, load, store
from imagewave.compute._plan import peak_of, workspace
from imagewave.core._checks import (
    check_positive,
    check_stretch,
    check_times,
    check_velocity,
    checked_scan,
    half_offsets,
)
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import velocity_unit
from imagewave.processing._interpolation import HALF_WIDTH, sinc_matrix
from imagewave.processing._signal import dominant_period
from imagewave.velocity._semblance import Scan, semblance

# With this many samples in a period, taking the nearest one costs 0.3% of the semblance.
_SAMPLES_PER_PERIOD = 32
# The curves are the same in every gather, so this many gathers are summed as one vector.
_GATHERS = 2 * LANES


def moveout_scan(
    gathers: Grid,
    v0: float,
    velocities: Axis,
    *,
    half: bool = True,
    window: float | None = None,
    stretch: float = 2.0,
) -> Scan:
    """Stack and semblance (t, v, x) of gathers (t, h, x) along t² = t0² + 4h² (1/v² − 1/v0²).

    Unlike continuation, the scan leaves events where they are, so dip biases it.

    Parameters
    ----------
    gathers : Grid
        Image gathers or midpoint gathers (t, h, x).
    v0 : float
        The velocity that they were time-migrated with. 0 means midpoint gathers with no correction,
        and drops the last term.
    velocities : Axis
        The velocities to scan, in the units of the axes.
    half : bool
        False if the offset axis holds full offsets.
    window : float, optional
        Semblance is smoothed by a triangle of this half-width in time. Default: one dominant
        period.
    stretch : float
        Samples that the correction would stretch by more than this factor are left out.

    Returns
    -------
    Scan
        The stack is the mean of the remaining live traces. Where those are few, it counts some
        zeros too, lest one or two traces agree perfectly with themselves.

    References
    ----------
    Neidell, N. S., and M. T. Taner, 1971, Geophysics 36, 482.

    Examples
    --------
    A dip of 30° in 2000 m/s gives v/cos(30°), about 2300 m/s:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(12, 0, 35), iw.Axis(1)
    >>> gathers, velocities = iw.plane_data(axes, [(0, 577, 30)], 2000, 25), iw.Axis(11, 1800, 100)
    >>> semblance = iw.moveout_scan(gathers, 0, velocities).semblance.at(0, 0.5)
    >>> float(velocities.values[semblance.data.argmax()])
    2300.0
    """
    gathers = checked(gathers, "the gathers", "t, h, x", mapped=True)
    time, offset, midpoint = gathers.axes
    unit = velocity_unit(time, midpoint)
    check_times(time)
    check_velocity(v0, "v0", unit, zero=True)
    velocities = checked_scan(velocities, unit)
    check_stretch(stretch)
    period = dominant_period(gathers.data, time)
    window = period if window is None else window
    check_positive(window, "window", zero=True)

    factor = min(math.ceil(_SAMPLES_PER_PERIOD * abs(time.d) / period), 8)
    taps = sinc_matrix(HALF_WIDTH - 1 + np.arange(factor) / factor, 2 * HALF_WIDTH)
    space, shape = workspace(), (midpoint.n, velocities.n, time.n)
    need = 4.0 * _GATHERS * time.n * (3 * offset.n + 6 * velocities.n + 8 * factor)
    space.require(need, "this scan", "use fewer velocities or offsets")
    source = space.input(gathers.data)
    mean, power = space.output(shape, "the scan"), space.output(shape, "the semblance")
    offsets = half_offsets(offset, midpoint, half)
    slowness = velocities.values**-2 - (v0**-2 if v0 else 0)
    moveouts = 4 * np.outer(slowness, offsets**2)
    times, step = time.values, time.d / factor
    peak = peak_of(gathers.data)
    groups = spans(midpoint.n, _GATHERS)

    def summed(traces: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        sums, fold = np.zeros((*shape[1:], 2, _GATHERS), "f"), np.zeros(shape[1:], "f")
        _sum_curves(traces, taps, times, step, moveouts, 1 / stretch, sums, fold)
        total, squares = sums[..., :count].transpose(2, 3, 0, 1)
        return total, squares, fold

    def scan(part: slice) -> None:
        traces = np.zeros((offset.n, time.n + 2 * HALF_WIDTH - 1, _GATHERS), np.float32)
        for group in groups[part]:
            count = group.stop - group.start
            traces[:, HALF_WIDTH - 1 : -HALF_WIDTH, :count] = np.moveaxis(
                source[group] / peak, 0, 2
            )
            total, squares, fold = summed(traces, count)
            live = np.asarray(traces.any(axis=1, keepdims=True))
            if not live[..., :count].all():
                # The kernel counts one fold for all its gathers. Traces of ones give each its own.
                traces[:] = live
                fold = np.rint(summed(traces, count)[0])
                traces[:] = 0
            share = 1 / np.maximum(fold, least_fold(offset.n))
            mean[group], power[group] = total * (share * peak), squares * share

    space.run(scan, space.spans(len(groups), 0, most=16), "scanning", need=need)
    axes = time, velocities, midpoint
    coherent = semblance(mean.array, power.array, window / abs(time.d), float(peak))
    return Scan(
        Grid(mean.array, axes, gathers.label, gathers.unit), Grid(coherent, axes, "Semblance")
    )


def least_fold(traces: int) -> float:
    """The number of live traces below which coherence is scaled down."""
    return float(max(traces / 8, min(traces, 6)))


@kernel
def _sum_curves(
    traces: np.ndarray,
    taps: np.ndarray,
    times: np.ndarray,
    step: float,
    moveouts: np.ndarray,
    shrink: float,
    sums: np.ndarray,
    fold: np.ndarray,
) -> None:
    """Add the samples on each curve (v, t0), and their squares, to ``sums``; and count them.

    Four offsets at a time are refined to the time ``step``, so that their table stays in cache.
    Its first row is zero, and stands for every sample that is not live.
    """
    nt, (nv, nh) = times.size, moveouts.shape
    length = (nt - 1) * len(taps) + 1
    table = np.zeros((4 * length + 1, 2, _GATHERS), np.float32)
    rows = np.zeros((4, nt), np.int32)
    # Round numbers put samples right on the limits, where rounding must not decide.
    origin, rate, least = times[0], 1 / step, shrink * (1 - 1e-9)
    for first in range(0, nh, 4):
        count = min(4, nh - first)
        rows[count:] = 0
        for n in range(count):
            _refine(traces[first + n], taps, table[1 + n * length : 1 + (n + 1) * length])
        for v in range(nv):
            for n in range(count):
                moveout, start = moveouts[v, first + n], np.int32(1 + n * length)
                for i in range(nt):
                    squared = times[i] * times[i] + moveout
                    t = np.sqrt(max(squared, 0.0))
                    place = (t - origin) * rate + 0.500001
                    inside = (place >= 0) & (place < length)
                    live = inside & (t > 1e-6 * times[i]) & (t * least <= times[i])
                    rows[n, i] = start + np.int32(place) if live else 0
                    fold[v, i] += np.float32(live)
            for i in range(nt):
                a, b, c, d = 2 * rows[0, i], 2 * rows[1, i], 2 * rows[2, i], 2 * rows[3, i]
                for k in range(2):
                    at = 2 * (v * nt + i) + k
                    pair = load(table, a + k) + load(table, b + k)
                    store(sums, at, load(sums, at) + pair + load(table, c + k) + load(table, d + k))


@kernel
def _refine(samples: np.ndarray, taps: np.ndarray, table: np.ndarray) -> None:
    """Fill ``table`` with the samples at ``len(taps)`` points a step, and with their squares."""
    for i in range(len(table) // len(taps) + 1):
        for phase in range(min(len(taps), len(table) - i * len(taps))):
            row, total = i * len(taps) + phase, filled(0.0)
            for k in range(2 * HALF_WIDTH):
                total = total + load(samples, i + k) * taps[phase, k]
            store(table, 2 * row, total)
            for lane in range(_GATHERS):
                table[row, 1, lane] = table[row, 0, lane] * table[row, 0, lane]

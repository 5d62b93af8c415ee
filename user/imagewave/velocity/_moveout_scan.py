"""The conventional velocity scan: residual normal moveout, with no lateral movement."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from imagewave.core._blocks import run_blocks, spans, thread_count
from imagewave.core._checks import (
    check_positive,
    check_times,
    check_velocity,
    checked,
    checked_scan,
    half_offsets,
    require_memory,
)
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._interpolation import sinc_matrix
from imagewave.core._signal import dominant_period
from imagewave.core._units import velocity_unit
from imagewave.velocity._semblance import Scan, semblance

# With this many samples in a period, taking the nearest one costs 0.3% of the semblance.
_SAMPLES_PER_PERIOD = 32
_GATHERS = 32
_CURVE_POINTS = 1 << 18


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

    The gathers were time-migrated with ``v0``; ``v0=0`` means midpoint gathers with no correction,
    and drops the last term. Unlike continuation, the scan leaves events where they are, so dip
    biases it.

    Semblance is smoothed by a triangle of half-width ``window`` (default: one dominant period).
    Samples that the correction would stretch by more than the factor ``stretch`` are left out.
    The stack is the mean of the remaining traces. Where those are few, it counts some as dead,
    lest one or two traces agree perfectly with themselves.
    """
    gathers = checked(gathers, "the gathers", "t, h, x")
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
    fine = Axis((time.n - 1) * factor + 1, time.o, time.d / factor)
    require_memory(
        4.0 * time.n * (velocities.n * (3 * midpoint.n + 2 * offset.n) + fine.n)
        + 16.0 * thread_count() * _GATHERS * (offset.n * fine.n + velocities.n * time.n),
        "this scan",
        "use fewer velocities, or cut the line into parts",
    )
    refine = sparse.csr_array(sinc_matrix(np.arange(fine.n) / factor, time.n))
    offsets = half_offsets(offset, midpoint, half)
    moveouts = 4 * np.outer(velocities.values**-2 - (v0**-2 if v0 else 0), offsets**2)
    parts = spans(time.n, _CURVE_POINTS // moveouts.size)
    means = run_blocks(lambda part: _means(time.values[part], moveouts, fine, stretch), parts)

    peak = max(gathers.data.max(), -gathers.data.min()) or 1
    mean, power = np.empty((2, midpoint.n, velocities.n, time.n), np.float32)

    # The curves are the same in every gather, so each is one row of a matrix that takes many.
    def scan(block: slice) -> None:
        data = gathers.data[block] / peak
        table = np.empty((offset.n, fine.n, 2, len(data)), np.float32)
        for h in range(offset.n):
            table[h, :, 0] = traces = refine @ data[:, h].T
            table[h, :, 1] = traces * traces
        for part, matrix in zip(parts, means, strict=True):
            sums = matrix @ table.reshape(offset.n * fine.n, -1)
            sums = sums.reshape(-1, velocities.n, 2, len(data)).transpose(2, 3, 1, 0)
            mean[block, :, part], power[block, :, part] = sums

    blocks = thread_count() * math.ceil(midpoint.n / _GATHERS / thread_count())
    run_blocks(scan, spans(midpoint.n, math.ceil(midpoint.n / blocks)), "scanning")
    axes = time, velocities, midpoint
    coherent = Grid(semblance(mean, power, window / abs(time.d)), axes, "Semblance")
    mean *= peak
    return Scan(Grid(mean, axes, gathers.label, gathers.unit), coherent)


def check_stretch(stretch: float) -> None:
    """Refuse a limit on stretch that would mute everything."""
    if not stretch > 1:
        raise InputError(f"stretch is a factor and must exceed 1; got {stretch:g}")


def least_fold(traces: int) -> float:
    """The number of live traces below which coherence is scaled down."""
    return float(max(traces / 8, min(traces, 6)))


def _means(t0: np.ndarray, moveouts: np.ndarray, fine: Axis, stretch: float) -> Any:
    """A matrix whose row (t0, v) averages the samples (h, t) that lie on that curve."""
    t0 = t0.astype(np.float32)[:, None, None]
    squared = t0**2 + moveouts.astype(np.float32)
    t = np.sqrt(np.maximum(squared, 0))
    place = np.rint(fine.index(t))
    live = (squared > 0) & (t / stretch <= t0) & (place >= 0) & (place < fine.n)
    traces = moveouts.shape[1]
    fold = live.sum(axis=2).ravel()
    columns = (place.clip(0, fine.n).astype(np.int32) + fine.n * np.arange(traces, dtype="i4"))[
        live
    ]
    weights = np.repeat((1 / np.maximum(fold, least_fold(traces))).astype(np.float32), fold)
    starts = np.append(0, np.cumsum(fold)).astype(np.int32)
    return sparse.csr_array((weights, columns, starts), (fold.size, traces * fine.n))

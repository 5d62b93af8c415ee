"""Normal moveout of traces at their own offsets, and time shifts."""

from typing import Any

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._intake import checked_traces
from imagewave.core._checks import check_stretch
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._traces import Traces, stations
from imagewave.processing._anellipticity import eta_field, long_offset_time
from imagewave.processing._levels import is_unmuted
from imagewave.processing._signal import taper
from imagewave.processing._velocity_field import velocity_field
from imagewave.processing._warp import warp

# t/t₀ = 1.5 is a reflection at 48°. Beyond that, wavelets are distorted and moveout is far from
# hyperbolic; processors mute between 1.3 and 1.7.
STRETCH = 1.5
# Traces whose intermediate arrays stay in the cache.
_AT_ONCE = 96
_MOST_BINS = 1 << 16


def correct_moveout(
    traces: Traces,
    velocity: float | Grid,
    *,
    stretch: float = STRETCH,
    inverse: bool = False,
    eta: float | Grid = 0.0,
) -> Traces:
    """Normal moveout: move the sample at t = √(t₀² + x²/v²) of each trace to t₀, or back.

    Here x is the full offset. The hyperbola holds for level layers, to offsets of about their
    depth.

    Parameters
    ----------
    traces : Traces
        In any order.
    velocity : Grid or float
        A number, v(t) or v(t, x).
    stretch : float
        Samples with t/t₀ over this are muted, with a taper. ``math.inf`` keeps them all.
    inverse : bool
        Put the moveout back.
    eta : Grid or float
        A number, or a field like the velocity. With it the curves are those of long offsets, as in
        `pick_eta`.

    Returns
    -------
    Traces
        The moved traces.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(3, 0, 150), iw.Axis(1)
    >>> traces = iw.Traces.from_gathers(iw.plane_data(axes, [(0, 400, 0)], 2000, 25))
    >>> traces.samples.argmax(axis=1).tolist()
    [100, 107, 125]
    >>> iw.correct_moveout(traces, 2000).samples.argmax(axis=1).tolist()
    [100, 100, 100]
    """
    traces = checked_traces(traces)
    check_stretch(stretch)
    line = midpoint_axis(traces)
    field = velocity_field(velocity, traces.time, line)
    etas = eta_field(eta, traces.time, line)
    moved = moveout(traces, field, bins_of(traces, line), stretch, inverse=inverse, eta=etas)[0]
    name = "inverse moveout" if inverse else "moveout"
    return traces.with_samples(moved, name, stretch=float(stretch))


def moveout(
    traces: Traces,
    field: np.ndarray,
    rows: np.ndarray,
    stretch: float,
    *,
    inverse: bool = False,
    eta: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The corrected samples, and the weight from 0 to 1 that mutes have left on each.

    Each trace has the velocity of its row of ``field`` (n, nt), and the η of ``eta``.
    """
    time = traces.time
    t0 = np.maximum(time.values, 1e-3 * time.d)
    result, weights = np.empty_like(traces.samples), np.empty_like(traces.samples)

    def work(part: slice) -> None:
        crossing = traces.offset[part, None] / field[rows[part]]
        t = long_offset_time(t0, crossing, None if eta is None else eta[rows[part]])
        samples = traces.samples[part]
        kept: Any = time.values >= 0
        if np.isfinite(stretch):
            kept = kept * stretch_taper(stretching(t, t0).astype(np.float32), stretch)
        if inverse:
            # Where curves cross, the later reflection is the one that is kept.
            t = np.minimum.accumulate(t[:, ::-1], axis=1)[:, ::-1]
            places = np.array([np.interp(t0, row, np.arange(time.n), -99) for row in t])
            samples, kept = samples * kept.astype(np.float32), 1.0
        else:
            places = time.index(t)
        weights[part] = kept * is_unmuted(samples, places)
        result[part] = warp(samples, places) * weights[part]

    run_blocks(work, spans(len(traces), _AT_ONCE))
    return result, weights


def stretching(t: np.ndarray, t0: np.ndarray) -> np.ndarray:
    """t/t₀ of arrival times (..., nt); or more, where a steep rise of velocity makes curves crowd.

    A usual rise adds a third to the true stretch dt₀/dt, and does not count.
    """
    crowding = np.gradient(t, axis=-1) / np.maximum(np.gradient(t0), 1e-3 * (t0[-1] - t0[-2]))
    return np.maximum(t / t0, 0.75 / np.maximum(crowding, 1e-3))


def stretch_taper(ratio: np.ndarray, stretch: float) -> np.ndarray:
    """1 for small t/t₀, and falling to 0 over the last third of the way to ``stretch``."""
    return taper(ratio, *stretch_limits(stretch)) if np.isfinite(stretch) else 1 + 0 * ratio


def stretch_limits(stretch: float) -> tuple[float, float]:
    """The t/t₀ at which `stretch_taper` starts to fall, and ends. Kernels know no infinity."""
    gone = min(float(stretch), 1e30)
    return (1 + 2 * gone) / 3, gone


def shifted(samples: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Each trace later by its own number of samples. Mutes move with it."""
    count, result = samples.shape[1], np.empty_like(samples)

    def work(part: slice) -> None:
        places = np.arange(count) - shifts[part, None]
        result[part] = warp(samples[part], places) * is_unmuted(samples[part], places)

    run_blocks(work, spans(len(samples), _AT_ONCE))
    return result


def midpoint_axis(traces: Traces) -> Axis:
    """Bins as wide as the usual step between midpoints."""
    places = stations(traces.midpoint)[0]
    if places.size < 2:
        return Axis(1, places[0], 1, "Midpoint", traces.unit)
    step = float(np.quantile(np.diff(places), 0.5, method="lower"))
    if places.size > len(traces) / 2:
        # Scattered midpoints: the fold is made a quarter of the number of bins.
        step = max(step, np.ptp(places) / (2 * np.sqrt(len(traces))))
    count = round(np.ptp(places) / step)
    if count >= _MOST_BINS:
        raise InputError(
            f"the midpoints span {count} bins of {step:g}, and the most is {_MOST_BINS}; "
            "look for a trace with wrong coordinates"
        )
    return Axis(count + 1, places[0], np.ptp(places) / count, "Midpoint", traces.unit)


def bins_of(traces: Traces, line: Axis) -> np.ndarray:
    """The nearest midpoint of a line to each trace."""
    return np.rint(line.index(traces.midpoint)).astype(int).clip(0, line.n - 1)


def summed(rows: np.ndarray, index: np.ndarray, count: int) -> np.ndarray:
    """The sums (count, nt) of the rows that share each index."""
    from scipy import sparse

    ones = np.ones(index.size, np.float32)
    return sparse.csr_array((ones, (index, np.arange(index.size))), (count, index.size)) @ rows

"""The mute of first breaks."""

from dataclasses import dataclass

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._intake import checked_traces
from imagewave.core._checks import check_positive, check_velocity
from imagewave.core._traces import Traces
from imagewave.processing._band import usual_period
from imagewave.processing._signal import smooth, taper

_CLASSES = 24
# An onset raises the power by at least this factor, which noise averaged over traces does not.
_ONSET = 6.0
# From its onset, a wavelet lasts this many periods.
_WAVELET = 2.1


def mute_first_breaks(
    traces: Traces, velocity: float | None = None, *, delay: float | None = None
) -> Traces:
    """Zero everything up to and including the direct and the refracted waves.

    The last half period of the mute is tapered.

    Parameters
    ----------
    traces : Traces
        Shot records.
    velocity : float, optional
        The mute ends at ``delay`` + offset / velocity. By default the onsets are found in the mean
        power at each offset. Nothing is then muted if the first arrival does not start from the
        shot at time zero, since it is a reflection.
    delay : float, optional
        How long after the onsets the mute ends. Default: the length of a wavelet.

    Returns
    -------
    Traces
        The muted traces.

    Examples
    --------
    At 600 m, the mute ends at 0.1 + 600/1500 = 0.5 s:

    >>> time = iw.Axis(250, 0, 0.004)
    >>> tone = iw.Grid([np.cos(2 * np.pi * 25 * time.values)], [time, iw.Axis(1)])
    >>> trace = iw.mute_first_breaks(iw.Traces(tone, 0, 600), 1500, delay=0.1).samples[0]
    >>> round(float(time.values[np.flatnonzero(trace)[0]]), 1)
    0.5
    """
    mute = first_breaks(checked_traces(traces), velocity, delay)
    return mute.applied(traces) if mute else traces


@dataclass(frozen=True, eq=False)
class Mute:
    """The onset on each trace, the mean velocity to the farthest, and the delay after them."""

    onset: np.ndarray
    velocity: float
    delay: float
    period: float

    def applied(self, traces: Traces) -> Traces:
        end = (self.onset + self.delay).astype(np.float32)[:, None]
        t, kept = traces.time.values.astype(np.float32), traces.samples.copy()
        for part in spans(len(kept), 256):
            kept[part] *= taper(t - end[part], 0, -self.period / 2)
        values = {"velocity": self.velocity, "delay": self.delay}
        return traces.with_samples(kept, "first-break mute", **values)


def first_breaks(traces: Traces, velocity: float | None, delay: float | None = None) -> Mute | None:
    """The mute of `mute_first_breaks`, which may be applied after other steps."""
    period = usual_period(traces)
    delay = _WAVELET * period if delay is None else delay
    check_positive(delay, "the delay of the mute", zero=True)
    if velocity is not None:
        check_velocity(velocity, "the velocity of the mute", traces.velocity_unit)
        return Mute(traces.offset / velocity, float(velocity), float(delay), period)
    onset = _onsets(traces, period)
    if onset is None:
        return None
    return Mute(onset, float(traces.offset.max() / onset.max()), float(delay), period)


def _onsets(traces: Traces, period: float) -> np.ndarray | None:
    """The first break of each trace, on lines that start at the shot and only get faster."""
    time, live = traces.time, np.flatnonzero(traces.live)
    order = live[np.argsort(traces.offset[live], kind="stable")]
    offsets, times = [], []
    for members in np.array_split(order, _CLASSES) if order.size >= _CLASSES else order[:, None]:
        members = members[:: max(1, members.size // 100)]
        some = traces.samples[members]
        power = np.square(some / abs(some).max(axis=1, keepdims=True))
        power = smooth(np.median(smooth(power, {1: period / time.d / 2}), axis=0), {0: 2})
        before = np.cumsum(power) / np.arange(1, time.n + 1) + 1e-3 * power.max()
        lag = max(1, round(period / time.d / 2))
        risen = np.flatnonzero(power[lag:] > _ONSET * before[:-lag])
        loud = power[: 2 * lag].max() > max(0.1 * power.max(), _ONSET * np.median(power))
        if risen.size or loud:
            offsets.append(float(np.median(traces.offset[members])))
            times.append(max(time.o, 0) if loud else time.values[risen[0] + lag])
    x, t = np.array(offsets), np.array(times)
    if np.unique(x).size < 6:
        return None
    halves = [half for half in np.array_split(np.arange(x.size), 2) if np.ptp(x[half])]
    if len(halves) < 2:
        return None
    (slope, start), (far_slope, far_start) = (_robust_line(x[k], t[k]) for k in halves)
    # A reflection starts late, and curves the other way.
    reflection = far_slope > 1.3 * slope or start > max(2 * period, 0.35 * t[halves[0]].max())
    reflection |= t[0] > max(start + slope * x[0] + period / 2, 1.5 * period)
    if reflection or min(slope, far_slope) <= 0:
        return None
    onset = np.minimum(start + slope * traces.offset, far_start + far_slope * traces.offset)
    return onset if onset.max() > period else None


def _robust_line(x: np.ndarray, t: np.ndarray) -> tuple[float, float]:
    """The slope and the intercept, by the median slope between pairs (Theil and Sen)."""
    across = x[:, None] - x
    slope = float(np.median((t[:, None] - t)[across > 0] / across[across > 0]))
    return slope, float(np.median(t - slope * x))

"""Time zero of a radar line, trace by trace, from the leading edge of its direct wave.

The edge is used because what follows it is spoilt: by the ground wave, by shallow targets, by
ringing and by clipping.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from imagewave.core._grid import Grid
from imagewave.processing._envelope import analytic
from imagewave.processing._robust import PER_MEDIAN
from imagewave.processing._signal import smooth
from imagewave.processing._warp import warp

# A Ricker wavelet's envelope rises from half its height to its peak in 0.41 periods. A rise that
# takes longer than this has the ground wave or ringing in it.
_LONGEST_RISE = 0.46
# Judgements, tried on the public lines and in `benchmarks/radar.py`.
# A trace's first arrival is where it passes this part of the usual trace's peak.
_ONSET = 0.2
# A direct wave starts in the first half of the record, and wanders by under so many periods. Its
# leading edge has at least this correlation with the usual one.
_MOST_WANDER, _ALIKE = 1.0, 0.8
# Arrivals whose heights fall with their times by more than this correlation are diffractions.
_FADING = 0.7
# A first arrival after this many periods may be a level reflection, unless it is the second
# number of times stronger than what follows, or that is so much stronger than what went before.
_LATE, _STRONGER = 5.0, 2.5
# Wander of under this many periods is left alone.
_STEADY = 0.01


@dataclass(frozen=True, eq=False)
class DirectWave:
    """The times at which the usual direct wave's envelope is half way up, and has died away.

    There is no ``onset`` if the record starts within the wave, as it does once time zero is set.
    The source's envelope peaks a ``rise`` after it. Each trace's wave is later by its ``wander``.
    """

    onset: float | None
    rise: float
    end: float
    wander: np.ndarray

    def aligned(self, section: Grid) -> Grid:
        """The section with the wander taken out."""
        if not self.wander.any():
            return section
        time = section.axes[0]
        places = np.arange(time.n) + self.wander[:, None] / time.d
        return section.with_data(warp(section.data, places.clip(0, time.n - 1)))


def half_rise(envelope: np.ndarray, top: int) -> float:
    """The last place before the sample ``top`` at which an envelope has half its height there."""
    below = np.flatnonzero(envelope[:top] < envelope[top] / 2)
    if not below.size:
        return -np.inf
    k = below[-1]
    return float(k + (envelope[top] / 2 - envelope[k]) / (envelope[k + 1] - envelope[k]))


def find_direct_wave(section: Grid, period: float) -> DirectWave | None:
    """The first arrival of an ascending section, if it is early and alike on all traces."""
    time, live = section.axes[0], section.data.any(axis=1)
    if not live.any():
        return None
    span = period / time.d
    data = section.data[live] - np.median(section.data[live], axis=1, keepdims=True)
    data = smooth(data, {1: span / 8})
    # The slow drift of raw traces follows the wave, so only what is quicker marks its start.
    quick = data - smooth(data, {1: span / 2})
    level = _ONSET * np.median(abs(quick).max(axis=1))
    first = (abs(quick) > level).argmax(axis=1).astype(float)
    usual = float(np.median(first))
    if usual > time.n / 2 or PER_MEDIAN * np.median(abs(first - usual)) > _MOST_WANDER * span:
        return None
    lags, likeness, heights = _lags(np.ascontiguousarray(quick, np.float32), first, span)
    # A spike ahead of the wave draws a lone trace's pick far from its neighbours'.
    nearby = np.median(sliding_window_view(np.pad(lags, 2, "edge"), 5), axis=1)
    good = (likeness > _ALIKE) & (abs(lags - nearby) < span / 2)
    if good.mean() < 1 / 2:
        return None
    lags = np.interp(np.arange(lags.size), np.flatnonzero(good), lags[good])
    lags -= np.median(lags)
    if lags.std() < _STEADY * span:
        lags[:] = 0
    elif heights.std() > _ONSET * heights.mean() and np.corrcoef(lags, heights)[0, 1] < -_FADING:
        return None
    places = (np.arange(time.n) + lags[:, None]).clip(0, time.n - 1)
    data = warp(np.ascontiguousarray(data, np.float32), places)
    common = np.median(data, axis=0)
    envelope = abs(analytic(common - smooth(common, {0: 2 * span})))
    start = int(usual)
    top = start + int(envelope[start : start + round(span) + 1].argmax())
    # Noise can be aligned too, which makes a wave about as high as the noise around it.
    around = (data - common)[:, : round(top + 2 * span)]
    if envelope[top] < _STRONGER * PER_MEDIAN * np.median(abs(around)):
        return None
    if top > _LATE * span and not _is_firing(data - common, envelope[top], start, span):
        return None
    faded = np.append(envelope[top : round(top + 2 * span)] < envelope[top] / 10, True)
    before, peak, after = np.pad(envelope, 1, "edge")[top : top + 3]
    crest = top + np.clip((after - before) / (2 * max(2 * peak - before - after, 1e-30)), -1, 1)
    onset, wander = half_rise(envelope, top), np.zeros(live.size)
    wander[live] = lags * time.d
    return DirectWave(
        time.o + time.d * onset if onset > span / 8 else None,
        float(time.d * min(crest - onset, _LONGEST_RISE * span)),
        time.o + time.d * int(top + faded.argmax()),
        wander,
    )


def _is_firing(rest: np.ndarray, height: float, start: int, span: float) -> bool:
    """Whether a wave of this height outshines, or sets off, the ``rest`` of the section."""
    rest = abs(rest - smooth(rest, {1: 2 * span}))
    before, after = rest[:, : round(start - span)], rest[:, round(start + 3 * span) :]
    if not after.size:
        return True
    loud = height > _STRONGER * np.quantile(after, 1 - 1 / 1000)
    return bool(loud or np.median(after) > _STRONGER * np.median(before) + height / 1000)


def _lags(data: np.ndarray, first: np.ndarray, span: float) -> tuple[np.ndarray, ...]:
    """Where each trace's leading edge best matches the usual one; how well; and its height."""
    window, trials = span * np.linspace(-1 / 2, 1 / 2, 17), span * np.linspace(-3 / 4, 3 / 4, 25)
    rows, places = np.arange(len(data)), first
    for _ in range(2):
        usual = np.median(warp(data, places[:, None] + window), axis=0)
        usual /= np.linalg.norm(usual) or 1
        # The trials are a whole number of the window's steps apart, so one look-up serves all.
        wide = warp(data, places[:, None] + span * np.linspace(-5 / 4, 5 / 4, 41))
        windows = sliding_window_view(wide, window.size, axis=1)
        heights = windows @ usual
        energy = (windows**2).sum(axis=2) + _ONSET**2 * np.median(heights.max(axis=1)) ** 2 / 10
        likeness = heights / np.sqrt(energy + 1e-30)
        best = likeness[:, 1:-1].argmax(axis=1) + 1
        before, peak, after = (likeness[rows, best + k] for k in (-1, 0, 1))
        shift = (after - before) / (2 * np.maximum(2 * peak - before - after, 1e-9))
        places = places + np.interp(best + shift.clip(-1, 1), np.arange(trials.size), trials)
    return places, peak, heights[rows, best]

"""The search of one gather for events, and for the velocity ratio and dip of each.

Searching at fixed τ, not t0, keeps trial curves on the event as the dip changes. `_curves`
gives the notation.
"""

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.methods.dipscan._coherence import (
    Gather,
    choose_live,
    draw_curve,
    gather_of,
    is_signal,
    peak_power,
    rough_coherence,
)
from imagewave.methods.dipscan._curves import (
    COHERENCE,
    COLUMNS,
    GAMMA,
    GAMMA_STEP,
    MOST_TILT,
    PERIOD,
    SLOPE,
    STRENGTH,
    TILT,
    TILT_ERROR,
    TILT_STEP,
    TIME,
    Curves,
    squared_sine,
    tilt_of_slope,
)
from imagewave.methods.dipscan._likelihood import cost_of, handicap, measure_slope, tilt_error
from imagewave.methods.dipscan._refinement import centre, refine

_SCAN_TRACES = 40
_LAGS = 4 * PERIOD + 1
# Samples between starts. An event is then within half a period of one, and draws it in.
_STARTS = 0.75 * PERIOD
# A curve that passes further than this from the first search's has left the event's window.
_ASTRAY = 1.5 * PERIOD


def find_events(
    samples: np.ndarray,
    neighbours: np.ndarray,
    distances: np.ndarray,
    limits: np.ndarray,
    curves: Curves,
    span: tuple[float, float],
    width: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The events whose τ is within ``span``, and the coherence two periods either side of each.

    Each trace must reach `margin` beyond its live part, and then end in ``width`` zeros.
    ``neighbours`` holds the first traces of the gathers at ``distances``, and may be empty.
    ``limits`` has the rows offset, origin, first and last of `Gather`.
    """
    traces = np.flatnonzero(np.square(samples).max(axis=1))
    if traces.size < 2:
        return np.zeros((0, len(COLUMNS))), np.zeros((0, _LAGS))
    room = peak_power(samples), width, _LAGS, curves.excess.shape[2]

    def gather(rows: np.ndarray, numbers: np.ndarray, distance: np.ndarray) -> Gather:
        return gather_of(rows, limits[:, numbers], distance, *room)

    place, number = np.nonzero(neighbours.any(axis=2))
    if np.unique(place).size < 3:
        place = number = place[:0]
    near = gather(neighbours[place, number], number, distances[place])

    starts = np.arange(max(span[0], 1.0), span[1] + 1, _STARTS)
    events = np.zeros((starts.size, len(COLUMNS)))
    events[:, TIME], events[:, SLOPE], events[:, TILT_ERROR] = starts, -1, 1
    # The starting searches use a few traces, densest at the short offsets that shallow events keep.
    count = min(traces.size, _SCAN_TRACES)
    few = traces[
        np.arange(count) + (np.linspace(0, 1, count) ** 2 * (traces.size - count)).astype(int)
    ]
    _scan_all(gather(samples[few], few, np.empty(0)), near, curves, events)

    # Several starts lead to one event, and the strongest stands for them.
    close = abs(events[:, None, TIME] - events[:, TIME]) < _STARTS
    strength = events[:, STRENGTH]
    events = events[(strength > 0) & (strength >= (close * strength).max(axis=1, initial=0))]
    profiles = np.zeros((len(events), _LAGS))
    _refine_all(gather(samples[traces], traces, np.empty(0)), near, curves, events, profiles)
    return events, profiles


@kernel
def _scan(g: Gather, near: Gather, curves: Curves, event: np.ndarray, gammas: np.ndarray) -> None:
    """The two starting searches: γ with no dip, then the dip, with γ following it."""
    tau, gamma, count = event[TIME], curves.least_gamma, 0
    event[GAMMA], middle, reference = 1.0, 0, 0.0
    while gamma <= curves.most_gamma and count < gammas.size:
        fold = choose_live(g, draw_curve(g, curves, tau, gamma, 0.0))
        step = GAMMA_STEP * gamma
        if fold > 1:
            coherence = rough_coherence(g, fold)
            if coherence > event[COHERENCE]:
                event[GAMMA], event[COHERENCE] = gamma, coherence
                middle = g.live[fold // 2]
                reference = g.times[middle]
            # The next curve is a third of a period later on the farthest live trace.
            far = g.live[fold - 1]
            step = min(step, PERIOD / 3 * g.times[far] / (gamma * g.offset[far] ** 2 + 1e-9))
        gammas[count] = gamma
        gamma, count = gamma + step, count + 1

    traces = g.offset.size
    if curves.most_sine2 == 0 or not is_signal(event[COHERENCE], traces):
        return
    measure_slope(near, curves, event)
    slope = event[SLOPE]
    best = cost_of(event[COHERENCE], traces, slope, event[GAMMA], 0.0)
    for level in range(int(slope < 0), round(MOST_TILT / TILT_STEP) + 1):
        k = 0
        while k < count:
            gamma, k = gammas[k], k + 1
            tilt = level * TILT_STEP if level else tilt_of_slope(slope, gamma)
            if squared_sine(gamma, tilt) > curves.most_sine2:
                continue
            within = draw_curve(g, curves, tau, gamma, tilt)
            # Only curves near the first search's are stacked; the rest are passed in strides.
            gap = abs(g.times[middle] - reference) - _ASTRAY
            if gap > 0:
                k += int(2 * gap / PERIOD)
                continue
            coherence = rough_coherence(g, choose_live(g, within))
            cost = cost_of(coherence, traces, slope, gamma, tilt) + handicap(traces, slope, tilt)
            if cost < best:
                best, event[GAMMA], event[TILT], event[COHERENCE] = cost, gamma, tilt, coherence


@kernel
def _scan_all(g: Gather, near: Gather, curves: Curves, events: np.ndarray) -> None:
    gammas, profile = np.empty(4096), np.empty(_LAGS)
    for n in range(len(events)):
        _scan(g, near, curves, events[n], gammas)
        if events[n, COHERENCE] > 0:
            centre(g, curves, events[n], profile)


@kernel
def _refine_all(
    g: Gather, near: Gather, curves: Curves, events: np.ndarray, profiles: np.ndarray
) -> None:
    for n in range(len(events)):
        event = events[n]
        centre(g, curves, event, profiles[n])
        if is_signal(event[COHERENCE], min(g.offset.size, _SCAN_TRACES)):
            measure_slope(near, curves, event)
            for again in (False, True):
                refine(g, curves, event, again)
                centre(g, curves, event, profiles[n])
            event[TILT_ERROR] = tilt_error(g, curves, event)

"""Refining one event of the dip scan: its time, and then γ and dip together."""

import numpy as np

from imagewave.core._kernel import kernel
from imagewave.velocity._dip_coherence import (
    Gather,
    choose_live,
    coherence_of,
    draw_curve,
    powers,
    sum_windows,
)
from imagewave.velocity._dip_curves import (
    COHERENCE,
    GAMMA,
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
from imagewave.velocity._dip_likelihood import LEVEL, cost_of, handicap


@kernel
def centre(g: Gather, curves: Curves, event: np.ndarray, profile: np.ndarray) -> None:
    """Move an event to the nearest peak of coherent energy, if there is one within a period.

    ``profile`` gets the coherence of windows slid along from the event. None is measured against
    much less energy than lies nearby, or the tails of a wavelet would count as much as its middle.
    """
    fold = choose_live(g, draw_curve(g, curves, event[TIME], event[GAMMA], event[TILT]))
    sum_windows(g, fold, g.taper.size + profile.size - 1)
    middle = peak = profile.size // 2
    least = 0.0
    for k in range(profile.size):
        profile[k], energy = powers(g, fold, k)
        least = max(least, energy if abs(k - middle) <= PERIOD / 2 else 0.3 * energy)
    way = 1 if profile[peak + 1] > profile[peak] else -1
    while abs(peak - middle) <= PERIOD and profile[peak + way] > profile[peak]:
        peak += way
    bend = 2 * profile[peak] - profile[peak - 1] - profile[peak + 1]
    if abs(peak - middle) <= PERIOD and bend > 0 and profile[peak] > 0:
        shift = peak - middle + (profile[peak + 1] - profile[peak - 1]) / (2 * bend)
        # The window moved by the same time on every trace; keep the curve through their middle.
        n = g.live[fold // 2]
        event[TIME] = max(event[TIME] + shift, 1.0)
        before = g.times[n]
        draw_curve(g, curves, event[TIME], event[GAMMA], event[TILT])
        lag = (before + shift) ** 2 - g.times[n] ** 2
        gamma = event[GAMMA] + lag / (2 * event[GAMMA] * g.offset[n] ** 2 + 1e-9)
        if abs(gamma / event[GAMMA] - 1) < 0.04:
            event[GAMMA] = min(max(gamma, curves.least_gamma), curves.most_gamma)
        event[COHERENCE] = profile[peak] / powers(g, fold, peak)[1]
        event[STRENGTH] = profile[peak] * event[COHERENCE]
    for k in range(profile.size):
        profile[k] /= max(powers(g, fold, k)[1], least)
    # Where the coherence rises again, it is another event's.
    for k in range(1, middle + 1):
        profile[middle + k] = min(profile[middle + k], profile[middle + k - 1])
        profile[middle - k] = min(profile[middle - k], profile[middle - k + 1])


@kernel
def _trial(g: Gather, curves: Curves, event: np.ndarray, fold: int, point: complex) -> float:
    gamma, tilt = point.real, abs(point.imag)
    inside = curves.least_gamma <= gamma <= curves.most_gamma and tilt <= MOST_TILT
    if not inside or squared_sine(gamma, tilt) > curves.most_sine2 > 0:
        return 1e30
    draw_curve(g, curves, event[TIME], gamma, tilt if curves.most_sine2 else 0.0)
    return cost_of(coherence_of(g, fold), fold, event[SLOPE], gamma, tilt)


@kernel
def _simplex(
    g: Gather, curves: Curves, event: np.ndarray, fold: int, a: complex, sides: complex
) -> tuple[complex, float]:
    """Nelder and Mead's search for γ + i·tilt, from ``a``: the best point and its cost."""
    b, c = a + sides.real, a + 1j * sides.imag
    fa, fb = _trial(g, curves, event, fold, a), _trial(g, curves, event, fold, b)
    fc = _trial(g, curves, event, fold, c)
    for _ in range(80):
        if fb < fa:
            a, fa, b, fb = b, fb, a, fa
        if fc < fb:
            b, fb, c, fc = c, fc, b, fb
        if fb < fa:
            a, fa, b, fb = b, fb, a, fa
        if fc - fa < 2e-3:
            break
        d = a + b - c
        fd = _trial(g, curves, event, fold, d)
        if not fa <= fd < fb:
            e = (a + b) / 2 + (d - c) * (1.0 if fd < fa else 0.25 if fd < fc else -0.25)
            fe = _trial(g, curves, event, fold, e)
            if fe < fd:
                d, fd = e, fe
        if fd >= fc:
            b, d = (a + b) / 2, (a + c) / 2
            fb, fd = _trial(g, curves, event, fold, b), _trial(g, curves, event, fold, d)
        c, fc = d, fd
    return complex(a.real, abs(a.imag)), fa + handicap(fold, event[SLOPE], a.imag)


@kernel
def refine(g: Gather, curves: Curves, event: np.ndarray, again: bool) -> None:
    """Search γ and dip together. The live traces stay fixed, so that the cost has no steps."""
    gamma = event[GAMMA]
    fold = choose_live(g, draw_curve(g, curves, event[TIME], gamma, event[TILT]))
    if fold < 2:
        return
    far = g.live[fold - 1]
    step = min(0.04, PERIOD / 4 * g.times[far] / (g.offset[far] ** 2 + 1e-9)) / gamma
    sides = complex(step if gamma < 1 else -step, -TILT_STEP) * (0.2 if again else 0.7)
    best, cost = _simplex(g, curves, event, fold, complex(gamma, event[TILT]), sides)
    if not again and curves.most_sine2:
        # A gentle and a steep dip can have nearly one moveout. Start from the slope's dip too,
        # and from a steep one if the slope says little. A near tie leaves the dip in doubt.
        event[TILT_ERROR] = 0.0
        likely = tilt_of_slope(event[SLOPE], best.real)
        for tilt in (likely, 0.5 if event[SLOPE] < LEVEL else likely):
            if abs(tilt - best.imag) > 0.005:
                other, rival = _simplex(g, curves, event, fold, complex(best.real, tilt), sides)
                if abs(rival - cost) < 2:
                    event[TILT_ERROR] = abs(other.imag - best.imag)
                if rival < cost:
                    best, cost = other, rival
    event[GAMMA], event[TILT] = best.real, best.imag if curves.most_sine2 else 0.0

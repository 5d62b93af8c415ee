"""Refining one event of the dip scan: its time, and then γ and dip together.

γ and dip trade off along a ridge of coherence that is almost level. Where a simplex stops on it
depends on comparisons that rounding can reverse, so the simplex only finds the ridge. The top
comes from parabolas, which move in proportion to a change in the data.
"""

import math

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.methods.dipscan._coherence import (
    Gather,
    choose_live,
    coherence_of,
    draw_curve,
    powers,
    sum_windows,
)
from imagewave.methods.dipscan._curves import (
    COHERENCE,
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
from imagewave.methods.dipscan._likelihood import LEVEL, cost_of, handicap

_BARRED = 1e30  # the cost of a curve beyond the limits
_SLACK = 0.02  # a difference of cost that is far above rounding, and far below significance
_SIMPLEX_MOVES = 80  # enough to cross the range of the dip
# The parabolas' points are near enough to follow the ridge, and far enough apart to see it bend.
_GAMMA_SPACING = 0.05  # of the γ that moves the farthest trace by a quarter of a period
_TILT_SPACING = 0.002
_SETTLED = 1e-3  # of a spacing; Newton's next step would be far smaller still
_NEWTON_STEPS = 12  # a bound on the time; at full reach they cross a third of the range of tilt
# A grid of so many intervals resolves the slope's narrow minimum, and each zoom is 8 times finer.
_GRID, _ZOOMS = 16, 7
_HALVINGS = 4  # of a step that raises the cost, before the ridge is taken to be too rough
# Energy over half a period away counts with this weight, so a neighbour does not drown an event.
_NEIGHBOUR = 0.3
# The first simplex, and one that polishes, as parts of the search's steps.
_WIDE, _NARROW = 0.7, 0.2
# Starts that lie closer in tilt than this, a tenth of a step, end at one point.
_SAME_TILT = TILT_STEP / 10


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
        least = max(least, energy if abs(k - middle) <= PERIOD / 2 else _NEIGHBOUR * energy)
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
        if abs(gamma / event[GAMMA] - 1) < GAMMA_STEP:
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
def _allowed(curves: Curves, gamma: float, tilt: float) -> bool:
    inside = curves.least_gamma <= gamma <= curves.most_gamma and tilt <= MOST_TILT
    return inside and not squared_sine(gamma, tilt) > curves.most_sine2 > 0


@kernel
def _trial(g: Gather, curves: Curves, event: np.ndarray, fold: int, point: complex) -> float:
    gamma, tilt = point.real, abs(point.imag)
    if not _allowed(curves, gamma, tilt):
        return _BARRED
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
    for _ in range(_SIMPLEX_MOVES):
        if fb < fa:
            a, fa, b, fb = b, fb, a, fa
        if fc < fb:
            b, fb, c, fc = c, fc, b, fb
        if fb < fa:
            a, fa, b, fb = b, fb, a, fa
        if fc - fa < _SLACK:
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
def _parabola(values: np.ndarray, place: float) -> float:
    """The parabola through three values at -1, 0 and 1."""
    bend = values[0] - 2 * values[1] + values[2]
    return values[1] + place * (values[2] - values[0] + place * bend) / 2


@kernel
def _crest(
    g: Gather, curves: Curves, tau: float, fold: int, point: complex, step: float
) -> tuple[float, float]:
    """The most coherent γ near a point, at its tilt, and that coherence."""
    gamma, spacing, values, top = point.real, _GAMMA_SPACING * step, np.empty(3), 0.0
    for _ in range(_NEWTON_STEPS):
        for k in range(3):
            draw_curve(g, curves, tau, gamma + (k - 1) * spacing, point.imag)
            values[k] = coherence_of(g, fold)
        rise, bend = (values[2] - values[0]) / 2, 2 * values[1] - values[0] - values[2]
        # Uphill by half a step at most, also where the parabola has no top.
        shift = rise / max(bend, 2 * _GAMMA_SPACING * abs(rise), 1e-30)
        moved = min(max(gamma + shift * spacing, curves.least_gamma), curves.most_gamma)
        shift = (moved - gamma) / spacing
        gamma, top = moved, _parabola(values, shift)
        if abs(shift) < 1:
            break
    return gamma, top


@kernel
def _best_tilt(
    curves: Curves,
    slope: float,
    fold: int,
    ridge: np.ndarray,
    middle: float,
    tilt: float,
    reach: float,
) -> float:
    """The tilt of least cost within ``reach``, on parabolas of γ and coherence about ``middle``.

    The slope's share of the cost is no parabola, so this searches ever finer grids. They are even
    in √tilt, as the dip is.
    """
    least, most = math.sqrt(max(tilt - reach, 0.0)), math.sqrt(min(tilt + reach, MOST_TILT))
    low, high, best, lowest = least, most, math.sqrt(tilt), _BARRED
    for _ in range(_ZOOMS):
        interval = (high - low) / _GRID
        for k in range(_GRID + 1):
            root = low + k * interval
            place = (root**2 - middle) / _TILT_SPACING
            gamma = min(max(_parabola(ridge[0], place), curves.least_gamma), curves.most_gamma)
            if _allowed(curves, gamma, root**2):
                cost = cost_of(min(_parabola(ridge[1], place), 1.0), fold, slope, gamma, root**2)
                if cost < lowest:
                    best, lowest = root, cost
        low, high = max(best - interval, least), min(best + interval, most)
    return best**2


@kernel
def _settle(
    g: Gather, curves: Curves, event: np.ndarray, fold: int, start: complex, step: float
) -> complex:
    """Newton's method along the ridge, from a point γ + i·tilt near it to the least cost."""
    here, lowest = start, _trial(g, curves, event, fold, start)
    ridge = np.full((2, 3), start.real)  # γ and coherence on the crest, at three tilts
    middle, reach, last = start.imag, TILT_STEP / 2, 0.0
    for _ in range(_NEWTON_STEPS):
        if curves.most_sine2:
            before, guide = middle, ridge[0].copy()
            middle = min(max(here.imag, _TILT_SPACING), MOST_TILT - _TILT_SPACING)
            for k in range(3):
                guess = _parabola(guide, (middle - before) / _TILT_SPACING + k - 1)
                point = complex(guess, middle + (k - 1) * _TILT_SPACING)
                ridge[0, k], ridge[1, k] = _crest(g, curves, event[TIME], fold, point, step)
            tilt = _best_tilt(curves, event[SLOPE], fold, ridge, middle, here.imag, reach)
            if (tilt - here.imag) * last < 0:
                # The table of curves has kinks, about which full steps would swing for ever.
                reach = abs(last) / 2
                tilt = min(max(tilt, here.imag - reach), here.imag + reach)
            gamma = _parabola(ridge[0], (tilt - middle) / _TILT_SPACING)
        else:
            gamma, tilt = (
                _crest(g, curves, event[TIME], fold, complex(here.real, 0.0), step)[0],
                0.0,
            )
        move = complex(min(max(gamma, curves.least_gamma), curves.most_gamma), tilt) - here
        for _ in range(_HALVINGS):
            cost = _trial(g, curves, event, fold, here + move)
            if cost < lowest + _SLACK:
                break
            move /= 2
        else:
            break
        here, lowest, last = here + move, min(cost, lowest), move.imag
        if max(abs(move.real) / (_GAMMA_SPACING * step), abs(last) / _TILT_SPACING) < _SETTLED:
            break
    return here


@kernel
def refine(g: Gather, curves: Curves, event: np.ndarray, again: bool) -> None:
    """Search γ and dip together. The live traces stay fixed, so that the cost has no steps."""
    gamma = event[GAMMA]
    fold = choose_live(g, draw_curve(g, curves, event[TIME], gamma, event[TILT]))
    if fold < 2:
        return
    far = g.live[fold - 1]
    step = min(GAMMA_STEP, PERIOD / 4 * g.times[far] / (g.offset[far] ** 2 + 1e-9)) / gamma
    sides = complex(step if gamma < 1 else -step, -TILT_STEP) * (_NARROW if again else _WIDE)
    best, cost = _simplex(g, curves, event, fold, complex(gamma, event[TILT]), sides)
    if not again and curves.most_sine2:
        # A gentle and a steep dip can have nearly one moveout. Start from the slope's dip too,
        # and from a steep one if the slope says little. A near tie leaves the dip in doubt.
        event[TILT_ERROR] = 0.0
        likely = tilt_of_slope(event[SLOPE], best.real)
        for tilt in (likely, 0.5 if event[SLOPE] < LEVEL else likely):
            if abs(tilt - best.imag) > _SAME_TILT:
                other, rival = _simplex(g, curves, event, fold, complex(best.real, tilt), sides)
                if abs(rival - cost) < 2:
                    event[TILT_ERROR] = abs(other.imag - best.imag)
                if rival < cost:
                    best, cost = other, rival
    best = _settle(g, curves, event, fold, best if curves.most_sine2 else best.real + 0j, step)
    event[GAMMA], event[TILT] = best.real, best.imag

"""How likely a curve is, from its coherence and the image's slope; and the error of its dip."""

import math

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.methods.dipscan._coherence import (
    Gather,
    choose_live,
    coherence_of,
    draw_curve,
)
from imagewave.methods.dipscan._curves import (
    COHERENCE,
    GAMMA,
    MOST_TILT,
    NOISE,
    PERIOD,
    SLOPE,
    TILT,
    TILT_ERROR,
    TIME,
    Curves,
    squared_sine,
    tilt_of_slope,
)

_USUAL_SINE2 = 0.2  # of two curves that fit equally well, the one with less dip wins
_SLOPE_ERROR = math.radians(1.5)
LEVEL = math.radians(0.7)
# A slope is believed from this coherence, which is half as much again as that of noise.
_LEAST_COHERENCE = 1.5 * NOISE
# No data are coherent beyond this part of their energy, so the cost has a floor.
_INCOHERENT = 1e-3
# The most that disagreeing with a slope may cost: with a level one, and before 2 for each trace.
_LEVEL_COST, _SLOPE_COST = 4.0, 3.0
# Steps of derivatives, each far below a step of the search.
_GAMMA_NUDGE, _TILT_NUDGE = 0.002, 0.01


@kernel
def measure_slope(near: Gather, curves: Curves, event: np.ndarray) -> None:
    """Find the dip of an event's image from the short offsets of the neighbouring gathers."""
    event[SLOPE] = -1.0
    times, distance, tau = near.times, near.distance, event[TIME]
    if times.size == 0:
        return
    draw_curve(near, curves, tau, event[GAMMA], event[TILT])
    moveout, reach = times.copy(), 0.0
    for n in range(times.size):
        moveout[n] = times[n] ** 2 - tau**2
        reach = max(reach, abs(distance[n]))
    step = PERIOD / 6 / reach
    side = int(math.tan(math.acos(1 - MOST_TILT)) / step) + 1
    before = last = best = tangent = 0.0
    for k in range(-side, side + 1):
        for n in range(times.size):
            times[n] = math.sqrt(max(max(tau + k * step * distance[n], 0.0) ** 2 + moveout[n], 0.0))
        this = coherence_of(near, choose_live(near, times.size))
        if last > max(best, before, this):
            best, tangent = (
                last,
                step * (k - 1 + (this - before) / (4 * last - 2 * (before + this))),
            )
        before, last = last, this
    if best > _LEAST_COHERENCE:
        event[SLOPE] = math.atan(abs(tangent))


@kernel
def _disagreement(slope: float, gamma: float, tilt: float) -> float:
    """Half the squared difference of a trial's imaged dip from the slope, in standard errors."""
    imaged = math.asin(math.sqrt(tilt * (2 - tilt)) * min(gamma, 1.0))
    return 0.5 * ((imaged - slope) / _SLOPE_ERROR) ** 2


@kernel
def cost_of(coherence: float, fold: int, slope: float, gamma: float, tilt: float) -> float:
    """Minus the logarithm of a curve's probability, with two independent samples a trace."""
    cost = fold * math.log(1 + _INCOHERENT - coherence)
    doubt = 0.5 * (squared_sine(gamma, tilt) / _USUAL_SINE2) ** 2
    if slope < 0:
        return cost + doubt
    # Moveout readily overrules an image that is level, as one is whose dip is across the line.
    limit = _LEVEL_COST if slope < LEVEL else _SLOPE_COST + 2 * fold
    return cost + min(_disagreement(slope, gamma, tilt) * max(fold / 25, 1.0), limit + doubt)


@kernel
def handicap(fold: int, slope: float, tilt: float) -> float:
    """A steep dip bends a curve in many ways, so without a slope it must fit clearly best.

    This is added only to choose among separate minima, and so shifts none of them.
    """
    return 0.25 * fold * tilt**2 if slope < LEVEL else 0.0


@kernel
def tilt_error(g: Gather, curves: Curves, event: np.ndarray) -> float:
    """The standard error of the tilt, from what part of its effect τ and γ cannot mimic."""
    tau, gamma, tilt = event[TIME], event[GAMMA], event[TILT]
    slope = event[SLOPE]
    if slope >= 0 and _disagreement(slope, gamma, tilt) < 3:
        return tilt_of_slope(slope + _SLOPE_ERROR, gamma) - tilt_of_slope(slope, gamma)
    fold = choose_live(g, draw_curve(g, curves, tau, gamma, tilt))
    if fold < 4:
        return 1.0
    changes = np.empty((2, fold))
    for side in range(2):
        draw_curve(g, curves, tau, gamma, tilt)
        for m in range(fold):
            changes[side, m] = g.times[g.live[m]]
        draw_curve(g, curves, tau, gamma + _GAMMA_NUDGE * side, tilt + _TILT_NUDGE * (1 - side))
        for m in range(fold):
            changes[side, m] -= g.times[g.live[m]]
    x = y = xx = xy = yy = 0.0
    for m in range(fold):
        p, q = changes[1, m], changes[0, m]
        x, y, xx, xy, yy = x + p, y + q, xx + p * p, xy + p * q, yy + q * q
    own = yy - y * y / fold - (xy - x * y / fold) ** 2 / (xx - x * x / fold + 1e-30)
    coherence = max(event[COHERENCE], _INCOHERENT)
    jitter = PERIOD / (2 * math.pi) * math.sqrt((1 + _INCOHERENT - coherence) / (2 * coherence))
    return max(_TILT_NUDGE * jitter / math.sqrt(max(own, 1e-30)), event[TILT_ERROR])

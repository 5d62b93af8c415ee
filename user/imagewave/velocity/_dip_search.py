"""The compiled search of one gather for events, and for the velocity ratio and dip of each.

The gather has had its migration's moveout put back, T = √(t² + b²) with b = 2h/v₀, so wavelets
are unstretched and a window is a run of samples. Times are in those samples. An event that meets
zero offset at τ lies on T² = τ² + b² (γ² + excess), and the excess, which the dip causes, comes
from a table. Searching at fixed τ, not t0, keeps trial curves on the event as the dip changes.

The dip enters as the tilt 1 − cos α, where α is the steeper of the true and the imaged dips.
"""

import math
from typing import NamedTuple

import numpy as np

from imagewave.core._kernel import kernel
from imagewave.velocity._dip_moveout import Moveout, residual_moveout
from imagewave.velocity._moveout_scan import least_fold

PERIOD = 8  # samples in a dominant period
# The columns of a list of events. The slope is the imaged dip in radians, or negative if unknown.
GAMMA, TILT, TIME, COHERENCE, STRENGTH, SLOPE, TILT_ERROR = _COLUMNS = range(7)

_MOST_TILT = 0.85  # an image that dips at 81 degrees
_TABLE = 49, 35, 97  # samples of γ, of tilt and of b / (b + τ)
_SCAN_TRACES = 40
_LAGS = 4 * PERIOD + 1
_TILT_STEP = 0.05
_USUAL_SINE2 = 0.2  # of two curves that fit equally well, the one with less dip wins
_SLOPE_ERROR = math.radians(1.5)
_LEVEL = math.radians(0.7)


class Curves(NamedTuple):
    """The trial curves."""

    excess: np.ndarray
    least_gamma: float
    most_gamma: float
    most_sine2: float
    most_tangent: float  # of the angle of incidence


class Gather(NamedTuple):
    """Traces in order of offset, and room to work on them."""

    samples: np.ndarray  # (traces, samples)
    offset: np.ndarray  # b
    origin: np.ndarray  # T of each trace's first sample
    first: np.ndarray  # the least T at which it is live
    last: np.ndarray  # and the most
    distance: np.ndarray  # 2 (x − x0) / v₀, for traces of the neighbouring gathers
    least_fold: float
    floor: float  # energy below which a window counts as empty
    taper: np.ndarray
    row: np.ndarray
    times: np.ndarray
    live: np.ndarray
    stack: np.ndarray
    energy: np.ndarray


def tabulate(
    moveout: Moveout, gammas: tuple[float, float], most_dip: float, most_angle: float
) -> Curves:
    """The excess for every γ, tilt and offset. One table serves all times, by scaling."""
    gamma = np.geomspace(*gammas, _TABLE[0])[:, None, None]
    dip = dip_of(gamma, np.linspace(0, _MOST_TILT, _TABLE[1])[:, None])
    b = np.linspace(0, 1, _TABLE[2]).clip(0.003, 0.997)
    t0 = (1 - b) * vertical_fraction(gamma, dip, moveout)
    time = np.nan_to_num(residual_moveout(t0, b / 2, 1.0, gamma, dip, moveout=moveout))
    excess = (time**2 - (1 - b) ** 2) / b**2 + 1 - gamma**2
    # A flat reflector's curve goes on past the offset at which its image ends.
    excess[:, 0] = 0
    sine2 = 0.0 if moveout == "flat" else math.sin(math.radians(most_dip)) ** 2
    tangent = math.tan(math.radians(most_angle))
    return Curves(excess.astype(np.float32), float(gammas[0]), float(gammas[1]), sine2, tangent)


def dip_of(gamma: np.ndarray, tilt: np.ndarray) -> np.ndarray:
    """The true dip in degrees."""
    return np.degrees(np.arcsin(np.sqrt(tilt * (2 - tilt)) / np.maximum(gamma, 1)))


def vertical_fraction(gamma: np.ndarray, dip: np.ndarray, moveout: Moveout) -> np.ndarray:
    """t0 / τ."""
    return 1 / residual_moveout(1.0, 0.0, 1.0, gamma, dip, moveout=moveout)


@kernel
def _sine2(gamma: float, tilt: float) -> float:
    return tilt * (2 - tilt) / max(gamma, 1.0) ** 2


@kernel
def _draw(g: Gather, curves: Curves, tau: float, gamma: float, tilt: float) -> int:
    """Put a curve's T in ``g.times``, and count the offsets that are within the largest angle."""
    table, row, times, offset = curves.excess, g.row, g.times, g.offset
    for n in range(offset.size):
        times[n] = gamma * gamma
    if tilt > 0:
        span = math.log(curves.most_gamma / curves.least_gamma)
        u = math.log(gamma / curves.least_gamma) / span * (table.shape[0] - 1)
        w = tilt / _MOST_TILT * (table.shape[1] - 1)
        i, j = max(0, min(int(u), table.shape[0] - 2)), max(0, min(int(w), table.shape[1] - 2))
        p, q = np.float32(u - i), np.float32(w - j)
        for k in range(row.size):
            below = table[i, j, k] + q * (table[i, j + 1, k] - table[i, j, k])
            above = table[i + 1, j, k] + q * (table[i + 1, j + 1, k] - table[i + 1, j, k])
            row[k] = below + p * (above - below)
        for n in range(offset.size):
            place = offset[n] / (offset[n] + tau) * (row.size - 1.001)
            k = int(place)
            times[n] += row[k] + (place - k) * (row[k + 1] - row[k])
    within, farthest = 0, curves.most_tangent * tau / gamma
    for n in range(offset.size):
        times[n] = math.sqrt(max(tau * tau + offset[n] ** 2 * times[n], 0.0))
        within += offset[n] <= farthest
    return within


@kernel
def _choose_live(g: Gather, count: int) -> int:
    """List in ``g.live`` those of the first traces that the drawn curve crosses, and count them."""
    times, first, last, live = g.times, g.first, g.last, g.live
    fold = 0
    for n in range(count):
        live[fold] = n
        fold += (first[n] <= times[n]) & (times[n] <= last[n])
    return fold


@kernel
def _sum_windows(g: Gather, fold: int, width: int) -> None:
    """Sum samples and their squares over the live traces, in a window about the drawn curve."""
    samples, stack, energy = g.samples, g.stack, g.energy
    live, times, origin = g.live, g.times, g.origin
    for k in range(width):
        stack[k] = energy[k] = 0
    one, two, three, sixth = np.float32(1), np.float32(2), np.float32(3), np.float32(1 / 6)
    for m in range(fold):
        n = live[m]
        place = times[n] - origin[n] - (width - 1) / 2 - 1
        place = min(max(place, 0.0), samples.shape[1] - width - 3.0)
        start = np.uint64(place)
        # Cubic B-spline weights blur alike at every fraction, so they favour no curve.
        f = np.float32(place - start)
        e = one - f
        w0, w3 = e * e * e * sixth, f * f * f * sixth
        w1 = two / three - f * f + three * w3
        w2 = one - w0 - w1 - w3
        for k in range(width):
            at = start + np.uint64(k)
            value = (
                w0 * samples[n, at]
                + w1 * samples[n, at + np.uint64(1)]
                + w2 * samples[n, at + np.uint64(2)]
                + w3 * samples[n, at + np.uint64(3)]
            )
            stack[k] += value
            energy[k] += value * value


@kernel
def _powers(g: Gather, fold: int, start: int) -> tuple[float, float]:
    """The mean product of two different traces in a window, and the mean square of one.

    Their ratio is the coherence. Leaving out each trace's product with itself makes it zero for
    noise at any fold, where semblance would be 1/fold. Too low a fold is made up with dead traces.
    """
    taper, stack, energy = g.taper, g.stack, g.energy
    power = total = 0.0
    for k in range(taper.size):
        power += taper[k] * stack[start + k] ** 2
        total += taper[k] * energy[start + k]
    count = max(fold, 1)
    return (power - total) / count / (max(fold, g.least_fold) - 1), total / count + g.floor


@kernel
def _coherence(g: Gather, fold: int) -> float:
    _sum_windows(g, fold, g.taper.size)
    shared, energy = _powers(g, fold, 0)
    return shared / energy


@kernel
def _rough_coherence(g: Gather, fold: int) -> float:
    """The coherence to the nearest sample, four traces at a time: several times as fast."""
    samples, stack, energy = g.samples.reshape(-1), g.stack, g.energy
    live, times, origin, length, width = g.live, g.times, g.origin, g.samples.shape[1], g.taper.size
    for k in range(width):
        stack[k] = energy[k] = 0

    def window(m: int) -> np.uint64:
        n = live[min(m, fold - 1)]
        start = n * length + int(times[n] - origin[n] - width / 2 + 1)
        # Each trace ends in a window of zeros.
        return np.uint64(start if m < fold else length - width)

    for m in range(0, fold, 4):
        first, second, third, fourth = window(m), window(m + 1), window(m + 2), window(m + 3)
        for k in range(width):
            at = np.uint64(k)
            a, b = samples[first + at], samples[second + at]
            c, d = samples[third + at], samples[fourth + at]
            stack[k] += a + b + c + d
            energy[k] += a * a + b * b + c * c + d * d
    shared, total = _powers(g, fold, 0)
    return shared / total


@kernel
def _is_signal(coherence: float, fold: int) -> bool:
    """Whether a coherence is more than the best of a scan through noise."""
    return coherence > min(4 / fold, 0.25)


@kernel
def _tilt_of_slope(slope: float, gamma: float) -> float:
    """By Snell's law of migration: the imaged dip's sine is γ times the true dip's."""
    sine = math.sin(max(slope, 0.0)) / min(gamma, 1.0)
    return min(1 - math.sqrt(max(1 - sine * sine, 0.0)), _MOST_TILT)


@kernel
def _disagreement(slope: float, gamma: float, tilt: float) -> float:
    """Half the squared difference of a trial's imaged dip from the slope, in standard errors."""
    imaged = math.asin(math.sqrt(tilt * (2 - tilt)) * min(gamma, 1.0))
    return 0.5 * ((imaged - slope) / _SLOPE_ERROR) ** 2


@kernel
def _cost(coherence: float, fold: int, slope: float, gamma: float, tilt: float) -> float:
    """Minus the logarithm of a curve's probability, with two independent samples a trace."""
    cost = fold * math.log(1.001 - coherence)
    doubt = 0.5 * (_sine2(gamma, tilt) / _USUAL_SINE2) ** 2
    if slope < 0:
        return cost + doubt
    # Moveout readily overrules an image that is level, as one is whose dip is across the line.
    limit = 4.0 if slope < _LEVEL else 3.0 + 2 * fold
    return cost + min(_disagreement(slope, gamma, tilt) * max(fold / 25, 1.0), limit + doubt)


@kernel
def _handicap(fold: int, slope: float, tilt: float) -> float:
    """A steep dip bends a curve in many ways, so without a slope it must fit clearly best.

    This is added only to choose among separate minima, and so shifts none of them.
    """
    return 0.25 * fold * tilt**2 if slope < _LEVEL else 0.0


@kernel
def _measure_slope(near: Gather, curves: Curves, event: np.ndarray) -> None:
    """Find the dip of an event's image from the short offsets of the neighbouring gathers."""
    event[SLOPE] = -1.0
    times, distance, tau = near.times, near.distance, event[TIME]
    if times.size == 0:
        return
    _draw(near, curves, tau, event[GAMMA], event[TILT])
    moveout, reach = times.copy(), 0.0
    for n in range(times.size):
        moveout[n] = times[n] ** 2 - tau**2
        reach = max(reach, abs(distance[n]))
    step = PERIOD / 6 / reach
    side = int(math.tan(math.acos(1 - _MOST_TILT)) / step) + 1
    before = last = best = tangent = 0.0
    for k in range(-side, side + 1):
        for n in range(times.size):
            times[n] = math.sqrt(max(max(tau + k * step * distance[n], 0.0) ** 2 + moveout[n], 0.0))
        this = _coherence(near, _choose_live(near, times.size))
        if last > max(best, before, this):
            best, tangent = (
                last,
                step * (k - 1 + (this - before) / (4 * last - 2 * (before + this))),
            )
        before, last = last, this
    if best > 0.3:
        event[SLOPE] = math.atan(abs(tangent))


@kernel
def _scan(g: Gather, near: Gather, curves: Curves, event: np.ndarray, gammas: np.ndarray) -> None:
    """The two starting searches: γ with no dip, then the dip, with γ following it."""
    tau, gamma, count = event[TIME], curves.least_gamma, 0
    event[GAMMA], middle, reference = 1.0, 0, 0.0
    while gamma <= curves.most_gamma and count < gammas.size:
        fold = _choose_live(g, _draw(g, curves, tau, gamma, 0.0))
        step = 0.04 * gamma
        if fold > 1:
            coherence = _rough_coherence(g, fold)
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
    if curves.most_sine2 == 0 or not _is_signal(event[COHERENCE], traces):
        return
    _measure_slope(near, curves, event)
    slope = event[SLOPE]
    best = _cost(event[COHERENCE], traces, slope, event[GAMMA], 0.0)
    for level in range(int(slope < 0), int(_MOST_TILT / _TILT_STEP + 1.01)):
        k = 0
        while k < count:
            gamma, k = gammas[k], k + 1
            tilt = level * _TILT_STEP if level else _tilt_of_slope(slope, gamma)
            if _sine2(gamma, tilt) > curves.most_sine2:
                continue
            within = _draw(g, curves, tau, gamma, tilt)
            # Only curves near the first search's are stacked; the rest are passed in strides.
            gap = abs(g.times[middle] - reference) - 1.5 * PERIOD
            if gap > 0:
                k += int(2 * gap / PERIOD)
                continue
            coherence = _rough_coherence(g, _choose_live(g, within))
            cost = _cost(coherence, traces, slope, gamma, tilt) + _handicap(traces, slope, tilt)
            if cost < best:
                best, event[GAMMA], event[TILT], event[COHERENCE] = cost, gamma, tilt, coherence


@kernel
def _centre(g: Gather, curves: Curves, event: np.ndarray, profile: np.ndarray) -> None:
    """Move an event to the nearest peak of coherent energy, if there is one within a period.

    ``profile`` gets the coherence of windows slid along from the event. None is measured against
    much less energy than lies nearby, or the tails of a wavelet would count as much as its middle.
    """
    fold = _choose_live(g, _draw(g, curves, event[TIME], event[GAMMA], event[TILT]))
    _sum_windows(g, fold, g.taper.size + profile.size - 1)
    middle = peak = profile.size // 2
    least = 0.0
    for k in range(profile.size):
        profile[k], energy = _powers(g, fold, k)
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
        _draw(g, curves, event[TIME], event[GAMMA], event[TILT])
        lag = (before + shift) ** 2 - g.times[n] ** 2
        gamma = event[GAMMA] + lag / (2 * event[GAMMA] * g.offset[n] ** 2 + 1e-9)
        if abs(gamma / event[GAMMA] - 1) < 0.04:
            event[GAMMA] = min(max(gamma, curves.least_gamma), curves.most_gamma)
        event[COHERENCE] = profile[peak] / _powers(g, fold, peak)[1]
        event[STRENGTH] = profile[peak] * event[COHERENCE]
    for k in range(profile.size):
        profile[k] /= max(_powers(g, fold, k)[1], least)
    # Where the coherence rises again, it is another event's.
    for k in range(1, middle + 1):
        profile[middle + k] = min(profile[middle + k], profile[middle + k - 1])
        profile[middle - k] = min(profile[middle - k], profile[middle - k + 1])


@kernel
def _trial(g: Gather, curves: Curves, event: np.ndarray, fold: int, point: complex) -> float:
    gamma, tilt = point.real, abs(point.imag)
    inside = curves.least_gamma <= gamma <= curves.most_gamma and tilt <= _MOST_TILT
    if not inside or _sine2(gamma, tilt) > curves.most_sine2 > 0:
        return 1e30
    _draw(g, curves, event[TIME], gamma, tilt if curves.most_sine2 else 0.0)
    return _cost(_coherence(g, fold), fold, event[SLOPE], gamma, tilt)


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
    return complex(a.real, abs(a.imag)), fa + _handicap(fold, event[SLOPE], a.imag)


@kernel
def _refine(g: Gather, curves: Curves, event: np.ndarray, again: bool) -> None:
    """Search γ and dip together. The live traces stay fixed, so that the cost has no steps."""
    gamma = event[GAMMA]
    fold = _choose_live(g, _draw(g, curves, event[TIME], gamma, event[TILT]))
    if fold < 2:
        return
    far = g.live[fold - 1]
    step = min(0.04, PERIOD / 4 * g.times[far] / (g.offset[far] ** 2 + 1e-9)) / gamma
    sides = complex(step if gamma < 1 else -step, -_TILT_STEP) * (0.2 if again else 0.7)
    best, cost = _simplex(g, curves, event, fold, complex(gamma, event[TILT]), sides)
    if not again and curves.most_sine2:
        # A gentle and a steep dip can have nearly one moveout. Start from the slope's dip too,
        # and from a steep one if the slope says little. A near tie leaves the dip in doubt.
        event[TILT_ERROR] = 0.0
        likely = _tilt_of_slope(event[SLOPE], best.real)
        for tilt in (likely, 0.5 if event[SLOPE] < _LEVEL else likely):
            if abs(tilt - best.imag) > 0.005:
                other, rival = _simplex(g, curves, event, fold, complex(best.real, tilt), sides)
                if abs(rival - cost) < 2:
                    event[TILT_ERROR] = abs(other.imag - best.imag)
                if rival < cost:
                    best, cost = other, rival
    event[GAMMA], event[TILT] = best.real, best.imag if curves.most_sine2 else 0.0


@kernel
def _tilt_error(g: Gather, curves: Curves, event: np.ndarray) -> float:
    """The standard error of the tilt, from what part of its effect τ and γ cannot mimic."""
    tau, gamma, tilt = event[TIME], event[GAMMA], event[TILT]
    slope = event[SLOPE]
    if slope >= 0 and _disagreement(slope, gamma, tilt) < 3:
        return _tilt_of_slope(slope + _SLOPE_ERROR, gamma) - _tilt_of_slope(slope, gamma)
    fold = _choose_live(g, _draw(g, curves, tau, gamma, tilt))
    if fold < 4:
        return 1.0
    changes = np.empty((2, fold))
    for side in range(2):
        _draw(g, curves, tau, gamma, tilt)
        for m in range(fold):
            changes[side, m] = g.times[g.live[m]]
        _draw(g, curves, tau, gamma + 0.002 * side, tilt + 0.01 * (1 - side))
        for m in range(fold):
            changes[side, m] -= g.times[g.live[m]]
    x = y = xx = xy = yy = 0.0
    for m in range(fold):
        p, q = changes[1, m], changes[0, m]
        x, y, xx, xy, yy = x + p, y + q, xx + p * p, xy + p * q, yy + q * q
    own = yy - y * y / fold - (xy - x * y / fold) ** 2 / (xx - x * x / fold + 1e-30)
    coherence = max(event[COHERENCE], 1e-3)
    jitter = PERIOD / (2 * math.pi) * math.sqrt((1.001 - coherence) / (2 * coherence))
    return max(0.01 * jitter / math.sqrt(max(own, 1e-30)), event[TILT_ERROR])


@kernel
def _scan_all(g: Gather, near: Gather, curves: Curves, events: np.ndarray) -> None:
    gammas, profile = np.empty(4096), np.empty(_LAGS)
    for n in range(len(events)):
        _scan(g, near, curves, events[n], gammas)
        if events[n, COHERENCE] > 0:
            _centre(g, curves, events[n], profile)


@kernel
def _refine_all(
    g: Gather, near: Gather, curves: Curves, events: np.ndarray, profiles: np.ndarray
) -> None:
    for n in range(len(events)):
        event = events[n]
        _centre(g, curves, event, profiles[n])
        if _is_signal(event[COHERENCE], min(g.offset.size, _SCAN_TRACES)):
            _measure_slope(near, curves, event)
            for again in (False, True):
                _refine(g, curves, event, again)
                _centre(g, curves, event, profiles[n])
            event[TILT_ERROR] = _tilt_error(g, curves, event)


def margin(width: int) -> int:
    """Samples that a trace needs beyond each end of its live part, for windows of this width."""
    return width // 2 + 2 * PERIOD + 4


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
    taper = np.hanning(width + 2)[1:-1].astype(np.float32)
    peaks = np.square(samples).max(axis=1)
    traces = np.flatnonzero(peaks)
    if traces.size < 2:
        return np.zeros((0, len(_COLUMNS))), np.zeros((0, _LAGS))
    # What is 50 dB below the typical trace's peak is taken for a by-product of migration.
    floor = 1e-5 * float(np.median(peaks[traces]) * taper.sum())

    def gather(rows: np.ndarray, numbers: np.ndarray, distance: np.ndarray) -> Gather:
        offset, origin, first, last = np.ascontiguousarray(limits[:, numbers])
        fold = numbers.size
        stack, energy = np.empty((2, width + _LAGS), np.float32)
        return Gather(
            *(rows, offset, origin, first, last, distance),
            least_fold=least_fold(fold),
            floor=floor,
            taper=taper,
            row=np.empty(_TABLE[2], np.float32),
            times=np.empty(fold),
            live=np.empty(fold, np.int64),
            stack=stack,
            energy=energy,
        )

    place, number = np.nonzero(neighbours.any(axis=2))
    if np.unique(place).size < 3:
        place = number = place[:0]
    near = gather(neighbours[place, number], number, distances[place])

    starts = np.arange(max(span[0], 1.0), span[1] + 1, 0.75 * PERIOD)
    events = np.zeros((starts.size, len(_COLUMNS)))
    events[:, TIME], events[:, SLOPE], events[:, TILT_ERROR] = starts, -1, 1
    # The starting searches use a few traces, densest at the short offsets that shallow events keep.
    count = min(traces.size, _SCAN_TRACES)
    few = traces[
        np.arange(count) + (np.linspace(0, 1, count) ** 2 * (traces.size - count)).astype(int)
    ]
    _scan_all(gather(samples[few], few, np.empty(0)), near, curves, events)

    # Several starts lead to one event, and the strongest stands for them.
    close = abs(events[:, None, TIME] - events[:, TIME]) < 0.75 * PERIOD
    strength = events[:, STRENGTH]
    events = events[(strength > 0) & (strength >= (close * strength).max(axis=1, initial=0))]
    profiles = np.zeros((len(events), _LAGS))
    _refine_all(gather(samples[traces], traces, np.empty(0)), near, curves, events, profiles)
    return events, profiles

"""What tells a diffraction from chance, from two planes that cross, and from a fold's crest."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from imagewave.processing._signal import smooth
from imagewave.velocity.diffractions._curves import PERIOD
from imagewave.velocity.diffractions._fit import Fit, Tracker, fresnel

# Judgements; `benchmarks/detectors.py --vary` shows what each does.
# An event is followed this many half-widths of the Fresnel zone beyond the end of its curve.
_BEYOND = 1.0
# A flank that fades has, beyond the first part of its length, under the second of the top height.
_OUTER, _FADED = 0.7, 0.5
# It runs on if it keeps the first part of its height on both sides; or the second on one side, with
# no ray wider than the third, a sine.
_RUNS_ON, _AS_BRIGHT, _NARROW = 0.5, 0.75, 0.45


def score(tracker: Tracker, fit: Fit) -> float:
    """By how many standard deviations the curve explains the event better than a plane does.

    The power of a stack is the logarithm of a likelihood, in units of the noise's power. That is
    taken from the same stack at other lags, or from the traces' scatter if that is more. The
    event counts as twice its weaker flank, since one flank alone could be any bent reflector.
    """
    weights = fit.weights / fit.height
    own = abs(weights * (fit.match - fit.height)) ** 2
    quiet, flanks = tracker.quiet(fit) * weights, _flanks(fit)
    noise = flanks @ (own + weights**2 * tracker.floor)
    if quiet.size:
        # The lower third of the lags, since echoes and neighbours of a diffraction fill others.
        third = np.sort(abs(quiet @ flanks.T) ** 2, axis=0)[len(quiet) // 3]
        noise = np.maximum(noise, third / math.log(3 / 2))
    stacks = np.maximum(flanks @ (weights * fit.match.real), 0)
    plane = _best_plane(tracker, fit, np.ones(fit.rows.size, bool))
    bent = max(1 - (plane / (stacks.sum() + 1e-30)) ** 2, 0)
    return math.sqrt(2 * bent * (stacks**2 / noise).min())


def _flanks(fit: Fit) -> np.ndarray:
    return np.array([fit.rows < fit.point.x, fit.rows >= fit.point.x])


def _best_plane(tracker: Tracker, fit: Fit, part: np.ndarray) -> float:
    """The largest stack of some traces along a straight line near the curve, as `score` stacks."""
    rows, times, weights = fit.rows[part], fit.curve.times[part], fit.weights[part]
    slopes = np.gradient(times, rows)
    touches = np.linspace(0, rows.size - 1, 9).round().astype(int)
    lines = [times[k] + slopes[k] * (rows - rows[k]) for k in touches]
    lines.append(
        np.polyval(np.polyfit(rows - rows[0], times, 1, w=np.sqrt(weights)), rows - rows[0])
    )
    matches = tracker.matches(fit, np.tile(rows, len(lines)), np.concatenate(lines))
    return float(abs(matches.reshape(len(lines), -1) @ (weights / fit.height[part])).max())


def is_crossing(tracker: Tracker, fit: Fit) -> bool:
    """Whether each flank is fitted better by a straight line, as where two planes cross."""
    weighted = fit.weights / fit.height * fit.match
    lines = sum(_best_plane(tracker, fit, flank) for flank in _flanks(fit))
    return bool(lines > sum(abs(weighted[flank].sum()) for flank in _flanks(fit)))


def widest_ray(fit: Fit) -> float:
    """The sine of the angle that both flanks reach with a third of the usual weight or more."""
    strong = fit.weights > np.median(fit.weights) / 3
    return float(max(min(-fit.curve.sines[strong][0], fit.curve.sines[strong][-1]), 0))


def fades(fit: Fit) -> bool:
    """Whether both flanks die away, as a diffraction's do. A crest's are as bright as its top."""
    across = fit.rows - fit.point.x
    outer = np.array([across < _OUTER * across[0], across > _OUTER * across[-1]])
    return bool((outer @ abs(fit.match) < _FADED * fit.height.max() * outer.sum(axis=1)).all())


def prominence(signal: np.ndarray) -> np.ndarray:
    """The envelope above its median over six periods: in a crowd, some path is always bright."""
    envelope = smooth(abs(signal), {0: 2})
    usual = median_filter(envelope[:, ::4], (1, 6 * PERIOD // 4 + 1)).repeat(4, axis=1)
    return np.maximum(envelope - usual[:, : signal.shape[1]], 0)


def runs_on(tracker: Tracker, envelope: np.ndarray, fit: Fit) -> bool:
    """Whether the event levels off and goes on as a bed, where a diffraction would fade or sink.

    ``envelope`` is the `prominence` of the whole section. One side is enough for a narrow event
    that is as bright there: it is the bent end of a bed.
    """
    sides = [_persistence(tracker, envelope, fit, side) for side in (-1, 1)]
    if not (kept := [part for part in sides if part is not None]):
        return False
    return min(kept) > (_RUNS_ON if len(kept) == 2 else _AS_BRIGHT) or (
        max(kept) > _AS_BRIGHT and widest_ray(fit) < _NARROW
    )


def _persistence(tracker: Tracker, envelope: np.ndarray, fit: Fit, side: int) -> float | None:
    """The least height, over the apex's, on the brightest path that follows the curve as far as it
    was fitted and ends well above it. None if the section ends first."""
    point, end = fit.point, fit.rows[0 if side < 0 else -1]
    beyond = end + side * _BEYOND * fresnel(point, tracker.geometry.half)
    rows = np.arange(round(point.x), round(beyond) + side, side)
    if not 0 <= rows[-1] < len(envelope):
        return None
    times, samples = tracker.geometry.curve(point, rows).times, np.arange(envelope.shape[1])
    away = samples - (times - tracker.start)[:, None]
    allowed = (abs(away) < PERIOD / 4) | (side * (rows - end) > 0)[:, None]
    steepest = max(math.ceil(abs(fit.curve.slopes[0]).max()), 1)
    best = envelope[rows[0]] * allowed[0]
    height = best.max() + 1e-30
    for row, passed in zip(rows[1:], allowed[1:], strict=True):
        best = np.minimum(maximum_filter1d(best, 2 * steepest + 1), envelope[row]) * passed
    return float(best[away[-1] < -PERIOD / 2].max(initial=0) / height)

"""Points that were taken in order along a walk: how far it went, and which of them are wild."""

import itertools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# The pace at a step is the median over so many steps, which keeps pauses, corners and turns sharp.
_WINDOW = 11
# A step that misses the pace by this many times the usual miss is a leap. For Gaussian scatter
# that is 4 standard deviations on a line, and 7 on a map.
_LEAP = 6
# Judgements: nobody moves this many times faster than their fastest steady pace, or than this
# quantile of their steps.
_SPRINT, _BRISK = 3, 0.9


def walked(points: np.ndarray, chord: float) -> np.ndarray:
    """The distance to each of the points (n, 2), by chords so long that scatter adds nothing."""
    knots = [0]
    for k in range(1, len(points)):
        if math.dist(points[k], points[knots[-1]]) >= chord:
            knots.append(k)
    knots = [*knots[: max(len(knots) - 1, 1)], len(points) - 1]
    # Within a chord each point counts by its projection, which keeps pauses and changes of pace.
    distance = np.zeros(len(points))
    for a, b in itertools.pairwise(knots):
        span = points[b] - points[a]
        ahead = (points[a : b + 1] - points[a]) @ span / (np.hypot(*span) or 1)
        distance[a : b + 1] = distance[a] + ahead
    return (np.maximum.accumulate(distance) + np.minimum.accumulate(distance[::-1])[::-1]) / 2


def screened(
    times: np.ndarray, points: np.ndarray, floor: float
) -> tuple[np.ndarray, list[tuple[int, float]]]:
    """A mask of the points (n, k) that belong to the walk, and the jumps that are left in it.

    The ``times`` ascend. Points are wild if the walk leaps to them and back, or if it cannot have
    reached them at one of its ends. A miss of the ``floor`` is no leap. A jump is given by the
    index of the point after it, and its length.
    """
    # A receiver that is asked too often repeats itself.
    fresh = np.append(True, np.diff(points, axis=0).any(axis=1))[: len(points)]
    first = kept = np.flatnonzero(fresh)
    jumps: list[tuple[int, float]] = []
    while kept.size > 3:
        wild, leaps = _strays(times[kept], points[kept], floor)
        if not wild.any():
            jumps = [(int(kept[k + 1]), math.dist(*points[kept[k : k + 2]])) for k in leaps]
            break
        kept = kept[~wild]
    return np.isin(first, kept)[fresh.cumsum() - 1], jumps


def _strays(times: np.ndarray, points: np.ndarray, floor: float) -> tuple[np.ndarray, list[int]]:
    """A mask of wild points, and the other steps that nobody can have walked."""
    count, lapses, steps = len(points), np.diff(times), np.diff(points, axis=0)
    velocities = steps / lapses[:, None]
    pace = _running_median(velocities, _WINDOW)
    misses = steps - pace * lapses[:, None]
    size, speed = np.linalg.norm(misses, axis=1), np.linalg.norm(pace, axis=1)
    # One wild point spoils two steps, which may be half of a short log's.
    scatter = max(floor, _LEAP * float(np.median(np.sort(size)[:-2])))
    # Within half a step, a fix cannot be told from a change of pace.
    leaps = np.flatnonzero(size > np.maximum(scatter, speed * lapses / 2))
    # A walk that is mostly pauses has no steady pace, but its steps get somewhere.
    progress = np.linalg.norm(np.diff(_running_median(points, 3), axis=0), axis=1) / lapses
    fastest = max(speed.max(), np.quantile(progress, _BRISK, method="lower"))
    impossible = np.linalg.norm(steps, axis=1) > scatter + _SPRINT * fastest * lapses
    drift = np.cumsum(misses, axis=0)
    wild, jumps, done = np.zeros(count, bool), [], -1
    for out in leaps.tolist():
        if out <= done:
            continue
        reach = count // 2 if impossible[out] else _WINDOW // 2
        later = leaps[slice(*np.searchsorted(leaps, [out, out + reach], "right"))]
        left = np.linalg.norm(drift[later] - drift[out] + misses[out], axis=1)
        # A slow spell and a quick one also cancel, but they make no detour. Without one, a single
        # point is wild if the walk keeps its pace past it.
        pair = slice(out, out + 2)
        slip = math.dist(steps[pair].sum(axis=0), pace[out] * lapses[pair].sum())
        runs = [
            range(out + 1, back + 1)
            for back in later[left < size[out] / 2][:1]
            if (back == out + 1 and slip < size[out] / 2)
            or _detour(steps[out : back + 1]) > scatter
        ]
        if impossible[out]:
            ends = range(out + 1), range(out + 1, count)
            runs += [end for end in ends if len(end) <= min(_WINDOW, count - 1) // 2]
        if runs:
            run = min(runs, key=len)
            wild[run], done = True, run[-1]
        elif impossible[out]:
            jumps.append(out)
    return wild, jumps


def _detour(steps: np.ndarray) -> float:
    return float(np.linalg.norm(steps, axis=1).sum() - np.linalg.norm(steps.sum(axis=0)))


def _running_median(rows: np.ndarray, width: int) -> np.ndarray:
    """Of each column. The window stops at the ends, so that it always holds as many rows."""
    width = min(width, len(rows))
    medians = np.median(sliding_window_view(rows, width, axis=0), axis=-1)
    return medians[(np.arange(len(rows)) - width // 2).clip(0, len(medians) - 1)]

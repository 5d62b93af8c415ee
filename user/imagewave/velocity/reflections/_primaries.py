"""Which reflections are primaries: those that a stack of real layers can make."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from imagewave.core._traces import groups
from imagewave.processing._water_layer import WaterLayer
from imagewave.velocity.reflections._fit import Reflection
from imagewave.velocity.reflections._search import SIGNIFICANT, STEEPEST

# The least and the greatest interval velocity, as parts of the rms velocity above the layer:
# gas sand under shale, and bedrock under dry soil.
SLOWEST_LAYER, _FASTEST_LAYER = 0.6, 8.0
# What the fit's own error leaves out when two events are compared, in ln v.
_SLACK = 0.015
# A velocity with a larger error in ln v says nothing.
_VAGUE = 0.2
# A peg-leg pulls a primary of its time by up to about this much in ln v, where they part by a
# period across the spread; one that is slower by the second has parted from it at most offsets.
_MOST_PULL, _PARTED = 0.035, 0.3
# The favour of an event that is within about 4% of a guide.
_ON_THE_GUIDE = 0.8


@dataclass(frozen=True)
class Verdicts:
    """Reflections sorted by what they are.

    ``rivals`` are no known multiples, but cannot be primaries together with the others. ``overlap``
    is the error in ln v that a multiple on top of each primary may cause.
    """

    primaries: list[Reflection]
    overlap: np.ndarray
    multiples: list[Reflection]
    rivals: list[Reflection]


def feasible_chain(
    times: np.ndarray,
    velocities: np.ndarray,
    errors: np.ndarray,
    merits: np.ndarray,
    fastest: float,
) -> np.ndarray:
    """The picks, by time, of the greatest merit between which Dix's velocities are possible.

    A velocity that falls with time costs merit, since that is how multiples show.
    """
    order = np.argsort(times, kind="stable")
    t, v, e, merit = (a[order] for a in (times, velocities, errors, merits))
    total, before = merit.astype(float), np.full(t.size, -1)
    for j in range(1, t.size):
        slack, span = 2 * np.hypot(e[:j], e[j]), t[j] - t[:j]
        above = v[:j] ** 2 * t[:j]
        least = above + (SLOWEST_LAYER * v[:j]) ** 2 * span
        most = above + np.minimum(_FASTEST_LAYER * v[:j], fastest) ** 2 * span
        own = v[j] ** 2 * t[j]
        possible = (own * np.exp(2 * slack) >= least) & (own * np.exp(-2 * slack) <= most)
        fall = np.maximum(np.log(v[:j] / v[j]) - slack, 0)
        layer = (
            np.sqrt(np.maximum(own * np.exp(-2 * slack) - above, 0) / (span + 1e-9 * t[j])) / v[:j]
        )
        # A fall of 10% forfeits a pick of usual merit, and so does a layer three times as fast.
        # So does one that all of the slack only just makes possible.
        cost = 10 * fall + np.clip(layer - 2, 0, 0.9)
        cost += (np.maximum(np.log(least / own), 0) / (2 * slack)) ** 2
        options = np.where(possible, total[:j] - cost * np.median(merit), 0)
        if options.max() > 0:
            before[j], total[j] = options.argmax(), merit[j] + options.max()
    chain = [int(total.argmax())] if t.size else []
    while chain and before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return order[chain[::-1]]


def sort_reflections(
    found: Sequence[Reflection],
    period: float,
    fastest: float,
    water: WaterLayer | None,
    favour: Callable[[Reflection], float] | None = None,
) -> Verdicts:
    """Drop noise, recognise multiples, and take the best possible chain at each place.

    A guide's ``favour``, from 1 to 0, weighs the events that are no multiples.
    """
    found = [
        one
        for one in found
        if not one.straight
        and abs(one.sine) < STEEPEST
        and one.error < _VAGUE
        and one.velocity * np.exp(-one.error) < fastest
    ]
    if not found:
        return Verdicts([], np.empty(0), [], [])
    x, t, p, v, error, score, image_time = np.array(
        [(r.x, r.time, r.parameters[2], r.velocity, r.error, r.score, r.migrated[0]) for r in found]
    ).T
    error = np.hypot(error, _SLACK)
    place = np.unique(x, return_inverse=True)[1]
    support = np.zeros(x.size)
    for i in range(x.size):
        j = np.flatnonzero((abs(place - place[i]) <= 2) & (place != place[i]))
        along = abs(t[j] - t[i] - (p[j] + p[i]) / 2 * (x[j] - x[i])) < period
        alike = abs(np.log(v[j] / v[i])) < 2.5 * np.hypot(error[j], error[i])
        support[i] = np.unique(place[j[along & alike]]).size
    # A reflector is seen from more than one place, unless it is beyond all doubt.
    real = (support > 0) | (score > 2 * SIGNIFICANT) | (np.ptp(x) == 0)
    liked = np.array([favour(one) if favour else 1.0 for one in found])
    merit = score * (1 + support) * liked
    primaries, overlap, multiples, rivals = [], [], [], []
    for members in groups(place):
        members = members[real[members]]
        if not members.size:
            continue
        members = members[np.argsort(t[members], kind="stable")]
        echo, doubt = _multiples(
            t[members], p[members], v[members], error[members], period, water, x[members[0]]
        )
        if favour and not water:
            # On land a multiple is only inferred, and a guide that runs through it says otherwise.
            echo &= liked[members] < _ON_THE_GUIDE
        multiples += [found[k] for k in members[echo]]
        kept = ~echo & (liked[members] > 0)
        rest, doubt = members[kept], doubt[kept]
        chain = feasible_chain(image_time[rest], v[rest], error[rest], merit[rest], fastest)
        primaries += [found[k] for k in rest[chain]]
        # Under water, an event that is slower than one above it may be an unrecognised multiple.
        fall = np.log(np.maximum.accumulate(v[rest[chain]]) / v[rest[chain]]) * bool(water)
        overlap += np.hypot(doubt[chain], fall).tolist()
        for k in np.delete(rest, chain):
            slow = v[k] < np.interp(image_time[k], image_time[rest[chain]], v[rest[chain]])
            if water and slow and t[k] > 1.5 * water.sea_bed(x[k]):
                multiples.append(found[k])
            elif support[k] or np.ptp(x) == 0:
                rivals.append(found[k])
    return Verdicts(primaries, np.array(overlap), multiples, rivals)


def _multiples(
    t: np.ndarray,
    p: np.ndarray,
    v: np.ndarray,
    error: np.ndarray,
    period: float,
    water: WaterLayer | None,
    x: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Which events of one place are multiples, and how far one may have pulled each of the rest.

    The path of a surface multiple is those of two earlier events, so both t and v²t add up.
    """
    moment, echo, doubt = v * v * t, np.zeros(t.size, bool), np.zeros(t.size)
    if water:
        bounce = float(water.bounce(x))
        bounces = (t - water.sea_bed(x)) / bounce
        as_water = np.log(v / water.velocity) < 2 * error
        echo = as_water & (bounces > 0.5) & (abs(bounces - np.rint(bounces)) * bounce < 2 * period)
        echo |= np.log(v / water.velocity) < -3 * error
    suspect = echo.copy()
    for k in range(t.size):
        times, moments = t[:k, None] + t[:k], moment[:k, None] + moment[:k]
        if water:
            legs = bounce * np.arange(1, 4)[:, None]
            times = np.vstack([times, t[:k] + legs])
            moments = np.vstack([moments, moment[:k] + water.velocity**2 * legs])
        slower = np.log(v[k]) - 0.5 * np.log(moments / times)
        # A dipping event's trip through the water is shorter, and starts from another place.
        slant = bounce * (p[k] * water.velocity / 2) ** 2 if water else 0.0
        near = abs(times - t[k] - slant / 2) < 0.75 * period + slant
        suspect[k] |= (near & (abs(slower) < 2 * error[k])).any()
        if water and k and (close := near[-3] & ~echo[:k] & (abs(slower[-3]) < _PARTED)).any():
            # What is left of a peg-leg is taken to be a quarter as strong as the primary.
            doubt[k] = min(0.25 * abs(slower[-3][close]).max(), _MOST_PULL)
    if (~suspect).any():
        # Where the velocity does not rise, primaries add up like multiples, and no harm is done.
        trend = np.interp(t, t[~suspect], np.log(v[~suspect]))
        # Under a water layer they are sure to be there, and have the benefit of the doubt.
        echo |= suspect & (np.log(v) < trend + (error if water else -error))
    return echo, doubt

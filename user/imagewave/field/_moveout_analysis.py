"""From conditioned traces to a velocity field with its error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from imagewave.core._errors import warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._traces import Traces
from imagewave.field._result import BLIND, Medium, digits
from imagewave.field._steering import Fairway
from imagewave.processing._signal import smooth
from imagewave.processing._water_layer import WaterLayer
from imagewave.velocity.reflections._doubts import (
    bending_error,
    cells_of,
    possible,
    rivalry_error,
    within_rock,
    without_common_mode,
)
from imagewave.velocity.reflections._field import reflection_field
from imagewave.velocity.reflections._fit import Reflection
from imagewave.velocity.reflections._primaries import Verdicts, sort_reflections
from imagewave.velocity.reflections._search import SIGNIFICANT, aperture, find_reflections
from imagewave.velocity.reflections._trend import Trend

# Scores assume random noise. Crossing multiples line up by chance more often, and need this factor.
_AMONG_MULTIPLES = 1.4
# A pick that is only just significant may be noise, and then this far off in ln v. That chance
# falls by e for each few points of score.
_STRAY, _FEW_POINTS = 0.04, 4.0
# A pick that has kept less than this part of its weight contradicts the field.
_OUTLIER = 0.1
# The water's velocity is known to the step of its search. Sediments get faster with depth, so the
# rms velocity rises by less than in an even layer; the error spans that and a rise of half as much.
_WATER_ERROR, _COMPACTING, _LAYER_ERROR = 0.015, 0.8, 0.04


@dataclass(frozen=True, eq=False)
class Measurement:
    """The velocity and its standard deviation (t, x), and their mean over the reflections."""

    velocity: Grid
    uncertainty: Grid
    typical: float
    typical_uncertainty: float
    picks: list[Reflection]

    def at(self, picks: Sequence[Reflection]) -> np.ndarray:
        """The velocity at the picks."""
        return self.velocity.data[cells_of(picks, self.velocity.axes)]

    def misses(self, picks: Sequence[Reflection]) -> np.ndarray:
        """How many standard deviations, theirs and the field's, some picks lie from the field."""
        if not picks:
            return np.empty(0)
        cells = cells_of(picks, self.velocity.axes)
        velocity, errors = self.velocity.data[cells], [one.error for one in picks]
        spread = np.hypot(np.hypot(self.uncertainty.data[cells] / velocity, errors), 0.01)
        return np.log([one.velocity for one in picks] / velocity) / spread


def reflections_of(
    traces: Traces,
    period: float,
    trend: Trend,
    medium: Medium,
    stretch: float,
    water: WaterLayer | None,
    places: int,
    fairway: Fairway | None,
) -> Verdicts:
    """Search gained traces from well below the trend, since dip raises the velocity of moveout."""
    slowest = min(trend.slowest, water.velocity if water else math.inf)
    slowest = max(
        0.7 * min(slowest, fairway.velocities.min() if fairway else math.inf), medium.searched[0]
    )
    favour = fairway.of_reflection if fairway else None
    found = find_reflections(
        traces, period, slowest, aperture(traces, trend.usual, period), stretch, places
    )
    if water:
        found = [one for one in found if one.score > _AMONG_MULTIPLES * SIGNIFICANT]
    low, high = medium.allowed
    verdicts = sort_reflections(found, period, medium.searched[1], water, favour)
    inside = np.array(
        [
            low <= one.velocity * math.exp(one.error)
            and one.velocity * math.exp(-one.error) <= high
            for one in verdicts.primaries
        ],
        bool,
    )
    if inside.all() or (low, high) == medium.searched:
        return verdicts
    beyond = [
        one.velocity for one, kept in zip(verdicts.primaries, inside, strict=True) if not kept
    ]
    if inside.mean() < 0.8:
        usual = digits(float(np.median(beyond)), 3)
        warn(
            f"{len(beyond)} of {inside.size} reflections, near {usual} "
            f"{medium.unit}, lie at or beyond the edge of the range {low:g} to {high:g}; widen "
            "vmin= and vmax="
        )
    return sort_reflections(
        [one for one in found if low <= one.velocity <= high],
        period,
        medium.searched[1],
        water,
        favour,
    )


def measurement(
    verdicts: Verdicts,
    statics: np.ndarray,
    axes: Sequence[Axis],
    spread: float,
    period: float,
    medium: Medium,
    water: WaterLayer | None,
) -> Measurement:
    """The field through the primaries, with all that it may be wrong by."""
    time = axes[0]
    picks, shared = verdicts.primaries, verdicts.overlap
    least = SIGNIFICANT * (_AMONG_MULTIPLES if water else 1)
    stray = _STRAY * np.exp(
        np.minimum(least - np.array([one.score for one in picks]), 0) / _FEW_POINTS
    )
    statics, common = without_common_mode(statics, picks)
    beds = _sea_bed(picks, water, period, spread) if water else []
    estimate = reflection_field(
        [*picks, *beds],
        np.pad([stray, shared], ((0, 0), (0, len(beds)))),
        np.pad(statics, ((0, len(beds)), (0, 0))),
        axes,
        spread,
    )
    velocity, weights = np.exp(estimate.values), estimate.weights[: len(picks)]
    if water:
        velocity = _level_in_water(velocity, water, axes)
        estimate = replace(estimate, errors=_level_in_water(estimate.errors, water, axes))
    # Above the first reflection, a curve that turns back up is only extrapolation.
    top = max(int(time.index(np.quantile([one.migrated[0] for one in picks], 0.05))), 0) + 1
    velocity[:, :top] = np.minimum.accumulate(velocity[:, :top][:, ::-1], axis=1)[:, ::-1]
    velocity = possible(velocity.clip(*medium.allowed), time)
    cells = cells_of(picks, axes)
    bending = bending_error(velocity, picks, cells, weights, time)
    trusted = weights >= _OUTLIER * weights.max()
    outliers = [one for one, kept in zip(picks, trusted, strict=True) if not kept]
    rivalry = rivalry_error(
        velocity, picks, weights, verdicts.rivals + outliers, axes, spread, period, medium.unit
    )
    share = weights * [one.score for one in picks]
    if water:
        # Among multiples the field may pass beside a whole reflector, which may yet be right.
        misses = np.log([one.velocity for one in picks] / velocity[cells])
        radius = {0: 2 * period / time.d}
        total, count = (
            smooth(np.bincount(cells[1], a, time.n), radius) for a in (share * misses, share)
        )
        rivalry = np.hypot(rivalry, total / (count + 0.05 * count.max()))
    further = np.sqrt(bending**2 + rivalry**2 + (common * velocity**2 * time.values) ** 2)
    errors = np.minimum(np.hypot(estimate.errors, further), BLIND)
    velocity = within_rock(velocity, picks, common, time, medium.unit).clip(*medium.allowed)
    typical = float(np.exp(np.average(np.log(velocity[cells]), weights=share)))
    error = math.hypot(estimate.mean_error, np.average(further[cells], weights=share))
    field = Grid(velocity.astype(np.float32), axes, "Velocity", medium.unit)
    uncertainty = replace(field, data=(errors * velocity).astype(np.float32), label="Uncertainty")
    used = [one for one, kept in zip(picks, trusted, strict=True) if kept]
    return Measurement(field, uncertainty, typical, typical * error, used)


def _sea_bed(
    picks: Sequence[Reflection], water: WaterLayer, period: float, spread: float
) -> list[Reflection]:
    """Stand-ins where the mute and the multiples leave no picks: at the sea bed, and just below.

    Without them the field would round off the step in velocity that the sea bed is.
    """
    rows = []
    for x in sorted({one.x for one in picks}):
        bed, speed = float(water.sea_bed(x)), water.velocity
        rows.append((x, bed, speed, _WATER_ERROR))
        near = (one for one in picks if abs(one.x - x) < spread)
        below = [one for one in near if one.migrated[0] > water.sea_bed(one.x) + 2 * period]
        if not below:
            continue
        first = sorted(below, key=lambda one: one.migrated[0])[len(below) // 15]
        for part in (0.2, 0.5) if first.migrated[0] > bed + 5 * period else ():
            t = bed + part * (first.migrated[0] - bed)
            gained = first.velocity**2 * first.migrated[0] - speed**2 * bed
            even = math.sqrt((speed**2 * bed + part * gained) / t)
            rows.append((x, t, speed + _COMPACTING * (even - speed), _LAYER_ERROR))
    return [
        replace(
            picks[0], x=x, parameters=np.array([t, v**-2, 0, 0]), random=error / 3, systematic=error
        )
        for x, t, v, error in rows
    ]


def _level_in_water(field: np.ndarray, water: WaterLayer, axes: Sequence[Axis]) -> np.ndarray:
    """Above the sea bed, its own value."""
    time, line = axes
    bed = np.rint(time.index(water.sea_bed(line.values))).astype(int).clip(0, time.n - 1)
    return np.take_along_axis(field, np.maximum(np.arange(time.n), bed[:, None]), 1)

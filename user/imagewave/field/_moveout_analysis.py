"""From conditioned traces to a velocity field with its error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from imagewave.core._errors import warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._signal import smooth
from imagewave.core._traces import Traces
from imagewave.field._result import BLIND, Medium
from imagewave.processing._water_layer import WaterLayer
from imagewave.velocity._dix import integral_from_zero
from imagewave.velocity._primaries import SLOWEST_LAYER, Verdicts, sort_reflections
from imagewave.velocity._reflection_field import reflection_field
from imagewave.velocity._reflection_fit import Reflection
from imagewave.velocity._reflections import SIGNIFICANT, aperture, find_reflections
from imagewave.velocity._trend import Trend

# The part of the bias of hyperbolic moveout in layers that counts as one standard deviation. It is
# not corrected: the hyperbola is what migration uses, and anisotropy adds an unknown share.
_BENDING = 0.8
# Scores assume random noise. Crossing multiples line up by chance more often, and need this factor.
_AMONG_MULTIPLES = 1.4
# A pick that is only just significant may be noise, and then this far off in ln v. That chance
# falls by e for each few points of score.
_STRAY, _FEW_POINTS = 0.04, 4.0
# Rivals with this part of the evidence at their time make a second trend worth a warning.
_PLAUSIBLE = 0.25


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
        return self.velocity.data[_cells(picks, self.velocity.axes)]

    def misses(self, picks: Sequence[Reflection]) -> np.ndarray:
        """How many standard deviations, theirs and the field's, some picks lie from the field."""
        if not picks:
            return np.empty(0)
        cells = _cells(picks, self.velocity.axes)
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
) -> Verdicts:
    """Search gained traces from well below the trend, since dip raises the velocity of moveout."""
    slowest = max(
        0.7 * min(trend.slowest, water.velocity if water else math.inf), medium.searched[0]
    )
    found = find_reflections(
        traces, period, slowest, aperture(traces, trend.usual, period), stretch
    )
    if water:
        found = [one for one in found if one.score > _AMONG_MULTIPLES * SIGNIFICANT]
    low, high = medium.allowed
    verdicts = sort_reflections(found, period, medium.searched[1], water)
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
        warn(
            f"{len(beyond)} of {inside.size} reflections, near {np.median(beyond):.3g} {medium.unit}, lie at "
            f"or beyond the edge of the range {low:g} to {high:g}; widen vmin= and vmax="
        )
    return sort_reflections(
        [one for one in found if low <= one.velocity <= high], period, medium.searched[1], water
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
    time, line = axes
    picks, shared = verdicts.primaries, verdicts.overlap
    least = SIGNIFICANT * (_AMONG_MULTIPLES if water else 1)
    stray = _STRAY * np.exp(
        np.minimum(least - np.array([one.score for one in picks]), 0) / _FEW_POINTS
    )
    statics, common = _without_common_mode(statics, picks)
    beds = _sea_bed(picks, water) if water else []
    estimate = reflection_field(
        [*picks, *beds],
        np.pad([stray, shared], ((0, 0), (0, len(beds)))),
        np.pad(statics, ((0, len(beds)), (0, 0))),
        axes,
        spread,
    )
    velocity, weights = np.exp(estimate.values), estimate.weights[: len(picks)]
    if water:
        velocity, estimate = (
            _level_in_water(velocity, water, axes),
            replace(estimate, errors=_level_in_water(estimate.errors, water, axes)),
        )
    velocity = _possible(velocity.clip(*medium.allowed), time)
    cells = _cells(picks, axes)
    bending = _bending(velocity, picks, cells, weights, time)
    outliers = [one for one, weight in zip(picks, weights, strict=True) if weight < 0.1]
    rivalry = _rivalry(
        velocity, picks, weights, verdicts.rivals + outliers, axes, spread, period, medium.unit
    )
    further = np.sqrt(bending**2 + rivalry**2 + (common * velocity**2 * time.values) ** 2)
    errors = np.minimum(np.hypot(estimate.errors, further), BLIND)
    share = weights * [one.score for one in picks]
    typical = float(np.exp(np.average(np.log(velocity[cells]), weights=share)))
    error = math.hypot(estimate.mean_error, np.average(further[cells], weights=share))
    field = Grid(velocity.astype(np.float32), axes, "Velocity", medium.unit)
    uncertainty = replace(field, data=(errors * velocity).astype(np.float32), label="Uncertainty")
    used = [one for one, weight in zip(picks, weights, strict=True) if weight >= 0.1]
    return Measurement(field, uncertainty, typical, typical * error, used)


def _cells(picks: Sequence[Reflection], axes: Sequence[Axis]) -> tuple[np.ndarray, np.ndarray]:
    """The indices (x, t) of the picks in the image."""
    t, x = np.array([one.migrated for one in picks]).T
    rows, columns = (
        np.rint(a.index(c)).astype(int).clip(0, a.n - 1) for a, c in ((axes[1], x), (axes[0], t))
    )
    return rows, columns


def _sea_bed(picks: Sequence[Reflection], water: WaterLayer) -> list[Reflection]:
    """Picks of the water's velocity, since the mute often leaves the sea bed too few offsets."""
    return [
        replace(
            picks[0],
            x=x,
            parameters=np.array([water.sea_bed(x), water.velocity**-2, 0, 0]),
            random=0.005,
            systematic=0.015,
        )
        for x in sorted({one.x for one in picks})
    ]


def _level_in_water(field: np.ndarray, water: WaterLayer, axes: Sequence[Axis]) -> np.ndarray:
    """Above the sea bed, its own value."""
    time, line = axes
    bed = np.rint(time.index(water.sea_bed(line.values))).astype(int).clip(0, time.n - 1)
    return np.take_along_axis(field, np.maximum(np.arange(time.n), bed[:, None]), 1)


def _without_common_mode(
    statics: np.ndarray, picks: Sequence[Reflection]
) -> tuple[np.ndarray, float]:
    """The statics' errors less the one that all picks share, and that one's size over v²t.

    Statics that curve along the whole line add the same parabola to every gather. The data cannot
    show them, so they must widen the error, and not let the prior bend the profile.
    """
    moments = np.array([one.velocity**2 * one.time for one in picks])
    weights = np.array([one.error**-2 for one in picks]) * moments**2
    shared = np.average(statics / moments[:, None], axis=0, weights=weights)
    size = float(np.linalg.norm(shared))
    return statics - np.outer(statics @ shared, shared) / (size**2 or 1), size


def _possible(velocity: np.ndarray, time: Axis) -> np.ndarray:
    """Raised where it falls faster than any layer allows: v²t grows by at least (0.6 v)² dt."""
    power = np.maximum(time.values, time.d / 2) ** ((1 - SLOWEST_LAYER**2) / 2)
    return np.maximum.accumulate(velocity * power, axis=1) / power


def _bending(
    velocity: np.ndarray,
    picks: Sequence[Reflection],
    cells: tuple[np.ndarray, np.ndarray],
    weights: np.ndarray,
    time: Axis,
) -> np.ndarray:
    """The error (nt,) from layering: rays bend, and moveout seems faster than the rms velocity.

    t² = t₀² + x²/v² − (S − 1) x⁴/(4 v⁴ t₀²), with S = ⟨v⁴⟩/⟨v²⟩² (Taner and Koehler, 1969).
    """
    t = np.maximum(time.values, time.d / 2)
    profile = np.median(velocity, axis=0).astype(float)
    squares = np.maximum(np.gradient(profile**2 * time.values, time.d), 0)
    heterogeneity = np.maximum(integral_from_zero(squares**2, time) / t / profile**4 - 1, 0)
    bias = heterogeneity[cells[1]] * np.abs([one.bend for one in picks]) * weights
    radius = {0: time.n / 10}
    total, count = (smooth(np.bincount(cells[1], a, time.n), radius) for a in (bias, weights))
    known = count > 0
    return _BENDING * np.interp(time.values, time.values[known], total[known] / count[known])


def _rivalry(
    velocity: np.ndarray,
    picks: Sequence[Reflection],
    weights: np.ndarray,
    rivals: Sequence[Reflection],
    axes: Sequence[Axis],
    spread: float,
    period: float,
    unit: str,
) -> np.ndarray:
    """The error (nx, nt) from events that contradict the field, by their share of the evidence."""
    time, line = axes
    if not rivals:
        return np.zeros(velocity.shape)

    def density(events: Sequence[Reflection], values: np.ndarray) -> np.ndarray:
        total = np.zeros(velocity.shape)
        np.add.at(
            total, _cells(events, axes), values * [one.score - 0.9 * SIGNIFICANT for one in events]
        )
        return smooth(total, {0: spread / abs(line.d), 1: max(4 * period / time.d, time.n / 12)})

    apart = np.log([one.velocity for one in rivals] / velocity[_cells(rivals, axes)])
    against, held = density(rivals, np.ones(len(rivals))), density(picks, weights)
    # Where there is hardly anything else, one stray event is still only one.
    share = against / (against + held + 0.1 * np.mean(held))
    size = np.sqrt(density(rivals, apart**2) / np.maximum(against, 1e-300))
    doubt = (share > _PLAUSIBLE) & (size > 0.05)
    if doubt.mean() > 0.02:
        times = time.values[doubt.any(axis=0)]
        warn(
            f"two velocity trends are plausible between {times[0]:.3g} and {times[-1]:.3g} {time.unit}, "
            f"about {np.median(size[doubt]):.0%} apart; the uncertainty there covers both. If you know "
            f"which is right, bound it with vmin= or vmax= in {unit}"
        )
    return share * size

"""What the picks of reflections cannot show: errors to add, and velocities that no rock has."""

from collections.abc import Sequence

import numpy as np

from imagewave.core._errors import warn
from imagewave.core._grid import Axis, nearest_cells
from imagewave.core._units import in_si
from imagewave.processing._signal import smooth
from imagewave.velocity._dix import integral_from_zero
from imagewave.velocity.reflections._fit import Reflection
from imagewave.velocity.reflections._primaries import SLOWEST_LAYER
from imagewave.velocity.reflections._search import SIGNIFICANT

# The part of the bias of hyperbolic moveout in layers that counts as one standard deviation. It is
# not corrected: the hyperbola is what migration uses, and anisotropy adds an unknown share.
_BENDING = 0.65
# Rivals with this part of the evidence at their time make a second trend worth a warning.
_PLAUSIBLE = 0.25
# Thick layers are seldom faster than tight carbonates and granite, and never than gabbro (m/s).
_FAST_ROCK, _RARELY_MORE = 5800.0, 500.0
_LAYERS = 5


def cells_of(picks: Sequence[Reflection], axes: Sequence[Axis]) -> tuple[np.ndarray, np.ndarray]:
    """The indices (x, t) of the picks in the image."""
    return nearest_cells(np.array([one.migrated for one in picks]), axes)


def without_common_mode(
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


def possible(velocity: np.ndarray, time: Axis) -> np.ndarray:
    """Raised where it falls faster than any layer allows: v²t grows by at least (0.6 v)² dt."""
    power = np.maximum(time.values, time.d / 2) ** ((1 - SLOWEST_LAYER**2) / 2)
    return np.maximum.accumulate(velocity * power, axis=1) / power


def bending_error(
    velocity: np.ndarray,
    picks: Sequence[Reflection],
    cells: tuple[np.ndarray, np.ndarray],
    weights: np.ndarray,
    time: Axis,
) -> np.ndarray:
    """The error (nt,) from layering: rays bend, and moveout seems faster than the rms velocity.

    t² = t₀² + x²/v² − (S − 1) x⁴/(4 v⁴ t₀²), with S = ⟨v⁴⟩/⟨v²⟩² (Taner and Koehler, 1969).
    The picks' own ``bias``, from η, is added in squares.
    """
    t = np.maximum(time.values, time.d / 2)
    profile = np.median(velocity, axis=0).astype(float)
    squares = np.maximum(np.gradient(profile**2 * time.values, time.d), 0)
    heterogeneity = np.maximum(integral_from_zero(squares**2, time) / t / profile**4 - 1, 0)
    layering = _BENDING * heterogeneity[cells[1]] * [one.bend for one in picks]
    bias = np.hypot(layering, [one.bias for one in picks]) * weights
    radius = {0: time.n / 10}
    total, count = (smooth(np.bincount(cells[1], a, time.n), radius) for a in (bias, weights))
    known = count > 0
    return np.interp(time.values, time.values[known], total[known] / count[known])


def rivalry_error(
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
            total,
            cells_of(events, axes),
            values * [one.score - 0.9 * SIGNIFICANT for one in events],
        )
        return smooth(total, {0: spread / abs(line.d), 1: max(4 * period / time.d, time.n / 12)})

    apart = np.log([one.velocity for one in rivals] / velocity[cells_of(rivals, axes)])
    against, held = density(rivals, np.ones(len(rivals))), density(picks, weights)
    # Where there is hardly anything else, one stray event is still only one.
    share = against / (against + held + 0.1 * np.mean(held))
    size = np.sqrt(density(rivals, apart**2) / np.maximum(against, 1e-300))
    doubt = (share > _PLAUSIBLE) & (size > 0.05)
    if doubt.mean() > 0.02:
        times = time.values[doubt.any(axis=0)]
        warn(
            f"two velocity trends are plausible between {times[0]:.3g} and {times[-1]:.3g} "
            f"{time.unit}, about {np.median(size[doubt]):.0%} apart, and the uncertainty there is "
            f"widened; if you know which is right, bound it with vmin= or vmax= in {unit}"
        )
    return share * size


def within_rock(
    velocity: np.ndarray, picks: Sequence[Reflection], common: float, time: Axis, unit: str
) -> np.ndarray:
    """The field (nx, nt) for the likeliest size of the ``common`` statics, given that deep layers
    are no faster than rock. Those statics add a multiple of t to 1/v², so they tell most there."""
    size, times = in_si(unit), [one.migrated[0] for one in picks]
    edges = np.linspace(min(times), max(times), _LAYERS + 1)
    profile = np.interp(edges, time.values, np.median(velocity, axis=0))
    if not size or not np.ptp(edges) or profile.max() * size > 2 * _FAST_ROCK:
        return velocity
    trials = np.linspace(0, 4, 81)
    moments = edges / (profile**-2 + 2 * common * trials[:, None] * edges)
    layers = size * np.sqrt(np.maximum(np.diff(moments) / np.diff(edges), 0))
    cost = trials**2 + np.sum((np.maximum(layers - _FAST_ROCK, 0) / _RARELY_MORE) ** 2, axis=1)
    chance = np.exp((cost.min() - cost) / 2)
    # The prior's own mean is taken off, so that nothing moves where rock does not object.
    prior = np.exp(-(trials**2) / 2)
    likeliest = max(np.average(trials, weights=chance) - np.average(trials, weights=prior), 0)
    return (velocity**-2 + 2 * common * likeliest * np.maximum(time.values, 0)) ** -0.5

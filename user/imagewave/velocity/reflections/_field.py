"""A velocity field and its error, from reflections whose errors are partly shared.

ln v is a Gaussian process in log time and position: a profile common to the line, and slow and
quicker lateral changes. The picks have errors of their own, errors shared along a reflector, and
errors from statics. The size of each part is the most probable one, given the picks.

`Kriging` weighs a few sizes instead, since a handful of diffractors cannot fix the most probable.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.core._grid import Axis
from imagewave.processing._velocity_field import resample_linear
from imagewave.velocity._gaussian import Posterior, matern
from imagewave.velocity.reflections._fit import Reflection
from imagewave.velocity.reflections._search import SIGNIFICANT

# Each part's least, usual and greatest size, and the standard deviation of its logarithm. The first
# three are in ln v: a profile of 0.12 lets interval velocities differ from the rms by about 20%.
# The next three are factors on what the fits report, and the last two further errors in ln v.
# benchmarks/calibration.py measures the coverage that these give.
_PARTS = {
    "profile": (0.06, 0.12, 1.0, 0.7),
    "slow": (0.002, 0.02, 0.5, 1.5),
    "quick": (0.0005, 0.004, 0.2, 1.5),
    "random": (1.0, 1.1, 4.0, 0.4),
    "systematic": (0.8, 1.0, 4.0, 0.4),
    "statics": (0.8, 1.0, 1.25, 0.4),
    "scatter": (0.0003, 0.002, 0.1, 1.5),
    "reflector": (0.0005, 0.002, 0.05, 1.2),
}
# Compaction makes velocity rise about as this power of time, give or take as much again.
_RISE = 0.2


@dataclass(frozen=True)
class Prior:
    """The ``parts`` of a field, and its usual ``rise`` for each factor of e in time."""

    parts: Mapping[str, tuple[float, float, float, float]]
    rise: float


VELOCITY = Prior(_PARTS, _RISE)
# Velocity changes fastest near the top, so time counts as ln(t + this part of the record).
_ONSET = 0.25
# Errors have the tails of Student's t with this many degrees of freedom.
_TAILS = 6.0
_MOST_PICKS, _NODES = 700, 120
# So many columns are predicted at once, in arrays of about 5 MB.
_COLUMNS = 8


@dataclass(frozen=True, eq=False)
class Estimate:
    """ln v and its standard deviation (nx, nt); each pick's weight; and the error of their mean."""

    values: np.ndarray
    errors: np.ndarray
    weights: np.ndarray
    mean_error: float


class _Process:
    def __init__(
        self,
        picks: Sequence[Reflection],
        further: np.ndarray,
        statics: np.ndarray,
        time: Axis,
        spread: float,
        prior: Prior,
    ) -> None:
        self.rise, self.limits = prior.rise, np.array(list(prior.parts.values())).T
        self.onset, self.spread, self.statics = _ONSET * time.last, spread, statics
        t, self.x = np.array([one.migrated for one in picks]).T
        self.u = self.log_time(t)
        self.random = np.hypot([one.random for one in picks], further[0] / 2)
        self.shared = np.hypot(
            [one.systematic for one in picks], np.hypot(further[0] / 2, further[1])
        )
        logs = np.log([one.velocity for one in picks])
        self.level, self.middle = np.median(logs), np.median(self.u)
        self.values = logs - self.expected(self.u)
        self.extra = np.zeros(len(picks))
        self.place = np.array([one.x for one in picks])
        self.certain = np.array([one.score > 2 * SIGNIFICANT for one in picks])
        self.sizes = self.limits[1] ** 2
        # At first any profile is allowed, lest a real step in velocity pass for an outlier.
        self.sizes[0] = 0.5**2

    def log_time(self, t: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(t, 0) + self.onset)

    def expected(self, u: np.ndarray) -> np.ndarray:
        return self.level + self.rise * (u - self.middle)

    def signal(self, u: np.ndarray, x: np.ndarray, k: np.ndarray) -> list[np.ndarray]:
        """Covariances of points with the picks ``k``: a fixed part, and three of unit size.

        ``u`` and ``x`` broadcast against each other, so a grid needs only its two axes.
        """
        down, across = u[:, None] - self.u[k], (x[..., None] - self.x[k]) / self.spread
        line = 1 + self.rise**2 * np.outer(u - self.middle, self.u[k] - self.middle)
        slow, profile = np.exp(-0.5 * (across / 2) ** 2) * matern(down / 3), matern(down)
        return [line, profile, slow, matern(across / 0.5) * profile]

    def parts(self, k: np.ndarray) -> np.ndarray:
        down, across = self.u[k, None] - self.u[k], (self.x[k, None] - self.x[k]) / self.spread
        reflector = np.exp(-0.5 * (down / 0.1) ** 2 - 0.5 * across**2)
        errors = [
            # Neighbouring places share a third of their traces.
            np.diag(1.5 * self.random[k] ** 2),
            np.outer(self.shared[k], self.shared[k]) * reflector,
            self.statics[k] @ self.statics[k].T,
            np.eye(k.size),
            reflector,
        ]
        return np.array([*self.signal(self.u[k], self.x[k], k), *errors])

    def given(self, parts: np.ndarray, k: np.ndarray, sizes: np.ndarray) -> Posterior:
        covariance = parts[0] + np.tensordot(sizes, parts[1:], 1) + np.diag(self.extra[k])
        return Posterior(covariance, self.values[k])

    def fit_sizes(self, windows: list[np.ndarray]) -> None:
        from scipy.optimize import minimize

        least, usual, most, width = self.limits
        parts = [self.parts(k) for k in windows]

        def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
            sizes, prior = np.exp(2 * logs), (logs - np.log(usual)) / width
            total, gradient = 0.5 * prior @ prior, prior / width
            for k, own in zip(windows, parts, strict=True):
                given = self.given(own, k, sizes)
                total += given.cost
                change = given.inverse - np.outer(given.pull, given.pull)
                gradient += sizes * np.tensordot(own[1:], change, 2)
            return total, gradient

        bounds = np.log([least, most]).T
        start = 0.5 * np.log(self.sizes)
        self.sizes = np.exp(2 * minimize(cost, start, jac=True, bounds=bounds, tol=1e-6).x)

    def soften_outliers(self, k: np.ndarray) -> None:
        """Give each pick the further variance that Student's t asks for, from how well the others
        predict it."""
        parts = self.parts(k)
        # The picks of one place fit some stack of layers, however rough. So only those at the same
        # time elsewhere can show that one is a blunder, whose weight falls faster than Student's.
        beside = abs(self.u[k, None] - self.u[k]) < 0.15
        opposed = (beside & (self.place[k, None] != self.place[k])).any(axis=1)
        # A clear event is not doubted for a step in velocity.
        alone = self.certain[k] & ~opposed
        for _ in range(5):
            miss, variance = self.given(parts, k, self.sizes).left_out()
            variance -= self.extra[k]
            factor = np.where(opposed, miss**2 / variance, 1) / _TAILS
            self.extra[k] = np.maximum(miss**2 - 4 * variance, 0) * factor.clip(0, 9) * ~alone


def reflection_field(
    picks: Sequence[Reflection],
    further: np.ndarray,
    statics: np.ndarray,
    axes: Sequence[Axis],
    spread: float,
    prior: Prior = VELOCITY,
) -> Estimate:
    """On the axes (t, x), from picks made with offsets up to ``spread``.

    ``further`` (2, picks) has errors that the fits know nothing of: those that a pick's reflector
    shares in part, and those that it shares wholly. ``statics`` (picks, n)
    times n independent unit errors is what statics do to the picks.
    """
    time, line = axes
    process = _Process(picks, further, statics, time, spread, prior)
    # A long line is worked in overlapping windows, whose results are blended.
    order = np.argsort(process.x, kind="stable")
    count = int(np.ceil(max(order.size - _MOST_PICKS, 0) / (_MOST_PICKS / 2))) + 1
    starts = np.linspace(0, max(order.size - _MOST_PICKS, 0), count).astype(int)
    windows = [order[start : start + _MOST_PICKS] for start in starts]
    for turn in range(3):
        if turn:
            # Every other window, and the last, hold all of the picks.
            process.fit_sizes([*windows[:-1:2], windows[-1]])
        for k in windows:
            process.soften_outliers(k)

    ends = process.log_time(np.array(time.bounds))
    nodes = Axis(_NODES, ends[0], (ends[1] - ends[0]) / (_NODES - 1))
    steps = min(line.n, int(12 * abs(line.last - line.o) / spread) + 2)
    columns = Axis(steps, line.o, (line.last - line.o) / max(steps - 1, 1) or 1)
    centres = np.array([np.median(process.x[k]) for k in windows]) + 1e-9 * spread * np.arange(
        count
    )
    mean, variance = np.zeros((2, steps, _NODES))
    weights, mean_variance = np.zeros(len(picks)), []
    own = 1 + prior.rise**2 * (nodes.values - process.middle) ** 2 + process.sizes[:3].sum()
    for k, unit in zip(windows, np.eye(count), strict=True):
        parts = process.parts(k)
        given = process.given(parts, k, process.sizes)
        share = np.interp(columns.values, centres, unit)
        shared = np.flatnonzero(share)
        for j in (shared[part] for part in spans(shared.size, _COLUMNS)):
            fixed, *rest = process.signal(nodes.values, columns.values[j, None], k)
            cross = sum(map(np.multiply, process.sizes[:3], rest), fixed)
            value, doubt = given.predict(cross, own)
            mean[j] += share[j, None] * (process.expected(nodes.values) + value)
            variance[j] += share[j, None] * doubt
        noise = np.tensordot(process.sizes[3:], parts[4:], 1).diagonal()
        weights[k] = noise / (noise + process.extra[k])
        signal, part = (
            parts[0] + np.tensordot(process.sizes[:3], parts[1:4], 1),
            weights[k] / weights[k].sum(),
        )
        mean_variance.append(given.predict(part @ signal, part @ signal @ part)[1])

    def on_axes(field: np.ndarray) -> np.ndarray:
        rows = np.array(
            [np.interp(process.log_time(time.values), nodes.values, row) for row in field]
        )
        return resample_linear(rows, (time, columns), (time, line))

    errors = np.sqrt(np.maximum(variance, 1e-10))
    return Estimate(
        on_axes(mean), on_axes(errors), weights, float(np.sqrt(max(np.mean(mean_variance), 1e-10)))
    )

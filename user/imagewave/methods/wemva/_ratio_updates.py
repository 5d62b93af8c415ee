"""The paper's update, repeated: pick ρ at each focus, and invert the picks for a smooth change."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from imagewave.core._grid import Axis, Grid
from imagewave.methods.wemva._inversion import SMOOTHING, SmoothBasis, scaled_weights, solve
from imagewave.methods.wemva._picks import WIDEST, RatioPicks, find_foci
from imagewave.methods.wemva._problem import LONGEST_STEP, SILENCE, History, Problem
from imagewave.operators.continuation._residual_stolt import image_perturbation
from imagewave.operators.migration._image_perturbation import BornOperator
from imagewave.processing._robust import weighted_quantile
from imagewave.processing._signal import dominant_period, smooth

# A gain in the focusing measure below this is not worth another iteration.
_LEAST_GAIN = 0.004
# The next scan reaches this far in ln ρ beyond the scatter of the last picks, a few steps.
_SPARE_RATIO = 0.08
# Standard deviations in a median deviation, rounded.
_PER_MEDIAN = 1.5


class Settings(NamedTuple):
    """The arguments of `wemva` that steer the updates."""

    iterations: int
    linear_iterations: int
    smoothing: float | None
    epsilon: float
    weighting: str
    memory: float | str | None


@dataclass
class RatioState:
    """The ``coefficients`` of a `SmoothBasis` of length ``smoothing``, which is 0 until the first
    picks; the next scan's ``span``; and whether a further update could help.
    """

    coefficients: np.ndarray = field(default_factory=lambda: np.zeros(()))
    smoothing: float = 0.0
    span: float = WIDEST
    done: bool = False

    def change(self, problem: Problem, axes: tuple[Axis, Axis]) -> np.ndarray:
        """That of log slowness so far, (nx, nz) on any axes."""
        if not self.smoothing:
            return np.zeros((axes[1].n, axes[0].n))
        return SmoothBasis(problem.axes, float(self.smoothing)).field(self.coefficients, axes)


def ratio_updates(
    problem: Problem, settings: Settings, state: RatioState, history: History
) -> Iterator[None]:
    """Advance the ``state`` and the ``history``, pausing after each update.

    Of several more or less damped updates the best focused is kept, and none if the image would
    be worse. The whole change from the start is penalised.
    """
    axes, free, epsilon = problem.axes, problem.free, settings.epsilon
    while not state.done and len(history.foci) < settings.iterations:
        change = state.change(problem, axes)
        model = problem.slowness(change)
        velocity = Grid(1 / model, axes)
        operator = BornOperator(problem.data, velocity, fmax=problem.fmax, memory=settings.memory)
        picks = find_foci(operator.image, (1 / state.span, state.span))
        state.done = True
        if picks.ratio.size == 0:
            return
        error = _robust_errors(picks)
        mean_depth = float(np.average(picks.z - axes[0].o, weights=1 / error))
        state.smoothing = float(state.smoothing or settings.smoothing or SMOOTHING * mean_depth)
        basis = SmoothBasis(axes, state.smoothing)
        start = state.coefficients = np.broadcast_to(state.coefficients, basis.shape)
        rows, target = _equations(operator, picks, error, settings.weighting)
        count = settings.linear_iterations
        fit = solve(operator, rows, target, basis, model * free, start, count, epsilon)
        del operator

        steps = [
            step * min(1, LONGEST_STEP / (abs(free * basis.field(step, axes)).max() or 1))
            for step in fit.robust_steps(target, start, epsilon)
        ]
        before = history.focusing[-1]
        for trials in (steps, [step / 3 for step in steps[:1]]):
            models = (problem.slowness(change + basis.field(step, axes)) for step in trials)
            values = [problem.focusing(each) for each in models]
            if values and history.accepts(max(values), picks.ratio.size):
                state.coefficients = start + trials[np.argmax(values)]
                state.done = max(values) < before + _LEAST_GAIN
                break
        scatter = _PER_MEDIAN * weighted_quantile(abs(np.log(picks.ratio)), error**-2)
        state.span = min(math.exp(_SPARE_RATIO + scatter), WIDEST)
        yield


def _robust_errors(picks: RatioPicks) -> np.ndarray:
    """The errors of log ρ, enlarged where a pick disagrees with its neighbours.

    Crossing tails and curved reflectors also come to a focus, but each at a ρ of its own.
    """
    value, error = np.log(picks.ratio), picks.error / picks.ratio
    distance = np.hypot(picks.x - picks.x[:, None], picks.z - picks.z[:, None])
    reach = np.sort(distance)[:, min(4, value.size - 1)] + 1e-30
    nearness = 1 / (1 + (distance / reach[:, None]) ** 2) ** 2
    misfit = value - [weighted_quantile(value, near / error) for near in nearness]
    error = error * max(1, _PER_MEDIAN * weighted_quantile(abs(misfit) / error, 1 / error))
    return error * (1 + (misfit / (3 * error)) ** 2)


def _equations(
    operator: BornOperator, picks: RatioPicks, error: np.ndarray, weighting: str
) -> tuple[sparse.sparray, np.ndarray]:
    """W and WΔR of equation 7."""
    if weighting == "focus":
        rows = sparse.diags_array((-1 / error).astype(np.float32)) @ picks._response
        return rows, np.log(picks.ratio) / error
    image = operator.image
    depth, midpoint = image.axes
    reach = 4 * dominant_period(image.data, depth)
    energy = image_perturbation(image, 2.0).data ** 2
    energy = smooth(energy, {0: reach / midpoint.d, 1: reach / depth.d})
    weights = picks.weight.data / np.sqrt(energy + SILENCE * energy.max())
    weights = scaled_weights(operator, weights, np.sum(error**-2) ** -0.5).ravel()
    return sparse.diags_array(weights), weights * image_perturbation(
        image, picks.ratio_map
    ).data.ravel()

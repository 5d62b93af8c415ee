"""Updates of any shape: measure the image's residual times, and carry them back along rays."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage, sparse

from imagewave.core._grid import Axis, Grid
from imagewave.methods.wemva._descent import descend
from imagewave.methods.wemva._fans import fan_equations
from imagewave.methods.wemva._gathers import aperture_bias, offset_focusing, unaliased
from imagewave.methods.wemva._moveout import BIASES, moveout_equations
from imagewave.methods.wemva._points import COMMON, Band, PointFit
from imagewave.methods.wemva._problem import LONGEST_STEP, History, Problem
from imagewave.methods.wemva._ratio_updates import Settings
from imagewave.methods.wemva._rays import Equations, Tracer, nodes_of, resampled
from imagewave.methods.wemva._regression import Prior, Regression
from imagewave.processing._signal import power_spectrum

# A section's fans are measured this many times.
ROUNDS = 5
# Each round's points differ a little, so from the third on only this part of its step is taken.
_RELAXED = 0.5
# Gathers are left alone once an update changes log slowness by less than this, in rms.
_SETTLED = 1e-3
# The nearest traces serve as a section if their half-offset is under this many wavelengths. Their
# diffractions count from this update on, when reflections have brought them near to focus.
_NEAR, _FIRST_FANS = 0.5, 2
# The fans' common phases and shared phase, and the biases of moveout.
_UNKNOWNS = COMMON + 1 + BIASES


def _nothing() -> np.ndarray:
    return np.zeros(0)


@dataclass
class TomographyState:
    """Changes of log slowness at the nodes, beyond the smooth one: that ``tried`` last, and that
    ``kept``, with its ``sigma``; each is empty until there is one. The rest has been learnt.
    """

    rounds: int = 0
    done: bool = False
    tried: np.ndarray = field(default_factory=_nothing)
    kept: np.ndarray = field(default_factory=_nothing)
    sigma: np.ndarray = field(default_factory=_nothing)
    events: int = 0
    amounts: np.ndarray = field(default_factory=lambda: np.zeros(COMMON))
    fields: np.ndarray = field(default_factory=_nothing)
    terms: np.ndarray = field(default_factory=_nothing)
    envelope: np.ndarray = field(default_factory=_nothing)


class Tomography:
    """Advances a ``state``, on top of a ``smooth`` change (nx, nz) on the problem's axes."""

    def __init__(
        self, problem: Problem, settings: Settings, state: TomographyState, smooth: np.ndarray
    ) -> None:
        self.problem, self.settings, self.state, self.smooth = problem, settings, state, smooth
        self.nodes = nodes_of(problem.axes, problem.wavelength)
        earlier = resampled(smooth, problem.axes, self.nodes)
        self.free = resampled(problem.free, problem.axes, self.nodes).clip(0, 1)
        self.shortest = (settings.smoothing or 0) / 4
        self.regression = Regression(
            self.nodes, earlier, problem.wavelength, self.shortest, settings.epsilon
        )
        if not state.fields.size:
            vars(state).update(
                vars(self.regression.prior(_UNKNOWNS)), tried=np.zeros(earlier.shape)
            )

    def of_section(self, history: History) -> Iterator[None]:
        """One update in all, kept if it focuses better. There is a pause after each round."""
        problem, state = self.problem, self.state
        while not state.done:
            if state.rounds == 0:
                # Foci must be there before the descent, which can make some out of noise.
                state.done = self._fans(problem.whitened, self._slowness()) is None
                if state.done:
                    break
                change = descend(problem, self.smooth, self.shortest, self.settings.memory)
                state.tried = resampled(change, problem.axes, self.nodes)
            slowness = self._slowness()
            found = self._update([self._fans(problem.whitened, slowness)])
            state.done = not found or state.rounds == ROUNDS
            if (
                found
                and state.done
                and history.accepts(problem.focusing(self._slowness()), state.events)
            ):
                state.kept = state.tried
            yield

    def of_gathers(self, history: History) -> Iterator[None]:
        """Updates from reflections and diffractions. That which focuses best is kept."""
        problem, state = self.problem, self.state
        distances = abs(problem.data.axes[1].values)
        offset = problem.data.axes[1].values[distances.argmin()]
        gathers = unaliased(problem.whitened, problem.start, problem.axes[0], problem.fmax)
        while True:
            slowness = self._slowness()
            image = problem.migrated(gathers, slowness)
            focusing = offset_focusing(image, problem.wavelength)
            if not history.focusing:
                history.focusing.append(focusing)
            elif state.rounds and history.accepts(focusing, state.events):
                state.kept = state.tried
            yield
            if state.done or state.rounds >= self.settings.iterations:
                return
            bias = aperture_bias(problem, slowness)
            sets = [moveout_equations(image, self._tracer(slowness), problem.reach, bias)]
            del image
            if state.rounds >= _FIRST_FANS and abs(offset) < _NEAR * problem.wavelength:
                sets.append(self._fans(problem.whitened.at(1, offset), slowness))
            before = state.tried
            if not self._update(sets):
                return
            state.done = bool(np.sqrt(np.mean((state.tried - before) ** 2)) < _SETTLED)

    def _slowness(self) -> np.ndarray:
        return self.problem.slowness(
            self.smooth + resampled(self.state.tried, self.nodes, self.problem.axes)
        )

    def _tracer(self, slowness: np.ndarray) -> Tracer:
        return Tracer(slowness, self.problem.axes, self.nodes, self.problem.wavelength)

    def _fans(self, section: Grid, slowness: np.ndarray) -> Equations | None:
        problem = self.problem
        frequency, power = power_spectrum(section.data, section.axes[0])
        amplitude = np.sqrt(ndimage.gaussian_filter1d(power, problem.fmax / 30 / frequency[1]))
        band = Band(frequency, amplitude, problem.period)
        fit = PointFit(problem.migrated(section, slowness), slowness, band, self.state.amounts)
        return fan_equations(fit, self._tracer(slowness))

    def _update(self, found: list[Equations | None]) -> bool:
        """Solve for the whole change, if there are any equations."""
        state, sets, explained = self.state, [], []
        # Where a bound holds the slowness, the change tried is not the change made.
        made = np.log(self._slowness() / self.problem.slowness(self.smooth))
        made = resampled(made, self.problem.axes, self.nodes).ravel()
        for each in filter(None, found):
            explained.append(each.matrix @ made + each.common[:, :COMMON] @ state.amounts)
            matrix = each.matrix @ sparse.diags_array(self.free.ravel().astype(np.float32))
            sets.append(
                each._replace(
                    matrix=matrix,
                    common=np.pad(each.common, ((0, 0), (0, _UNKNOWNS - each.common.shape[1]))),
                )
            )
        if not sets:
            state.sigma = _nothing()
            return False
        prior = Prior(state.fields, state.terms, state.envelope)
        estimate = self.regression.solve(sets, prior, np.concatenate(explained))
        # The first estimate is too rough to say where the model is wrong.
        vars(state).update(vars(prior if state.rounds else replace(prior, envelope=state.envelope)))
        section = len(self.problem.data.axes) == 2
        step = (estimate.change - state.tried) * (_RELAXED if section and state.rounds > 1 else 1)
        state.tried = state.tried + step * min(1, LONGEST_STEP / (abs(step).max() or 1))
        state.sigma, state.amounts = estimate.sigma, estimate.amounts[:COMMON]
        state.events = sum(len(each.target) for each in sets)
        state.rounds += 1
        return True


def at(values: np.ndarray, problem: Problem, axes: tuple[Axis, Axis]) -> np.ndarray:
    """A field of a `TomographyState` on other axes."""
    return resampled(values, nodes_of(problem.axes, problem.wavelength), axes)

"""The anellipticity η of single reflections, from the times of their traces.

To the surface of `_fit` is added what η does to a plane of the same zero-offset time and slope.
That includes its effect on the moveout of dips, which at 15° and η = 0.15 is 5% of the velocity.
"""

from dataclasses import dataclass, replace

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.core._traces import Traces
from imagewave.processing._anellipticity import squared_time
from imagewave.velocity.reflections._fit import Reflection, fit_variances, surface_times
from imagewave.velocity.reflections._panels import offset_classes

_NODES, _CLASSES, _STEPS = 33, 24, 3
# No ray leaves flatter than this sine of the horizontal slowness.
_FLATTEST = 0.9
# The error of a reflection that says nothing of η.
_UNKNOWN = 1.0


@dataclass(frozen=True, eq=False)
class Bend:
    """A ``pick`` that was fitted with some η, and the ``eta`` that its traces ask for instead.

    The errors and the influence are as a `Reflection`'s, but of η. ``trade`` is the change of ln v
    with η along the valley of the misfit.
    """

    pick: Reflection
    eta: float
    random: float
    systematic: float
    influence: np.ndarray
    trade: float

    @property
    def error(self) -> float:
        return float(np.hypot(self.random, self.systematic))


def advance(parameters: np.ndarray, half: np.ndarray) -> np.ndarray:
    """What η adds to the time of a plane; (t₀, s, p, a, η) of shape (5, n) give (n, offsets).

    In one-way time, with distances over v, a plane wave of slowness u has the vertical slowness
    √(1 − u²/(1 − 2ηu²)) (Alkhalifah, 1998). That places the plane, and the reflection is the
    least time by way of it.
    """
    change = np.empty((parameters.shape[1], half.size + 1))
    _advance(np.ascontiguousarray(parameters.T), np.append(0.0, half), change)
    return change[:, 1:] - change[:, :1]


@kernel
def _advance(rows: np.ndarray, half: np.ndarray, change: np.ndarray) -> None:
    for k in range(len(rows)):
        t0, s, p, eta = rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 4]
        slowness = np.sqrt(max(s + p * p / 4, 1e-300))
        sine = min(abs(p) / 2 / slowness, _FLATTEST / np.sqrt(1 + 2 * max(eta, 0.0)))
        vertical, step = np.sqrt(1 - sine**2 / (1 - 2 * eta * sine**2)), 0.01 * t0
        for n in range(half.size):
            h = half[n] * slowness
            place, plane = -sine * (t0 / 2 + 2 * h * h * (1 - sine**2) / t0), (t0, sine, vertical)
            for _ in range(3):
                before, here = (
                    _by_way_of(place - step, plane, h, eta),
                    _by_way_of(place, plane, h, eta),
                )
                after = _by_way_of(place + step, plane, h, eta)
                move = step * (before - after) / 2 / max(before - 2 * here + after, 1e-9 * t0)
                place += min(max(move, -t0 / 4), t0 / 4)
            hyperbola = np.sqrt(t0**2 + 4 * h * h * (1 - sine**2))
            change[k, n] = _by_way_of(place, plane, h, eta) - hyperbola


@kernel
def _by_way_of(place: float, plane: tuple[float, float, float], h: float, eta: float) -> float:
    """The time down from −h to the plane under ``place``, and up to h."""
    t0, sine, vertical = plane
    square = (max(t0 / 2 + sine * place, 1e-3 * t0) / vertical) ** 2
    down, up = (
        squared_time(square, (place + h) ** 2, eta),
        squared_time(square, (place - h) ** 2, eta),
    )
    return np.sqrt(down[0]) + np.sqrt(up[0])


def hinted(pick: Reflection, traces: Traces) -> Bend:
    """To first order in η and without dip: a quick look at what the hyperbola has left."""
    offset = traces.offset[pick.members]
    crossing = offset / pick.velocity
    return _bend(pick, offset, -(crossing**4) / (pick.time**2 + crossing**2) ** 1.5, 0.0)


def bend_of(pick: Reflection, traces: Traces, removed: np.ndarray, eta: float) -> Bend | None:
    """Refit a pick with ``eta``, once its traces have the times ``removed`` from them back."""
    half, distance = traces.offset[pick.members] / 2, traces.midpoint[pick.members] - pick.x
    # A plane looks the same from every midpoint, but for the scale of its zero-offset time.
    size = np.maximum(1 + pick.parameters[2] * distance / pick.time, 0.5)
    nodes = np.linspace(0, (half / size).max(), _NODES)
    observed = surface_times(pick.parameters, distance, half) + pick.lags + removed
    parameters, slowness = np.append(pick.parameters, eta), 1 / pick.velocity
    scale = 1e-4 * np.array([pick.time, slowness**2, slowness, slowness**2, 1])
    # One place shows neither slope nor curvature.
    scale[2:4] *= np.ptp(distance) > 1e-4 * half.max()
    for _ in range(_STEPS):
        trials = parameters[:, None] + np.column_stack([np.zeros(5), np.diag(scale)])
        times = surface_times(trials[:4], distance, half)
        times += [
            size * np.interp((half / size) ** 2, nodes**2, row) for row in advance(trials, nodes)
        ]
        jacobian, lags = (times[1:5] - times[0]).T, observed - times[0]
        solver = _inverse(jacobian, pick.weights) @ (jacobian.T * pick.weights)
        parameters[:4] += scale[:4] * (solver @ lags)
        square = parameters[1] + parameters[2] ** 2 / 4
        if min(square, parameters[0]) <= 0:
            return None
    # The pick keeps its allowance for layering: strong contrasts bend moveout beyond any one η.
    refitted = replace(
        pick,
        parameters=parameters[:4],
        lags=lags - jacobian @ (solver @ lags),
        jacobian=jacobian,
        influence=-scale[:4] * (0, 1, parameters[2] / 2, 0) / (2 * square) @ solver,
    )
    return _bend(refitted, 2 * half, (times[5] - times[0]) / scale[4], eta)


def _inverse(jacobian: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of the normal matrix, with the prior of η if there is a fifth column."""
    normal = (jacobian.T * weights) @ jacobian
    diagonal = normal.diagonal()
    # A few midpoints hardly tell the slope and the curvature from the time.
    damping = diagonal[:4] * (1e-10, 1e-10, 1e-3, 1e-3) + (diagonal[:4] == 0)
    return np.linalg.inv(normal + np.diag(np.append(damping, _UNKNOWN**-2)[: len(normal)]))


def _bend(pick: Reflection, offset: np.ndarray, column: np.ndarray, eta: float) -> Bend:
    """One linear step from ``eta``, whose ``column`` is the change of each time with η."""
    jacobian, classes = np.column_stack([pick.jacobian, column]), offset_classes(offset, _CLASSES)
    inverse = _inverse(jacobian, pick.weights)
    change = inverse @ (jacobian.T * pick.weights) @ pick.lags
    lags = pick.lags - jacobian @ change
    random, systematic = fit_variances(classes, lags, pick.weights, jacobian, inverse, np.eye(5)[4])
    # What the prior supplied is as uncertain as it was, and a few offsets fit any η.
    random += (inverse[4, 4] / _UNKNOWN) ** 2 + _UNKNOWN**2 * (classes.max() < 4)
    influence = pick.weights * (jacobian @ inverse[4])
    trade = float(-pick.influence @ column)
    return Bend(pick, eta + float(change[4]), random**0.5, systematic**0.5, influence, trade)

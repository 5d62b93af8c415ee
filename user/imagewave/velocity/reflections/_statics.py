"""Statics and velocities fitted together, to the delays of the reflections' traces.

A static that changes slowly along the line bends reflections as a velocity does, and stack power
cannot tell the two apart. Here every reflection keeps its four parameters free, so what they can
absorb is left to the prior, and comes back as an error of the velocities.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from imagewave.core._traces import Traces, stations
from imagewave.processing._robust import PER_MEDIAN
from imagewave.velocity.reflections._fit import Reflection

# Each trace serves two neighbouring places, and its noise is no more than half independent from
# one reflection to the next.
_INDEPENDENT = 0.25
# The smooth part of the statics as a multiple of the rough part; the data choose.
_SMOOTH_PARTS = (0.3, 1.0, 3.0)
# The matrices are dense. Beyond this many stations the statics stay those of the stack.
_MOST_STATIONS = 4000
# No velocity of a real reflection is known better than this, in ln v.
_LEAST_ERROR = 0.003


@dataclass(frozen=True, eq=False)
class Statics:
    """Further delays of each trace's two ends, and a root (stations, n) of their covariance."""

    source: np.ndarray
    receiver: np.ndarray
    root: np.ndarray


def _columns(traces: Traces) -> tuple[np.ndarray, np.ndarray]:
    """The place of each station, sources first, and the two stations of each trace."""
    (sources, source), (receivers, receiver) = stations(traces.source), stations(traces.receiver)
    return np.append(sources, receivers), np.stack([source, receiver + sources.size])


def joint_statics(
    traces: Traces,
    picks: Sequence[Reflection],
    applied: tuple[np.ndarray, np.ndarray],
    elevation: tuple[np.ndarray, np.ndarray],
    period: float,
    *,
    unknown: bool = False,
) -> Statics | None:
    """The most probable statics, given those ``applied`` by stack power.

    The prior has a rough part as large as the steps between neighbouring stations, a smooth part,
    and a part in proportion to the ``elevation`` statics, for an error of 25% in their velocity.
    If the two are ``unknown`` apart, ``elevation`` holds both, and the roughness comes from that.
    """
    from scipy.linalg import cho_factor, cho_solve, solve_triangular

    x, columns = _columns(traces)
    if x.size > _MOST_STATIONS or not picks:
        return None
    fold = np.bincount(columns.ravel())
    have, hills = (np.bincount(columns.ravel(), np.ravel(a)) / fold for a in (applied, elevation))
    normal, right = np.zeros((x.size, x.size)), np.zeros(x.size)
    for pick in picks:
        used, local = np.unique(columns[:, pick.members], return_inverse=True)
        design = np.zeros((pick.members.size, used.size))
        design[np.arange(pick.members.size), local.reshape(2, -1)] = 1
        root = np.sqrt(_INDEPENDENT * pick.weights)[:, None]
        # No moveout is exactly the model's, and its misfit must not pass for a slow static.
        square = (traces.offset[pick.members] / traces.offset[pick.members].max())[:, None] ** 2
        along = (traces.midpoint[pick.members, None] - pick.x) / (
            np.ptp(traces.midpoint[pick.members]) or 1
        )
        smooth = [square, square**2, along**0, along, along**2]
        design, free = design * root, np.hstack([pick.jacobian / period, *smooth]) * root
        design -= free @ np.linalg.lstsq(free, design, rcond=1e-6)[0]
        normal[np.ix_(used, used)] += design.T @ design
        right[used] += design.T @ (pick.lags * root[:, 0])
    right += normal @ have
    rough = max(float(np.sqrt(np.mean(np.diff(have) ** 2) / 2)), period / 100)
    if unknown:
        rough = max(float(np.median(abs(np.diff(hills, 2)))) * PER_MEDIAN / 6**0.5, rough)
    nearby = np.exp(-abs(x[:, None] - x) / (traces.offset.max() / 3))
    best: tuple[float, np.ndarray, np.ndarray] | None = None
    for part in _SMOOTH_PARTS:
        prior = rough**2 * (np.eye(x.size) + part**2 * nearby) + np.outer(hills, hills) / 16
        lower = np.linalg.cholesky(prior)
        factor = cho_factor(np.eye(x.size) + lower.T @ normal @ lower)
        pull = lower.T @ right
        whitened = cho_solve(factor, pull)
        evidence = 0.5 * pull @ whitened - np.log(factor[0].diagonal()).sum()
        if best is None or evidence > best[0]:
            best = evidence, lower @ whitened, solve_triangular(factor[0], lower.T, trans="T").T
    assert best is not None
    if unknown:
        # Statics that nobody applies are one more error.
        return Statics(0 * traces.source, 0 * traces.source, np.hstack([best[2], best[1][:, None]]))
    source, receiver = (best[1] - have)[columns]
    return Statics(source, receiver, best[2])


def static_errors(
    traces: Traces, picks: Sequence[Reflection], statics: Statics | None, rough: float
) -> np.ndarray:
    """A root (picks, n) of the covariance of ln v; without ``statics``, for ``rough`` ones."""
    x, columns = _columns(traces)
    effect = np.array(
        [
            np.bincount(columns[:, one.members].ravel(), np.tile(one.influence, 2), x.size)
            for one in picks
        ]
    )
    return effect @ statics.root if statics else effect * rough


def explaining(
    traces: Traces, picks: Sequence[Reflection], statics: Statics, misfit: np.ndarray
) -> np.ndarray:
    """The likeliest further delays (2, traces) behind the picks' ``misfit`` in ln v."""
    if not picks:
        return np.zeros((2, len(traces)))
    errors = np.hypot([one.error for one in picks], _LEAST_ERROR)
    effect = static_errors(traces, picks, statics, 0) / errors[:, None]
    units = np.linalg.solve(
        np.eye(effect.shape[1]) + effect.T @ effect, effect.T @ (misfit / errors)
    )
    return (statics.root @ units)[_columns(traces)[1]]

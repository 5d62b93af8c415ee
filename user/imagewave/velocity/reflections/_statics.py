"""Statics and velocities fitted together, to the delays of the reflections' traces.

A static that changes slowly along the line bends reflections as a velocity does, and stack power
cannot tell the two apart. Here every reflection keeps its four parameters free, so what they can
absorb is left to the prior, and comes back as an error of the velocities.

A reflection ties together only the stations of a spread. So in their order along the line the
equations are banded, and the work grows only as the length of the line.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.core._traces import Traces, stations
from imagewave.processing._robust import PER_MEDIAN
from imagewave.velocity.reflections._banded import BandedFactor
from imagewave.velocity.reflections._fit import Reflection

# Each trace serves two neighbouring places, and its noise is no more than half independent from
# one reflection to the next.
_INDEPENDENT = 0.25
# The smooth part of the statics as a multiple of the rough part; the data choose.
_SMOOTH_PARTS = (0.3, 1.0, 3.0)
# It is constant over this part of its correlation length, which changes no covariance by over 1%.
_KNOT = 0.01
# The error of the velocity of elevation statics, as a part of it.
_REPLACEMENT_ERROR = 0.25
# Stations within this part of the longest offset stand on the same ground. That bounds the band.
_SAME_GROUND = 1e-3
# No velocity of a real reflection is known better than this, in ln v.
_LEAST_ERROR = 0.003


@dataclass(frozen=True, eq=False)
class Statics:
    """Further delays of each trace's two ends, and a root of the covariance of the stations'.

    The root is the ``rows`` of the inverse of ``factor``, and beside them the columns ``further``.
    """

    source: np.ndarray
    receiver: np.ndarray
    factor: BandedFactor
    rows: np.ndarray
    further: np.ndarray

    def errors(self, effect: np.ndarray) -> np.ndarray:
        """``effect`` (picks, stations) times the root."""
        whole = np.zeros((self.factor.size, len(effect)))
        whole[self.rows] = effect.T
        return np.hstack([self.factor.forward(whole).T, effect @ self.further])

    def delays(self, units: np.ndarray) -> np.ndarray:
        """The root times ``units``."""
        own, rest = np.split(units, [self.factor.size])
        return self.factor.backward(own)[self.rows] + self.further @ rest


def _columns(traces: Traces) -> tuple[np.ndarray, np.ndarray]:
    """The place of each station, sources first, and the two stations of each trace."""
    places: list[np.ndarray] = []
    indices = []
    for x, index in (stations(traces.source), stations(traces.receiver)):
        cells = np.floor((x - x[0]) / (_SAME_GROUND * traces.offset.max() or 1))
        _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
        indices.append(cell[index] + sum(map(len, places)))
        places.append(x[first])
    return np.concatenate(places), np.stack(indices)


def joint_statics(
    traces: Traces,
    picks: Sequence[Reflection],
    applied: tuple[np.ndarray, np.ndarray],
    elevation: tuple[np.ndarray, np.ndarray],
    period: float,
    *,
    unknown: bool = False,
) -> Statics | None:
    """The most probable statics, given those ``applied`` by stack power; None without picks.

    The prior has a rough part as large as the steps between neighbouring stations, a smooth part,
    and a part in proportion to the ``elevation`` statics, for an error of 25% in their velocity.
    If the two are ``unknown`` apart, ``elevation`` holds both, and the roughness comes from that.
    """
    if not picks:
        return None
    x, columns = _columns(traces)
    fold = np.bincount(columns.ravel())
    have, hills = (np.bincount(columns.ravel(), np.ravel(a)) / fold for a in (applied, elevation))
    rough = max(float(np.sqrt(np.mean(np.diff(have) ** 2) / 2)), period / 100)
    if unknown:
        rough = max(float(np.median(abs(np.diff(hills, 2)))) * PER_MEDIAN / 6**0.5, rough)
    prior = _Prior(x, traces.offset.max() / 3)
    delays = _Delays(traces, picks, prior.rows[columns], prior.size, period)
    start, shape = np.zeros((2, prior.size))
    start[prior.rows], shape[prior.rows] = have, _REPLACEMENT_ERROR * hills
    right, tied = delays.right + delays.times(start), delays.times(shape)
    parts = spans(prior.size, max(prior.band, delays.band))
    strips = [delays.strip(part) for part in parts]

    def solved(smooth: float) -> tuple[float, np.ndarray, BandedFactor, np.ndarray]:
        precision = prior.precision(smooth) / rough**2
        factor = BandedFactor(
            strip + precision[part, part.start : part.start + strip.shape[1]].toarray()
            for part, strip in zip(parts, strips, strict=True)
        )
        pull = factor.forward(right)
        # The elevations tie all stations together, so their one unknown is eliminated last.
        left = shape - factor.backward(factor.forward(tied))
        size = np.sqrt(1 + tied @ left)
        mode = left / size
        evidence = (pull @ pull + (mode @ right) ** 2) / 2 - factor.log_determinant
        evidence -= np.log(size) + prior.knots.size * np.log(smooth)
        mean = factor.backward(pull) + mode * (mode @ right)
        return evidence, mean[prior.rows], factor, mode[prior.rows, None]

    _, mean, factor, mode = max(map(solved, _SMOOTH_PARTS), key=lambda one: one[0])
    # Where no reflection was fitted, as in the gaps of a long line, the stack's statics stay.
    source, receiver = np.where(delays.seen[prior.rows], mean - have, 0)[columns]
    statics = Statics(source, receiver, factor, prior.rows, mode)
    if unknown:
        # Statics that nobody applies are one more error.
        further = np.column_stack([mode, mean])
        return replace(statics, source=0 * source, receiver=0 * source, further=further)
    return statics


class _Prior:
    """A rough part of unit size, and a smooth one with the correlation exp(−distance/``length``).

    The smooth part is a Markov chain through some ``knots``, which are unknowns too, so that the
    inverse of the covariance is sparse. Those and the stations' ``rows`` are numbered along the
    line, and none is tied to one more than ``band`` away.
    """

    def __init__(self, x: np.ndarray, length: float) -> None:
        scaled = (x - x.min()) / length
        steps, self._knot = np.unique(np.rint(scaled / _KNOT), return_inverse=True)
        self._kept = np.exp(-_KNOT * np.diff(steps))
        ranks = np.append(scaled, _KNOT * steps).argsort(kind="stable").argsort()
        self.rows, self.knots, self.size = ranks[: x.size], ranks[x.size :], ranks.size
        gaps = np.append(np.diff(self.knots), self.rows - self.knots[self._knot])
        self.band = int(abs(gaps).max())

    def precision(self, smooth: float) -> Any:
        """The sparse inverse of the covariance, if the smooth part has the size ``smooth``."""
        from scipy import sparse

        # Each row is of unit variance: a station less its knot, or what is new at a knot.
        scale = 1 / (smooth * np.sqrt(1 - np.append(0, self._kept) ** 2))
        ones = np.ones(self.rows.size)
        values = np.concatenate([ones, -ones, scale, -self._kept * scale[1:]])
        rows = np.concatenate([self.rows, self.rows, self.knots, self.knots[1:]])
        columns = np.concatenate([self.rows, self.knots[self._knot], self.knots, self.knots[:-1]])
        root = sparse.csr_array((values, (rows, columns)), (self.size, self.size))
        return (root.T @ root).tocsr()


class _Delays:
    """The normal equations N s = ``right`` of the picks' delays, for ``size`` unknowns.

    N = D − UUᵀ, where D is that of the delays alone, and U is what the picks' surfaces absorb.
    ``ends`` (2, traces) numbers the stations. Those that some pick has are ``seen``, and two of one
    pick are at most ``band`` apart.
    """

    def __init__(
        self,
        traces: Traces,
        picks: Sequence[Reflection],
        ends: np.ndarray,
        size: int,
        period: float,
    ) -> None:
        from scipy import sparse
        from scipy.linalg import orth

        weights, lags = np.zeros((2, len(traces)))
        absorbed, self.band = [], 1
        for pick in picks:
            members, root = pick.members, np.sqrt(_INDEPENDENT * pick.weights)
            # No moveout is exactly the model's, and its misfit must not pass for a slow static.
            square = (traces.offset[members] / traces.offset[members].max()) ** 2
            along = (traces.midpoint[members] - pick.x) / (np.ptp(traces.midpoint[members]) or 1)
            smooth = [square, square**2, along**0, along, along**2]
            free = np.column_stack([pick.jacobian / period, *smooth])
            basis = orth(free * root[:, None], 1e-6) * root[:, None]
            weights[members] += root**2
            lags[members] += root**2 * pick.lags - basis @ (pick.lags @ basis)
            rows, columns = np.meshgrid(range(basis.shape[1]), ends[:, members])
            entries = np.tile(basis.ravel(), 2), (rows.ravel(), columns.ravel())
            absorbed.append(sparse.csr_array(entries, (basis.shape[1], size)))
            self.band = max(self.band, int(np.ptp(columns)))
        entries = np.ones(ends.size), (np.tile(np.arange(len(traces)), 2), ends.ravel())
        design = sparse.csr_array(entries, (len(traces), size))
        self._alone = (design.T @ (design * weights[:, None])).tocsr()
        self._absorbed = sparse.vstack(absorbed).T.tocsr()
        self.right, self.seen = design.T @ lags, self._alone.diagonal() > 0

    def times(self, values: np.ndarray) -> np.ndarray:
        """N times ``values``."""
        return self._alone @ values - self._absorbed @ (self._absorbed.T @ values)

    def strip(self, part: slice) -> np.ndarray:
        """Some rows of N, from the diagonal on and twice as wide as high, or to its end."""
        wide = slice(part.start, 2 * part.stop - part.start)
        near = self._absorbed[wide][:, np.unique(self._absorbed[part].indices)].toarray()
        return self._alone[part, wide].toarray() - near[: part.stop - part.start] @ near.T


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
    return statics.errors(effect) if statics else effect * rough


def explaining(
    traces: Traces, picks: Sequence[Reflection], statics: Statics, misfit: np.ndarray
) -> np.ndarray:
    """The likeliest further delays (2, traces) behind the picks' ``misfit`` in ln v."""
    if not picks:
        return np.zeros((2, len(traces)))
    errors = np.hypot([one.error for one in picks], _LEAST_ERROR)
    effect = static_errors(traces, picks, statics, 0) / errors[:, None]
    units = effect.T @ np.linalg.solve(np.eye(len(picks)) + effect @ effect.T, misfit / errors)
    return statics.delays(units)[_columns(traces)[1]]

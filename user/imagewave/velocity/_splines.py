"""Weighted, regularised least-squares fits of cubic B-splines, in one and two dimensions.

Every fit minimises

    Σ w (f − value)² / Σ w  +  mean of (stiffness · f″² + tension · f′²),

with derivatives taken per knot interval, so that both factors are pure numbers. They halve a
wave whose length is 2π·stiffness^(1/4), or 2π·tension^(1/2), intervals. Across a gap in the data,
stiffness carries the slope on and tension levels it off.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded

from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis
from imagewave.processing._robust import weighted_quantile

_DEGREE = 3
# Some tension is always kept, so that a single value is enough to define a fit.
_LEAST_TENSION = 1e-9
_ROBUST_ROUNDS = 5
# Free knots are drawn a little towards even spacing. Otherwise scaling all intervals, or moving a
# knot where the curve is straight, would cost nothing, and rounding would steer the search.
_EVENNESS = 1e-2
_KNOT_NUDGE = 1e-4  # of an interval, for derivatives; SciPy's 1e-8 would magnify rounding
_KNOT_TOLERANCE = 1e-8  # of the misfit, so that one step more or less changes next to nothing
_KNOT_STEPS = 100  # only a bound on the time


def fit_curve(
    x: Any,
    values: Any,
    weights: Any = 1.0,
    *,
    intervals: int = 8,
    stiffness: float = 1e-4,
    tension: float = 0.0,
    free_knots: bool = False,
    robust: bool = False,
) -> Callable[[Any], np.ndarray]:
    """A smooth function through weighted values at ``x``, constant beyond the outermost.

    The knots cut the span of the data into equal ``intervals``. With ``free_knots`` they are
    then moved to where the misfit is least. With ``robust``, outliers lose their weight.
    NaN values are ignored.
    """
    x, values, weights = np.broadcast_arrays(x, values, weights)
    values, weights = _usable(values, weights)
    live = weights > 0
    x, values, weights = x[live], values[live], weights[live]
    low, high = float(x.min()), float(x.max())

    def place(coordinate: Any) -> np.ndarray:
        return np.clip((np.asarray(coordinate, float) - low) / (high - low or 1), 0, 1) * intervals

    def solve(breaks: np.ndarray, weights: np.ndarray) -> tuple[BSpline, np.ndarray]:
        """The spline, and the terms whose squares it minimises."""
        knots = np.pad(breaks, _DEGREE, "edge")
        _, slope, curvature = _derivatives(knots)
        root = np.sqrt(weights / weights.sum())
        matrix = np.vstack(
            [
                root[:, None] * _basis(place(x), knots).toarray(),
                math.sqrt(stiffness) * curvature,
                math.sqrt(tension + _LEAST_TENSION) * slope,
            ]
        )
        right = np.pad(root * values, (0, len(matrix) - x.size))
        coefficients = np.linalg.lstsq(matrix, right)[0]
        return BSpline(knots, coefficients, _DEGREE), matrix @ coefficients - right

    breaks = np.arange(intervals + 1.0)
    trusted = weights
    for _ in range(_ROBUST_ROUNDS if robust else 1):
        if free_knots and intervals > 1:
            breaks = _best_breaks(lambda trial, w=trusted: solve(trial, w)[1], breaks)  # type: ignore[misc]
        spline = solve(breaks, trusted)[0]
        trusted = _reweighted(spline(place(x)) - values, weights)
    return lambda coordinate: spline(place(coordinate))


def fit_field(
    values: Any,
    weights: Any,
    axes: Sequence[Axis],
    spacing: Sequence[float],
    *,
    points: Sequence[Any] | None = None,
    stiffness: float = 1e-2,
    tension: float = 1e-4,
    robust: bool = False,
) -> np.ndarray:
    """A smooth field on ``axes`` = (t, x), float64 of shape (nx, nt), through weighted values.

    ``values`` and ``weights`` lie on that grid, or at the scattered ``points`` = (t, x), two
    arrays of coordinates; a point outside the axes counts as on their edge. The knots are at most
    ``spacing`` = (along t, along x) apart, in the axes' units. With ``robust``, outliers lose
    their weight. NaN values are ignored.
    """
    shape = (axes[1].n, axes[0].n) if points is None else np.shape(points[0])
    values, weights = _usable(np.broadcast_to(values, shape), np.broadcast_to(weights, shape))
    along_t, along_x = (_Knots(axis, step) for axis, step in zip(axes, spacing, strict=True))
    nt, nx = along_t.size, along_x.size
    require_memory(
        8.0 * nt * nx * (8 * nt + 300), "the spline fit", "space its knots further apart"
    )
    (t0, t1, t2), (x0, x1, x2) = along_t.roughness, along_x.roughness
    penalty = stiffness * (sparse.kron(x0, t2) + 2 * sparse.kron(x1, t1) + sparse.kron(x2, t0))
    penalty += (tension + _LEAST_TENSION) * (sparse.kron(x0, t1) + sparse.kron(x1, t0))
    bt, bx = along_t.basis(axes[0].values), along_x.basis(axes[1].values)
    if points is not None:
        values, weights = values.ravel(), weights.ravel()
        design = _row_products(along_x.basis(points[1]), along_t.basis(points[0]))

    trusted = weights
    for remaining in reversed(range(_ROBUST_ROUNDS if robust else 1)):
        share = trusted / trusted.sum()
        if points is None:
            normal, right = _grid_normal(bx, bt, share), (bx.T @ (share * values) @ bt).ravel()
        else:
            normal, right = design.T @ design.multiply(share[:, None]), design.T @ (share * values)
        coefficients = _solve_banded(normal + penalty, right)
        field = bx @ (bt @ coefficients.reshape(nx, nt).T).T
        if remaining:
            fitted = field if points is None else design @ coefficients
            trusted = _reweighted(fitted - values, weights)
    return field


class _Knots:
    """Equally spaced knots along an axis."""

    def __init__(self, axis: Axis, spacing: float) -> None:
        check_positive(spacing, "the spacing of the spline's knots")
        self.axis = axis
        wanted = math.ceil(abs(axis.last - axis.o) / spacing - 1e-6)
        self.intervals = max(1, min(wanted, axis.n - 1))
        self.knots = np.pad(np.arange(self.intervals + 1.0), _DEGREE, "edge")
        self.size = self.intervals + _DEGREE
        self.roughness = [sparse.csr_array(d.T @ d) for d in _derivatives(self.knots)]

    def basis(self, coordinates: Any) -> Any:
        fraction = self.axis.index(np.ravel(coordinates).astype(float)) / max(self.axis.n - 1, 1)
        return _basis(fraction.clip(0, 1) * self.intervals, self.knots)


def _usable(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both in float64, with zeros wherever either is missing."""
    live = np.isfinite(values) & np.isfinite(weights) & (weights > 0)
    if not live.any():
        raise InputError("there is nothing to fit: no finite value has a positive weight")
    return np.where(live, values, 0).astype(float), np.where(live, weights, 0).astype(float)


def _basis(places: np.ndarray, knots: np.ndarray) -> Any:
    return BSpline.design_matrix(places, knots, _DEGREE, extrapolate=True)


def _derivatives(knots: np.ndarray) -> list[np.ndarray]:
    """Matrices D₀, D₁, D₂ for which |Dₖc|² is the mean squared k-th derivative of a spline c."""
    breaks = knots[_DEGREE:-_DEGREE]
    nodes, weights = np.polynomial.legendre.leggauss(_DEGREE + 1)
    half = np.diff(breaks)[:, None] / 2
    places = (breaks[:-1, None] + half * (1 + nodes)).ravel()
    root = np.sqrt(half * weights / breaks[-1]).reshape(-1, 1)
    splines = BSpline(knots, np.eye(knots.size - _DEGREE - 1), _DEGREE)
    return [root * splines(places, order) for order in range(3)]


def _best_breaks(misfit: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> np.ndarray:
    """Move the inner breaks, keeping their order, to minimise the squares of ``misfit``."""
    from scipy.optimize import least_squares

    def breaks(logarithms: np.ndarray) -> np.ndarray:
        ends = np.cumsum(np.exp(logarithms))
        return np.append(0, ends / ends[-1] * start[-1])

    scale = np.linalg.norm(misfit(start)) or 1.0

    def terms(logarithms: np.ndarray) -> np.ndarray:
        return np.append(misfit(breaks(logarithms)) / scale, _EVENNESS * logarithms)

    def jacobian(logarithms: np.ndarray) -> np.ndarray:
        here, nudges = terms(logarithms), _KNOT_NUDGE * np.eye(logarithms.size)
        return np.transpose([terms(logarithms + nudge) - here for nudge in nudges]) / _KNOT_NUDGE

    # The bounds keep knots from merging, which would let the curve break to follow noise.
    first = np.log(np.diff(start)).clip(-1.49, 1.49)
    best = least_squares(
        terms, first, jacobian, bounds=(-1.5, 1.5), ftol=_KNOT_TOLERANCE, max_nfev=_KNOT_STEPS
    )
    return breaks(best.x)


def _reweighted(residual: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Cauchy's weights, on the scale of the weighted median residual."""
    live, size = weights > 0, abs(residual)
    median = weighted_quantile(size[live], weights[live])
    # 3.5 medians are 2.4 standard deviations, which keeps 95% efficiency in Gaussian noise.
    scale = max(3.5 * median, 1e-6 * size[live].max())
    return weights / (1 + (size / scale) ** 2) if scale else weights


def _row_products(slow: Any, fast: Any) -> Any:
    """The Kronecker product of each row of one basis with the same row of another."""
    taps, rows = _DEGREE + 1, slow.shape[0]
    data = slow.data.reshape(rows, taps, 1) * fast.data.reshape(rows, 1, taps)
    columns = slow.indices.astype(np.int64).reshape(rows, taps, 1) * fast.shape[1]
    columns = columns + fast.indices.reshape(rows, 1, taps)
    return sparse.csr_array(
        (data.ravel(), columns.ravel(), np.arange(rows + 1) * taps**2),
        (rows, slow.shape[1] * fast.shape[1]),
    )


def _grid_normal(bx: Any, bt: Any, weights: np.ndarray) -> Any:
    """The normal matrix for values on a grid, one axis at a time, with no row for each sample."""
    nx, nt = bx.shape[1], bt.shape[1]
    sums = (_row_products(bx, bx).T @ sparse.csr_array(weights) @ _row_products(bt, bt)).tocoo()
    (i, j), (k, m) = np.divmod(sums.row, nx), np.divmod(sums.col, nt)
    return sparse.coo_array((sums.data, (i * nt + k, j * nt + m)), (nx * nt, nx * nt))


def _solve_banded(matrix: Any, right: np.ndarray) -> np.ndarray:
    lower = sparse.tril(matrix, format="coo")
    band = np.zeros(((lower.row - lower.col).max() + 1, right.size))
    band[lower.row - lower.col, lower.col] = lower.data
    return solveh_banded(band, right, lower=True)

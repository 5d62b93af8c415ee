"""The linear inversion of an image perturbation for a slowness perturbation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import ndimage, sparse

from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_choice, check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import conversion
from imagewave.operators._depth_model import checked_on
from imagewave.operators.migration._image_perturbation import RESERVE, BornOperator
from imagewave.processing._velocity_field import velocity_field

# With ε = 1, the relative change of slowness is expected to have this standard deviation.
_SPREAD = 0.1
# The default smoothing length, in mean depths of the weighted events.
SMOOTHING = 4.0
# Shorter waves than the smoothing length over this are too stiff to matter.
_DETAIL = 12.0
# LSQR stops at about the accuracy of a product with L in single precision.
_TOLERANCE = 1e-4
# Cauchy's weight is a half at this many errors, or median misfits if those are larger.
_OUTLIER = 1.5
# Interpolation leaves traces of freedom in a known cell; up to this they count as none.
_FIXED = 1e-3


def invert_perturbation(
    operator: BornOperator,
    perturbation: Grid,
    *,
    weight: Grid | None = None,
    known: Grid | None = None,
    iterations: int = 20,
    smoothing: float | None = None,
    epsilon: float = 1.0,
    penalty: Literal["smooth", "laplacian"] = "smooth",
) -> Grid:
    """The slowness change Δs (z, x) that minimises ‖W(ΔR − LΔs)‖² + ε²‖AΔs‖².

    This is equation 7 of Sava et al. (2005). L is linear, so ΔR must be linear in ρ, or move
    events by no more than about a quarter of a wavelength.

    Parameters
    ----------
    operator : BornOperator
        L, with the background slowness s.
    perturbation : Grid
        ΔR, on the axes of ``operator.image``.
    weight : Grid, optional
        The diagonal of W, on the same axes.
    known : Grid, optional
        A mask (z, x). Δs is zero where it is 1.
    iterations : int
        The steps of LSQR.
    smoothing : float, optional
        ℓ, in the unit of x. Default: four times the mean depth of the weighted events.
    epsilon : float
        ε. W and A are scaled so that it has no unit.
    penalty : {"smooth", "laplacian"}
        ``"smooth"`` has A = (1/ℓ² − ∇²)/s, and LSQR runs on AΔs, which preconditions it: broad
        changes come first, and reach beyond the waves' paths. ``"laplacian"`` is the paper's
        A = ∇², with LSQR on Δs itself, so the change stays near those paths. It has no ℓ, and
        ε = 1 gives εA about the norm of WL.

    Returns
    -------
    Grid
        Δs, on the axes and in the unit of ``operator.slowness``.

    References
    ----------
    Sava, P., B. Biondi and J. Etgen, 2005, Geophysics 70, U19.

    Examples
    --------
    The image perturbation of ρ = 0.98 asks for 2% less slowness:

    >>> axes = iw.Axis(150, 0, 0.004), iw.Axis(64, 0, 12.5)
    >>> data = iw.diffraction_data(axes, [(400, 300)], 2000, 20)
    >>> operator = iw.BornOperator(data, 2000, depth=iw.Axis(50, 0, 10))
    >>> change = iw.invert_perturbation(operator, iw.image_perturbation(operator.image, 0.98))
    >>> round(2000 * float(change.at(1, 400).at(0, 150).data), 2)
    -0.02
    """
    image, slowness, axes = operator.image, operator.slowness.data, operator.slowness.axes
    check_counts(iterations=iterations)
    check_positive(epsilon, "epsilon")
    check_choice(penalty, "penalty", ("smooth", "laplacian"))
    if penalty == "laplacian" and smoothing is not None:
        raise InputError("the Laplacian penalty has no smoothing length; set epsilon instead")
    # On Δs itself each direction is a whole model, kept in two tables that are copied to grow.
    more = 24 * iterations if penalty == "laplacian" else 0
    require_room(axes, 40 * (image.data.size / slowness.size - 1) + more)
    target = checked_on(perturbation, "perturbation", image.axes)
    weights = np.ones_like(target) if weight is None else checked_on(weight, "weight", image.axes)
    weights = scaled_weights(operator, weights, _SPREAD / 100)
    rows, free = sparse.diags_array(weights.ravel()), free_cells(known, axes)
    right = rows @ target.ravel()
    if penalty == "laplacian":
        change = _solve_on_cells(operator, rows, right, free, iterations, epsilon)
    else:
        length = _default_smoothing(image, weights) if smoothing is None else smoothing
        basis, scale = SmoothBasis(axes, length), slowness * free
        start = np.zeros(basis.shape)
        fit = solve(operator, rows, right, basis, scale, start, iterations, epsilon, keep=False)
        change = scale * basis.field(fit.step, axes)
    return replace(operator.slowness, data=change.astype(np.float32), label="Slowness change")


def _default_smoothing(image: Grid, weights: np.ndarray) -> float:
    depth = image.axes[0]
    energy = ((weights * image.data).astype(float) ** 2).reshape(-1, depth.n).sum(axis=0) + 1e-300
    mean = np.average(depth.values - min(depth.bounds[0], 0), weights=energy)
    return SMOOTHING * max(mean, abs(depth.d)) * conversion(depth.unit, image.axes[-1].unit)


def laplacian(values: np.ndarray, axes: Sequence[Axis]) -> np.ndarray:
    """The five-point ∇² of (nx, nz), level at the edges, over the bound 4/dx² + 4/dz² of its norm.

    It is its own adjoint.
    """
    depth, midpoint = axes
    steps = midpoint.d, depth.d * conversion(depth.unit, midpoint.unit)
    across, down = (step**-2 if step else 0.0 for step in steps)
    dxx, dzz = (ndimage.correlate1d(values, [1, -2, 1], index, mode="nearest") for index in (0, 1))
    return (across * dxx + down * dzz) / (4 * (across + down))


def _solve_on_cells(
    operator: BornOperator,
    rows: sparse.sparray,
    target: np.ndarray,
    free: np.ndarray,
    iterations: int,
    epsilon: float,
) -> np.ndarray:
    """The Δs (nx, nz) that minimises ‖target − rows L Δs‖² + ε²‖AΔs‖², with A a scaled ∇²."""
    slowness = operator.slowness
    # Products with L are in single precision, so their input is kept to the size of a slowness.
    scale = free * float(slowness.data.mean())

    def forward(p: np.ndarray) -> np.ndarray:
        return rows @ operator.matvec(scale.ravel() * p)

    def adjoint(r: np.ndarray) -> np.ndarray:
        return scale.ravel() * operator.rmatvec(rows.T @ r.astype(np.float32)).astype(float)

    # One step of the power method, from a uniform change, gives the norm of WL.
    probe = adjoint(forward(np.ones(free.size)))
    norm = np.linalg.norm(forward(probe / (np.linalg.norm(probe) or 1)))

    def normal(p: np.ndarray) -> np.ndarray:
        rough = laplacian(laplacian(free * p.reshape(free.shape), slowness.axes), slowness.axes)
        return adjoint(forward(p)) + (epsilon * norm) ** 2 * (free * rough).ravel()

    return scale * _least_squares(normal, adjoint(target), iterations)[0].reshape(free.shape)


class SmoothBasis:
    """Cosines scaled by the inverse of A = 1/ℓ² − ∇², of which they are the eigenfunctions.

    They live on a box wider than the model by ℓ/2 on each side, so that the edges of the model
    do not flatten a gradient. ℓ is in the unit of x.
    """

    def __init__(self, axes: Sequence[Axis], length: float) -> None:
        check_positive(length, "smoothing")
        self.axes, self.margin, self.wavenumbers = axes, length / 2, []
        for axis in axes:
            scale = conversion(axis.unit, axes[1].unit)
            width = (axis.bounds[1] - axis.bounds[0]) * scale + length
            top = min(2 * np.pi * _DETAIL / length, np.pi / abs(axis.d * scale or length))
            self.wavenumbers.append(np.pi / width * np.arange(1 + math.ceil(top * width / np.pi)))
        kz, kx = self.wavenumbers
        gains = 1 / (1 + length**2 * (kz**2 + kx[:, None] ** 2))
        gains *= np.sqrt(np.outer(*(np.where(k > 0, 2, 1) for k in (kx, kz))))
        self.shape, self.gains = gains.shape, gains * 2 * _SPREAD / np.linalg.norm(gains)
        # A start may be wrong throughout by any factor, so a uniform change is all but free.
        self.gains[0, 0] = 5 * _SPREAD

    def cosines(self, axes: Sequence[Axis]) -> list[np.ndarray]:
        """For z and x, the (sample, cosine) matrix. The field is constant beyond the model."""
        result = []
        for axis, own, k in zip(axes, self.axes, self.wavenumbers, strict=True):
            place = (axis.values * conversion(axis.unit, own.unit)).clip(*own.bounds)
            place = (place - own.bounds[0]) * conversion(own.unit, self.axes[1].unit)
            result.append(np.cos(np.outer(place + self.margin, k)))
        return result

    def field(self, coefficients: np.ndarray, axes: Sequence[Axis]) -> np.ndarray:
        """The field (nx, nz) on any axes."""
        down, across = self.cosines(axes)
        return across @ (self.gains * coefficients) @ down.T


def solve(
    operator: BornOperator,
    rows: sparse.sparray,
    target: np.ndarray,
    basis: SmoothBasis,
    scale: np.ndarray,
    start: np.ndarray,
    iterations: int,
    epsilon: float,
    *,
    keep: bool = True,
) -> "Solution":
    """The step p that minimises ‖target − rows L (scale · basis p)‖² + ε²‖start + p‖².

    Each direction tried, and its prediction, is returned too if ``keep`` is set.
    """
    down, across = basis.cosines(operator.slowness.axes)

    def forward(p: np.ndarray) -> np.ndarray:
        change = scale * (across @ (basis.gains * p.reshape(basis.shape)) @ down.T)
        return rows @ operator.matvec(change.ravel())

    def adjoint(r: np.ndarray) -> np.ndarray:
        change = operator.rmatvec(rows.T @ r.astype(np.float32)).reshape(scale.shape)
        return (basis.gains * (across.T @ (scale * change) @ down)).ravel()

    responses = []

    def normal(p: np.ndarray) -> np.ndarray:
        response = forward(p)
        responses.extend([response] if keep else [])
        return adjoint(response) + epsilon**2 * p

    right = adjoint(target) - epsilon**2 * start.ravel()
    step, directions = _least_squares(normal, right, iterations)
    return Solution(step.reshape(basis.shape), directions.T, np.array(responses).T)


def _least_squares(
    normal: Callable[[np.ndarray], np.ndarray], right: np.ndarray, iterations: int
) -> tuple[np.ndarray, np.ndarray]:
    """LSQR's iterate for the normal equations ``normal(p) = right``, and its directions, as rows.

    LSQR's own short recurrence loses their orthogonality in single precision, and its result then
    hangs on the last bits of the data.
    """
    directions, normals = np.zeros((2, 0, right.size))
    step, rest = np.zeros(right.size), right
    while len(directions) < min(iterations, right.size):
        rest = rest - directions @ rest @ directions
        if np.linalg.norm(rest) <= _TOLERANCE * np.linalg.norm(right):
            break
        direction = rest / np.linalg.norm(rest)
        directions = np.vstack([directions, direction])
        normals = np.vstack([normals, normal(direction)])
        amounts = np.linalg.solve(directions @ normals.T, directions @ right)
        step, rest = amounts @ directions, right - amounts @ normals
    return step, directions


class Solution(NamedTuple):
    """LSQR's result, with the directions that it tried and their predictions, as columns."""

    step: np.ndarray
    directions: np.ndarray
    responses: np.ndarray

    def robust_steps(
        self, target: np.ndarray, start: np.ndarray, epsilon: float
    ) -> list[np.ndarray]:
        """Steps from damped to free that discount the equations which they cannot fit.

        Within the directions already tried, reweighting (Cauchy's) needs no further product with
        L. Each fit starts from the stiffer one before it, which false picks cannot bend.
        """
        if not self.directions.size:
            return []
        gram, pull = self.directions.T @ self.directions, self.directions.T @ start.ravel()
        steps, weights = [], np.ones_like(target)
        for damping in (8, 3, 0):
            for _ in range(5):
                weighted = self.responses.T * weights
                matrix = weighted @ self.responses + (epsilon**2 + damping**2) * gram
                amounts = np.linalg.lstsq(matrix, weighted @ target - epsilon**2 * pull)[0]
                misfit = target - self.responses @ amounts
                weights = 1 / (1 + (misfit / max(_OUTLIER, _OUTLIER * np.median(abs(misfit)))) ** 2)
            steps.append((self.directions @ amounts).reshape(start.shape))
        return steps


def scaled_weights(operator: BornOperator, weights: np.ndarray, error: float) -> np.ndarray:
    """Diagonal weights, scaled as if they fixed a uniform change of slowness to ``error``."""
    uniform = weights.ravel() * operator.matvec(operator.slowness.data.ravel()).astype(float)
    return weights / np.float64(error * np.linalg.norm(uniform) or 1)


def free_cells(known: Grid | None, axes: Sequence[Axis]) -> np.ndarray:
    """1 where the model may change and 0 where it is known, on the given axes: (nx, nz)."""
    if known is None:
        return np.ones((axes[1].n, axes[0].n), np.float32)
    known = checked(known, "known", "z, x")
    if known.data.min() < 0 or known.data.max() > 1:
        raise InputError("known must be 1 where the velocity is known and 0 elsewhere")
    # Both axes are lengths, so this "velocity" has no unit to be checked against.
    free = velocity_field(Grid(2 - known.data, known.axes), axes[0], axes[1], "known") - 1
    return np.where(free > _FIXED, free, 0)


def require_room(axes: Sequence[Axis], more: float = 0.0) -> None:
    """Refuse a model that leaves no memory for a block of L; ``more`` is in bytes per cell."""
    size = (RESERVE + 120 + more) * axes[0].n * axes[1].n
    require_memory(size, "the inversion", "use a shorter line, or a lower fmax")


def check_counts(**counts: int) -> None:
    """Refuse a count that is not a whole number, 0 or more."""
    for name, count in counts.items():
        if not (count >= 0 and count % 1 == 0):
            raise InputError(f"{name} must be a whole number, 0 or more; got {count}")

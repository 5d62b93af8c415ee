"""Between rms (time-migration) velocity and interval velocity, both against two-way time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._intake import checked
from imagewave.core._checks import check_domain, check_positive, check_velocity
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._units import conversion, velocity_unit
from imagewave.processing._signal import smooth

_LAYOUTS = ("t", "t, x", "t, x, y")
_KNOTS_PER_RESOLUTION = 4
_MOST_KNOTS = 400
# A little of the first derivative keeps the result from running away where no pick holds it.
_TENSION = 0.02


def integral_from_zero(values: np.ndarray, axis: Axis) -> np.ndarray:
    """∫ from 0 to each sample of an ascending last axis; the end values hold beyond the ends."""
    steps = (values[..., 1:] + values[..., :-1]) * (0.5 * axis.d)
    total = np.zeros(values.shape)
    np.cumsum(steps, axis=-1, dtype=float, out=total[..., 1:])
    near = int(np.clip(round(axis.index(0.0)), 0, axis.n - 1))
    return total - total[..., near, None] + values[..., near, None] * axis.values[near]


def rms_velocity(interval: Grid) -> Grid:
    """The rms velocity, v_rms²(t) = (1/t) ∫₀ᵗ v² dτ, of an interval velocity v(t[, x[, y]]).

    Parameters
    ----------
    interval : Grid
        Against two-way time. Above the first sample the velocity is taken to be that of the first
        sample.

    Returns
    -------
    Grid
        The rms velocity, on the same axes and in the same unit.

    References
    ----------
    Dix, C. H., 1955, Geophysics 20, 68.

    Examples
    --------
    For v = 1500 + 1500t, the rms at 1 s is 1500 √(7/3):

    >>> time = iw.Axis(251, 0, 0.004)
    >>> round(float(iw.rms_velocity(iw.Grid(1500 + 1500 * time.values, [time])).data[-1]))
    2291
    """
    interval = checked(interval, "the interval velocity", *_LAYOUTS)
    check_domain(interval.axes[0], "the interval velocity", "time")
    check_velocity(interval.data, "the interval velocity", interval.unit)
    grid = ascending(interval, 0)
    time = grid.axes[0]
    square = grid.data.astype(float) ** 2
    below = time.values > 1e-6 * time.d
    np.divide(integral_from_zero(square, time), time.values, out=square, where=below)
    result = replace(grid, data=np.sqrt(square).astype(np.float32), label="RMS velocity")
    return oriented(result, interval.axes)


def interval_velocity(
    rms: Grid,
    *,
    uncertainty: Grid | None = None,
    resolution: float | None = None,
    width: float | None = None,
    minimum: float | None = None,
    maximum: float | None = None,
) -> Grid:
    """Regularised Dix inversion: the interval velocity v(t[, x[, y]]) behind an rms velocity.

    With u = v² and ℓ = resolution/π, each trace minimises

        ∫ w² (∫₀ᵗ u dτ − t v_rms²)² + ℓ⁶ (u″)² + 0.02 ℓ⁴ (u′)² dt,

    subject to the bounds. The misfit is averaged over the neighbouring traces. Dix's relation
    holds for flat layers; under strong lateral change the result is only a starting model.

    Parameters
    ----------
    rms : Grid
        Picked time-migration or stacking velocity.
    uncertainty : Grid, optional
        Its error, on the same axes. The weight w is the median relative error over the local one.
    resolution : float, optional
        The thinnest layer to resolve, in two-way time. Default: an eighth of the record.
    width : float, optional
        Half-width of the lateral average, in the unit of x; 0 treats each trace alone. Default:
        half the thickness of that thinnest layer.
    minimum, maximum : float, optional
        Bounds of the result. Default: half the smallest rms velocity, and none.

    Returns
    -------
    Grid
        The interval velocity against two-way time, on the axes and in the unit of ``rms``.

    References
    ----------
    Dix, C. H., 1955, Geophysics 20, 68.

    Examples
    --------
    >>> time = iw.Axis(251, 0, 0.008)
    >>> layers = iw.Grid(np.where(time.values < 1, 2000.0, 3000.0), [time])
    >>> found = iw.interval_velocity(iw.rms_velocity(layers))
    >>> [round(float(found.at(0, t).data), -2) for t in (0.5, 1.5)]
    [2000.0, 3000.0]
    """
    rms = checked(rms, "the rms velocity", *_LAYOUTS)
    check_domain(rms.axes[0], "the rms velocity", "time")
    check_velocity(rms.data, "the rms velocity", rms.unit)
    grid = ascending(rms, 0)
    time = grid.axes[0]
    if (time.values > 0).sum() < 2:
        raise InputError("Dix inversion needs two samples or more after time zero; check o1=")
    span = time.last - max(time.o, 0.0)
    resolution = span / 8 if resolution is None else resolution
    check_positive(resolution, "resolution")
    resolution = min(resolution, 10 * span)  # already a straight line
    low = 0.5 * float(rms.data.min()) if minimum is None else minimum
    high = np.inf if maximum is None else maximum
    check_positive(low, "minimum")
    if not high > low:
        raise InputError(f"maximum must exceed the minimum, {low:g}; got {high:g}")

    typical = float(np.median(rms.data))
    radii = _lateral_radii(grid, width, 0.25 * resolution * typical)
    square = (grid.data.astype(float) / typical) ** 2
    weight = _weights(rms, uncertainty)
    if weight is None:
        square = smooth(square, radii)
    else:
        square, weight = smooth(weight * square, radii), smooth(weight, radii)
        square, weight = square / weight, weight.reshape(-1, time.n)
    bounds = (low / typical) ** 2, (high / typical) ** 2
    found, bounded = _invert(square.reshape(-1, time.n), weight, time, resolution, bounds)
    if bounded and minimum is None and maximum is None:
        warn(
            f"on {bounded} of {len(found)} traces the rms velocity falls faster than layers can "
            f"explain, and the interval velocity is held at {low:g}; raise resolution or repick"
        )
    data = (typical * np.sqrt(found)).astype(np.float32).reshape(grid.data.shape)
    return oriented(replace(grid, data=data, label="Interval velocity"), rms.axes)


def _lateral_radii(grid: Grid, width: float | None, default: float) -> dict[int, float]:
    time, *lateral = grid.axes
    if width is not None:
        check_positive(width, "width", zero=True)
    elif lateral:
        width = default * conversion(grid.unit, velocity_unit(time, lateral[0]))
    return {
        -2 - k: width * conversion(lateral[0].unit, axis.unit) / abs(axis.d)
        for k, axis in enumerate(lateral)
        if width and axis.n > 1
    }


def _weights(rms: Grid, uncertainty: Grid | None) -> np.ndarray | None:
    """w² on an ascending time axis, or None where every pick counts alike."""
    if uncertainty is None:
        return None
    uncertainty = checked(uncertainty, "the uncertainty", *_LAYOUTS, like=rms.axes)
    same = map(Axis.matches, rms.axes, uncertainty.axes)
    if uncertainty.data.size != rms.data.size or not all(same):
        raise InputError("the uncertainty must be on the axes of the velocity; pick them together")
    check_positive(float(uncertainty.data.min()), "the uncertainty", zero=True)
    error = uncertainty.data.reshape(rms.data.shape).astype(float) / rms.data
    if not error.any():
        return None
    # No pick is trusted without limit, and none is so weak that the system turns singular.
    ratio = np.clip(error / np.median(error[error > 0]), 0.25, 1e3)
    return ascending(rms.with_data(ratio**-2), 0).data


def _invert(
    square: np.ndarray,
    weight: np.ndarray | None,
    time: Axis,
    resolution: float,
    bounds: Sequence[float],
) -> tuple[np.ndarray, int]:
    """u of shape (traces, nt), linear between knots, and the number of traces that met a bound."""
    start = max(time.o, 0.0)
    span = time.last - start
    intervals = np.ceil(_KNOTS_PER_RESOLUTION * span / resolution)
    count = 1 + int(np.clip(intervals, 2, max(2, min(span / time.d, _MOST_KNOTS))))
    # Time is counted in knot spacings, which keeps the system well scaled in any unit.
    step = span / (count - 1)
    place = np.maximum(time.values - start, 0) / step
    hats = np.maximum(1 - abs(place - np.arange(count)[:, None]), 0)
    scaled = Axis(time.n, time.o / step, time.d / step)
    design = integral_from_zero(hats, scaled)
    first, second = np.diff(np.eye(count), axis=0), np.diff(np.eye(count), 2, axis=0)
    length = resolution / np.pi / step
    rough = (length**6 * second.T @ second + _TENSION * length**4 * first.T @ first) / scaled.d
    rough += 1e-9 * first.T @ first
    used = time.values >= 0
    design, target = design[:, used], (square * scaled.values)[:, used]

    knots, bounded = np.empty((len(square), count)), 0
    for block in spans(len(square), 4096 if weight is None else 2**22 // design.size):
        w = np.ones((1, 1, used.sum())) if weight is None else weight[block, None][..., used]
        columns = np.broadcast_to(design, (len(w), *design.shape))
        if time.o > time.d:
            # The layers above the record add an unknown constant to the integral.
            columns = columns - (columns * w).sum(-1, keepdims=True) / w.sum(-1, keepdims=True)
        weighted = columns * w
        normal = weighted @ columns.transpose(0, 2, 1) + rough
        right = weighted @ target[block, :, None]
        found = (np.linalg.inv(normal) @ right)[..., 0]
        for i in np.flatnonzero(((found < bounds[0]) | (found > bounds[1])).any(axis=1)):
            found[i] = _bounded_solution(normal[i % len(normal)], found[i], bounds)
            bounded += 1
        knots[block] = found
    return knots @ hats, bounded


def _bounded_solution(normal: np.ndarray, free: np.ndarray, bounds: Sequence[float]) -> np.ndarray:
    from scipy.optimize import lsq_linear

    root = np.linalg.cholesky(normal).T
    return lsq_linear(root, root @ free, tuple(bounds), method="bvls").x

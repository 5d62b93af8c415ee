"""Interval velocity from the mean velocities of diffractors.

Remigration averages slowness (Schleicher et al., 2004): 1/V(z, x) = (1/z) ∫₀ᶻ dζ / v(ζ, x).
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_choice, check_positive, check_velocity
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import in_unit
from imagewave.processing._velocity_field import resample_linear

Model = Literal["linear", "smooth"]
# A column is averaged at these fractions of its depth.
_FRACTIONS = (np.arange(64) + 0.5) / 64
# The expected error of a mean velocity, over the change that a gradient may make in one depth.
_DAMPING = 0.006
# The spline is a tenth as stiff as usual, since each point is the fit of a whole event.
_STIFFNESS = 1e-3
# While a plane is fitted, no velocity counts as below this part of the mean.
_SLOWEST = 0.1


def diffractor_velocity(
    points: Any,
    axes: Sequence[Axis],
    *,
    model: Model = "linear",
    start: Grid | None = None,
    spacing: float | None = None,
    margin: float = 0.0,
) -> Grid:
    """The interval velocity (z, x) whose vertical mean slowness fits the diffractors.

    A diffractor at (z, x) gives V, where 1/V = (1/z) ∫₀ᶻ dζ / v(ζ, x). The mean is taken straight
    down, so strong lateral change biases it.

    Parameters
    ----------
    points : list of DepthDiffractor, or rows of (x, z, mean velocity)
        Lengths are in the unit of the x axis.
    axes : (Axis, Axis)
        Depth and position.
    model : {"linear", "smooth"}
        "linear" is v = a + bx + cz. A gradient that the points leave open stays zero, so one point
        gives a constant. "smooth" adds a spline for what that plane leaves unexplained.
    start : Grid, optional
        A model v(z, x) to which those terms are added, so that its detail is kept.
    spacing : float, optional
        Distance between the spline's knots; by default a quarter of the model's longer side.
    margin : float
        Widen the x axis by this much at either end. A model for migration should cover the sources
        and receivers, which takes a margin of h.

    Returns
    -------
    Grid
        The velocity (z, x). It is clipped, with a warning, to between a quarter of the least V and
        four times the greatest.

    References
    ----------
    Schleicher, J., A. Novais and F. P. Munerato, 2004, Geophysical Prospecting 52, 559.

    Examples
    --------
    The means of v = 2000 + 0.5z give back its gradient:

    >>> points = [(500, z, 0.5 * z / np.log(1 + z / 4000)) for z in (400, 800, 1200)]
    >>> model = iw.diffractor_velocity(points, (iw.Axis(13, 0, 100), iw.Axis(11, 0, 100)))
    >>> [round(float(model.at(1, 500).at(0, z).data), -2) for z in (0, 1000)]
    [2000.0, 2500.0]
    """
    check_choice(model, "model", ("linear", "smooth"))
    rows = [(p.x, p.z, p.velocity) if hasattr(p, "velocity") else tuple(p) for p in points]
    if not rows:
        raise InputError("there are no diffractors to build a velocity from; give at least one")
    if any(len(row) != 3 for row in rows) or not np.isfinite(rows).all():
        raise InputError("each diffractor needs three finite numbers: x, z and velocity")
    if len(axes) != 2:
        raise InputError(f"the axes must be (z, x); got {len(axes)} of them")
    check_positive(margin, "margin", zero=True)
    extra = math.ceil(margin / abs(axes[1].d) - 1e-6) if axes[1].d else 0
    axes = axes[0], replace(axes[1], n=axes[1].n + 2 * extra, o=axes[1].o - extra * axes[1].d)
    require_memory(64 * axes[0].n * axes[1].n, "this model", "use fewer samples")
    x, z, mean = np.array(rows, float).T
    check_positive(z.min(), "the depth of every diffractor")
    check_velocity(mean, "the velocity of every diffractor", "")
    depth, lateral = (in_unit(axis, axes[1].unit) for axis in axes)
    if start is None:
        base = Grid(np.zeros((1, 1), np.float32), (Axis(1), Axis(1)))
    else:
        base = checked_model(start, "the starting model", lateral.unit)
    above = columns(base, x, z)
    a, b, c = fit_plane(x, z, mean, above)
    field = resample_linear(base.data, base.axes, (depth, lateral))
    field = field + a + b * lateral.values[:, None] + c * depth.values
    floor, ceiling = mean.min() / 4, mean.max() * 4

    if model == "smooth":
        from imagewave.velocity._splines import fit_field

        # The spline r scales the vertical time T, so the slowness becomes ∂((1 + r)T)/∂z.
        fitted = _harmonic_mean(above + (a + b * x)[:, None] + c * z[:, None] * _FRACTIONS)
        if spacing is None:
            spacing = max(abs(axis.last - axis.o) for axis in (depth, lateral)) / 4 or z.max()
        scale = fit_field(
            fitted / mean,
            1.0,
            (depth, lateral),
            (spacing, spacing),
            points=(z, x),
            stiffness=_STIFFNESS,
        )
        slowness = 1 / field.clip(floor)
        time = (np.cumsum(slowness, axis=1) - (slowness + slowness[:, :1]) / 2) * depth.d
        time += (depth.values.min() * slowness - time)[:, [depth.values.argmin()]]
        change = np.gradient(scale, depth.d, axis=1) if depth.n > 1 else 0
        field = 1 / (scale * slowness + time * change).clip(0.5 / ceiling)

    if field.min() < floor or field.max() > ceiling:
        warn("the velocity was clipped far from the diffractors; check the table for outliers")
    return Grid(field.clip(floor, ceiling).astype(np.float32), axes, "Velocity", base.unit)


def fit_plane(
    x: np.ndarray, z: np.ndarray, mean: np.ndarray, above: Any = 0.0
) -> tuple[float, float, float]:
    """a, b and c such that ``above`` + a + bx + cz has the mean velocities over the points."""
    length, speed = z.mean(), mean.mean()
    across, down = (x - x.mean())[:, None] / length, z[:, None] * _FRACTIONS / length - 0.5
    basis = speed * np.stack(np.broadcast_arrays(1.0, across, down), axis=-1)
    damping = _DAMPING * np.diag([0.0, 1, 1])
    terms = np.array([1 - np.mean(above) / speed, 0, 0])
    for _ in range(8):
        interval = (above + basis @ terms).clip(_SLOWEST * speed)
        found = _harmonic_mean(interval)
        jacobian = found[:, None] * (basis / interval[..., None] ** 2).mean(1)
        right = np.append(np.log(mean / found), -damping @ terms)
        terms += np.linalg.lstsq(np.vstack([jacobian, damping]), right)[0]
    b, c = speed * terms[1:] / length
    return speed * terms[0] - b * x.mean() - c * length / 2, b, c


def mean_velocity(velocity: Grid | float, x: float, z: float) -> float:
    """The slowness average of a model from the surface down to a point."""
    if not isinstance(velocity, Grid):
        return velocity
    return float(_harmonic_mean(columns(velocity, [x], [z]))[0])


def columns(velocity: Grid, x: Any, z: Any) -> np.ndarray:
    """The velocities on the way down to each point, of shape (points, fractions)."""
    count = _FRACTIONS.size
    places = [
        (Axis(count, b / count / 2, b / count), Axis(1, a)) for a, b in zip(x, z, strict=True)
    ]
    return np.vstack([resample_linear(velocity.data, velocity.axes, place) for place in places])


def checked_model(velocity: Any, name: str, unit: str) -> Grid:
    """A model v(z, x), checked, with both axes in ``unit``."""
    grid = checked(velocity, name, "z, x")
    check_velocity(grid.data, name, grid.unit)
    return replace(grid, axes=[in_unit(axis, unit) for axis in grid.axes])


def _harmonic_mean(velocities: np.ndarray) -> np.ndarray:
    return 1 / (1 / velocities).mean(-1)

"""Image rays: they leave the surface vertically, and time migration puts each point on its own.

With one-way time τ, the place x₀ where a ray starts, its angle θ from the vertical and its
spreading Q, the rays and their fronts are orthogonal coordinates, ds² = v² dτ² + Q² dx₀². Dix's
formula gives f = v/Q (Cameron, Fomel and Sethian, 2007). For m = ln v that makes

    ∂θ/∂τ = −f ∂m/∂x₀,    ∂ln Q/∂τ = f ∂θ/∂x₀,    ln f = m − ln Q.

Marched downwards, these let a wavenumber k grow as exp(kz). So, as Li and Fomel (2015) do, we fit
the velocity by least squares instead. With f as their coefficient the equations are linear in m,
and the system is banded.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_positive, check_times, check_velocity
from imagewave.core._errors import warn
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._units import conversion, velocity_unit
from imagewave.processing._signal import smooth
from imagewave.velocity._dix import integral_from_zero

# Spreading is a double integral in time, so few layers resolve it.
_LAYERS = 24
# The default lateral step, in depths of the record, unless that makes more than so many nodes.
_WIDTH, _MOST_NODES = 1 / 16, 600
# The range of the damping: the misfit of ln f that a curvature ∂²m/∂x² of 1/depth² is worth.
_DAMPINGS = 3e-4, 1.0
# The evidence takes the misfits as independent, but those of a smooth velocity are shared by about
# this many nodes each way. benchmarks/image_rays.py measures exact, noisy and picked input.
_SHARED = 5.0
# A ray that has turned this far no longer goes down.
_STEEPEST = math.radians(85)
# Where a tube of rays is this narrow, Dix's velocity is five times the rock's and means nothing.
NARROWEST = 0.2


@dataclass(frozen=True, eq=False)
class ImageRays:
    """Where each sample of a time image lies. All four are on its axes (t, x₀).

    Attributes
    ----------
    x, z : Grid
        The position and the depth, in the unit of x₀.
    velocity : Grid
        The true interval velocity there.
    spreading : Grid
        The width Q of a tube of rays over its width at the surface. Dix's velocity is v/Q.
    """

    x: Grid
    z: Grid
    velocity: Grid
    spreading: Grid


def image_rays(dix: Grid, *, width: float | None = None) -> ImageRays:
    """The image rays of a Dix velocity, and the velocity with their spreading taken out.

    The result is the velocity of least lateral curvature that explains the input. It is exact for
    v(z) and for a constant gradient in any direction, where rays bend but do not spread. A warning
    says where rays cross, since a time image has no single depth there.

    Parameters
    ----------
    dix : Grid
        Interval velocity (t, x) from time-migration velocity, as `interval_velocity` gives it.
    width : float, optional
        The half-width of the lateral average that bends the rays, in the unit of x. Finer detail
        passes into the result unchanged. Default: a sixteenth of the record's depth, and at least a
        600th of the line.

    Returns
    -------
    ImageRays
        Positions, depths, velocity and spreading on the axes of ``dix``.

    References
    ----------
    Cameron, M., S. Fomel and J. Sethian, 2007, Inverse Problems 23, 1329.

    Li, S., and S. Fomel, 2015, Geophysical Prospecting 63, 315.

    Examples
    --------
    Rays bend towards the slow side:

    >>> axes = iw.Axis(101, 0, 0.02, unit="s"), iw.Axis(41, 0, 100, unit="m")
    >>> dix = iw.Grid(np.outer(2000 + 0.2 * axes[1].values, np.ones(101)), axes, unit="m/s")
    >>> round(float(iw.image_rays(dix).x.at(1, 2000).at(0, 1.0).data))
    1940
    """
    given = checked(dix, "the Dix velocity", "t, x")
    check_velocity(given.data, "the Dix velocity", given.unit)
    grid = ascending(given)
    time, line = grid.axes
    check_times(time)
    if width is not None:
        check_positive(width, "width")
    require_memory(80.0 * grid.data.size, "the image rays", "use a coarser velocity")
    scale = conversion(grid.unit, velocity_unit(time, line))
    speed = grid.data.astype(float) * scale
    angle, spreading = bending(speed, time, line, width)
    speed *= spreading
    x, z = paths(speed, angle, time, line)
    warn_of_crossing(x, angle, time, line)
    length = line.unit or grid.unit.partition("/")[0]
    parts = [
        (x, "Position", length),
        (z, "Depth", length),
        (speed / scale, "Velocity", grid.unit),
        (spreading, "Spreading", ""),
    ]
    grids = (Grid(a.astype(np.float32), grid.axes, label, unit) for a, label, unit in parts)
    return ImageRays(*(oriented(one, given.axes) for one in grids))


def paths(
    speed: np.ndarray, angle: np.ndarray, time: Axis, line: Axis
) -> tuple[np.ndarray, np.ndarray]:
    """x and z (nx, nt) of rays with a velocity and an angle at each two-way time."""
    held = angle.clip(-_STEEPEST, _STEEPEST)
    across, down = (integral_from_zero(speed * part(held) / 2, time) for part in (np.sin, np.cos))
    return line.values[:, None] + across, down


def widths(x: np.ndarray, angle: np.ndarray, line: Axis) -> np.ndarray:
    """Q from the distance between neighbouring rays, negative where they have crossed."""
    if line.n < 2:
        return np.ones(x.shape)
    return np.gradient(x, line.d, axis=0) / np.cos(angle.clip(-_STEEPEST, _STEEPEST))


def warn_of_crossing(
    x: np.ndarray, angle: np.ndarray, time: Axis, line: Axis, inside: Any = True
) -> None:
    failed = ((widths(x, angle, line) < NARROWEST) | (abs(angle) > _STEEPEST)) & inside
    if failed.any():
        places, first = line.values[failed.any(axis=1)], time.values[failed.any(axis=0)][0]
        warn(
            f"image rays cross or turn back from the time {first:.3g} {time.unit} on, under "
            f"{places[0]:.6g} to {places[-1]:.6g} {line.unit}; time and depth do not map one to "
            "one there, so smooth the velocity, or use depth migration"
        )


def bending(
    dix: np.ndarray, time: Axis, line: Axis, width: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """θ and Q (nx, nt), from a Dix velocity on ascending axes and in their units."""
    from scipy.interpolate import RectBivariateSpline

    if line.n < 2 or not np.ptp(dix, axis=0).any():
        return np.zeros(dix.shape), np.ones(dix.shape)
    edges = np.linspace(0, time.last, _LAYERS + 1)
    # Differences of the depth are means over each layer, however thin the beds in it.
    times, depths = time.values, integral_from_zero(dix / 2, time)
    if time.o > 0:
        times, depths = np.append(0, times), np.pad(depths, ((0, 0), (1, 0)))
    layers = np.diff([np.interp(edges, times, row) for row in depths])
    depth = float(layers.sum(axis=1).mean())
    length = line.last - line.o
    width = width or max(_WIDTH * depth, length / _MOST_NODES)
    count = int(np.clip(round(length / width), 1, line.n - 1)) + 1
    require_memory(400.0 * _LAYERS**2 * count, "the image rays", "raise width=")
    nodes = np.linspace(line.o, line.last, count)
    # In depths of the record, and with its duration as the unit of time.
    coarse = _averaged(layers * _LAYERS / depth, line, nodes)
    angle, logs = _fitted(coarse, length / (count - 1) / depth)
    angle, logs = (
        RectBivariateSpline(nodes, edges, a, kx=min(3, count - 1))(line.values, time.values.clip(0))
        for a in (angle, logs)
    )
    return angle, np.exp(logs.clip(math.log(NARROWEST / 2), -math.log(NARROWEST / 2)))


def _averaged(field: np.ndarray, line: Axis, nodes: np.ndarray) -> np.ndarray:
    """Under a triangle from node to node. The ends go on straight, which keeps a gradient."""
    radius = (line.n - 1) / (nodes.size - 1)
    margin = math.ceil(radius)
    longer = np.pad(field, ((margin, margin), (0, 0)), "reflect", reflect_type="odd")
    even = smooth(longer, {0: radius})[margin:-margin]
    return np.stack([np.interp(nodes, line.values, column) for column in even.T], axis=1)


def _fitted(f: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """θ and ln Q on the edges of the layers (nodes, layers + 1), from f within them."""
    from scipy import sparse

    count, logs = len(f), np.log(f)
    # With this mean between nodes, f ∂m/∂x is exactly the same all along a constant gradient.
    change = np.diff(logs, axis=0)
    between = np.sqrt(f[1:] * f[:-1]) * (1 + change**2 / 24)
    same = sparse.eye_array(_LAYERS)
    forward = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count - 1, count)) / step
    turning = sparse.diags_array(between.ravel()) @ sparse.kron(forward, same)
    focusing = sparse.csr_array((f.size, f.size))
    if count > 2:
        # The two end nodes take the curvature of their neighbours.
        rows = sparse.csr_array(forward)[:-1, :-1][np.arange(count).clip(1, count - 2) - 1]
        focusing = sparse.kron(rows, same) @ turning
    down = sparse.kron(sparse.eye_array(count), (np.tri(_LAYERS) - np.eye(_LAYERS) / 2) / _LAYERS)
    forward = sparse.eye_array(f.size) + down @ sparse.diags_array(f.ravel()) @ down @ focusing
    m = _likeliest(forward, focusing, logs.ravel())

    rate = (turning @ m).reshape(-1, _LAYERS)
    curvature = (focusing @ m).reshape(f.shape)
    ends = rate[:1] - step / 2 * curvature[:1], rate[-1:] + step / 2 * curvature[-1:]
    rate = np.vstack([ends[0], (rate[1:] + rate[:-1]) / 2, ends[1]])
    widening = f * (down @ curvature.ravel()).reshape(f.shape)
    angle, spreading = -np.cumsum(np.pad([rate, widening], ((0, 0), (0, 0), (1, 0))), 2) / _LAYERS
    return angle, spreading


def _likeliest(forward: Any, rough: Any, data: np.ndarray) -> np.ndarray:
    """The m of least |forward m − data|² + λ² |rough m|², for two banded sparse matrices.

    λ is where the data are most probable (MacKay, 1992), so input that no medium explains is
    damped more.
    """
    from scipy import sparse
    from scipy.linalg import cho_solve_banded, cholesky_banded
    from scipy.optimize import minimize_scalar

    bands = np.zeros((2, 4 * _LAYERS, data.size))
    for band, matrix in zip(bands, (forward, rough), strict=True):
        lower = sparse.tril(matrix.T @ matrix).tocoo()
        band[lower.row - lower.col, lower.col] = lower.data
    # In each layer the level and the gradient are free.
    rank = data.size - 2 * _LAYERS

    def solved(log: float) -> tuple[np.ndarray, float]:
        weight = math.exp(2 * log)
        root = cholesky_banded(bands[0] + weight * bands[1], lower=True)
        m = cho_solve_banded((root, True), forward.T @ data)
        misfit = np.sum((forward @ m - data) ** 2) + weight * np.sum((rough @ m) ** 2)
        return m, rank * (math.log(misfit + 1e-12 * data.size) / 2 - log) + np.log(root[0]).sum()

    best = minimize_scalar(lambda log: solved(log)[1], bounds=np.log(_DAMPINGS)).x
    return solved(best + math.log(_SHARED))[0]


def traced(model: Grid, time: Axis) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """x, z, v and θ (nx, nt) of the rays from each trace of a velocity (z, x), at two-way times.

    All axes ascend and share their units. The model is held constant beyond its edges. The steps
    are those of the midpoint rule, and none is longer than half a cell.
    """
    from scipy.ndimage import map_coordinates

    depth, line = model.axes
    speed = model.data.astype(float)
    slopes = [
        np.gradient(speed, axis.d, axis=k) if axis.n > 1 else 0 * speed
        for k, axis in enumerate((line, depth))
    ]

    def at(field: np.ndarray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return map_coordinates(field, [line.index(x), depth.index(z)], order=1, mode="nearest")

    def rates(state: np.ndarray) -> np.ndarray:
        v, across, down = (at(field, *state[:2]) for field in (speed, *slopes))
        sine, cosine = (part(state[2].clip(-_STEEPEST, _STEEPEST)) for part in (np.sin, np.cos))
        return np.array([v * sine, v * cosine, down * sine - across * cosine]) / 2

    longest = min(depth.d, line.d if line.n > 1 else math.inf) / speed.max()
    state, now = np.array([line.values, *np.zeros((2, line.n))]), 0.0
    states = np.empty((3, line.n, time.n))
    for k, then in enumerate(time.values):
        count = math.ceil(abs(then - now) / longest)
        for _ in range(count):
            step = (then - now) / count
            state = state + step * rates(state + step / 2 * rates(state))
        states[..., k], now = state, then
    x, z, angle = states
    return x, z, at(speed, x, z), angle

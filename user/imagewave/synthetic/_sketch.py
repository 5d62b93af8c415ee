"""Simple depth models: reflectivity drawn from points and lines, and linear velocity."""

from collections.abc import Sequence

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_velocity
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.processing._interpolation import sinc_matrix

# A diffractor is as strong as this many cells of a reflector, which makes the two alike in data.
_POINT = 4.0


def sketch_model(
    depth: Axis,
    lateral: Axis,
    *,
    points: Sequence[Sequence[float]] = (),
    segments: Sequence[Sequence[float]] = (),
    folds: Sequence[Sequence[float]] = (),
    scattered: int = 0,
    seed: int = 0,
) -> Grid:
    """Band-limited reflectivity (z, x), for `one_way_model` or `finite_difference_data`.

    Parameters
    ----------
    depth, lateral : Axis
        The axes of the model.
    points : sequence of tuples
        Diffractors (x, z).
    segments : sequence of tuples
        Straight reflectors (x₁, z₁, x₂, z₂).
    folds : sequence of tuples
        Each (ξ, ζ, a, w) is the reflector z = ζ + a exp(−(x − ξ)²/w²) across the model.
    scattered, seed : int
        Add so many diffractors of random place, sign and strength, away from the edges, drawn from
        this seed.

    Returns
    -------
    Grid
        The reflectivity (z, x).

    Examples
    --------
    >>> depth = iw.Axis(60, 0, 10)
    >>> model = iw.sketch_model(depth, iw.Axis(101, 0, 10), folds=[(500, 400, -100, 150)])
    >>> depth.values[model.data[[5, 50]].argmax(axis=1)].tolist()
    [400.0, 300.0]
    """
    if min(scattered, seed) < 0:
        raise InputError("scattered and seed must be zero or positive")
    if min(depth.n, lateral.n) < 2 or not depth.d * lateral.d:
        raise InputError("the model needs two or more samples, and a step, on each axis")
    size = 8.0 * (depth.n * lateral.n + scattered * (depth.n + lateral.n))
    require_memory(size, "this model", "use fewer samples or diffractors")
    model = np.zeros((lateral.n, depth.n), np.float32)

    def draw(x: np.ndarray, z: np.ndarray, strength: np.ndarray | float) -> None:
        across = sinc_matrix(lateral.index(x), lateral.n).T * strength
        model[:] += across @ sinc_matrix(depth.index(z), depth.n)

    def line(x: np.ndarray, z: np.ndarray) -> None:
        length = np.hypot(np.gradient(x), np.gradient(z)) / abs(lateral.d)
        draw(x, z, length)

    for point in _rows(points, 2, "points"):
        draw(np.array(point[:1]), np.array(point[1:]), _POINT)
    count = 2 * (lateral.n + depth.n)
    for x1, z1, x2, z2 in _rows(segments, 4, "segments"):
        line(np.linspace(x1, x2, count), np.linspace(z1, z2, count))
    for centre, level, height, width in _rows(folds, 4, "folds"):
        if width <= 0:
            raise InputError(f"the width of a fold must be positive; got {width:g}")
        x = np.linspace(lateral.o, lateral.last, count)
        line(x, level + height * np.exp(-(((x - centre) / width) ** 2)))
    if scattered:
        random = np.random.default_rng(seed)
        x = lateral.o + (lateral.last - lateral.o) * random.uniform(0.1, 0.9, scattered)
        z = depth.bounds[0] + abs(depth.last - depth.o) * random.uniform(0.2, 0.85, scattered)
        draw(x, z, _POINT * random.uniform(0.5, 1, scattered) * random.choice([-1, 1], scattered))
    return Grid(model, (depth, lateral), "Reflectivity")


def linear_velocity(
    depth: Axis,
    lateral: Axis,
    v0: float,
    *,
    gx: float = 0.0,
    gz: float = 0.0,
    unit: str = "",
    lenses: Sequence[Sequence[float]] = (),
    layers: Sequence[Sequence[float]] = (),
) -> Grid:
    """The velocity v0 + gx·x + gz·z on the axes (z, x), labelled with a ``unit`` such as m/ns.

    Parameters
    ----------
    depth, lateral : Axis
        The axes of the model.
    v0 : float
        The velocity at x = z = 0.
    gx, gz : float
        Its gradients, per unit of the axes.
    unit : str
        Of the velocity.
    lenses : sequence of tuples
        Each (x₀, z₀, a, b, c) multiplies it by 1 + c exp(−((x − x₀)/a)² − ((z − z₀)/b)²).
    layers : sequence of tuples
        Each (top at x = 0, dz/dx, thickness, c) multiplies it by 1 + c within that layer.

    Returns
    -------
    Grid
        The interval velocity (z, x).

    Examples
    --------
    >>> axes = iw.Axis(3, 0, 500), iw.Axis(1)
    >>> model = iw.linear_velocity(*axes, 1500, gz=1, lenses=[(0, 500, 100, 100, 0.1)])
    >>> model.data[0].round().tolist()
    [1500.0, 2200.0, 2500.0]
    """
    require_memory(32.0 * depth.n * lateral.n, "this model", "use fewer samples")
    x, z = lateral.values[:, None], depth.values
    values = v0 + gx * x + gz * z
    for x0, z0, width, height, change in _rows(lenses, 5, "lenses"):
        if min(width, height) <= 0:
            raise InputError("a lens needs a positive width and height")
        values *= 1 + change * np.exp(-(((x - x0) / width) ** 2) - ((z - z0) / height) ** 2)
    for top, slope, thickness, change in _rows(layers, 4, "layers"):
        if thickness <= 0:
            raise InputError("a layer needs a positive thickness")
        # Edges a sample or two wide keep a dipping layer from diffracting at each step of the grid.
        below = [
            np.tanh((z - top - slope * x - each) / abs(depth.d or 1)) for each in (0, thickness)
        ]
        values *= 1 + change * (below[0] - below[1]) / 2
    check_velocity(values, "the model's velocity", unit)
    return Grid(values.astype(np.float32), (depth, lateral), "Velocity", unit)


def _rows(items: Sequence[Sequence[float]], size: int, name: str) -> Sequence[Sequence[float]]:
    if any(len(item) != size or not np.isfinite(item).all() for item in items):
        raise InputError(f"each of the {name} takes {size} finite numbers")
    return items

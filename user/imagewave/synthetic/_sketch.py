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

    ``points`` are diffractors (x, z), and ``segments`` straight reflectors (x₁, z₁, x₂, z₂). A
    fold (ξ, ζ, a, w) is the reflector z = ζ + a exp(−(x − ξ)²/w²) across the model. ``scattered``
    adds that many diffractors of random place, sign and strength, away from the edges.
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

    It is multiplied by 1 + c in each of the ``layers`` (top at x = 0, dz/dx, thickness, c), and by
    1 + c exp(−((x − x₀)/a)² − ((z − z₀)/b)²) for each of the ``lenses`` (x₀, z₀, a, b, c).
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

"""The model's nodes, and how the time along a ray depends on the slowness at them."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from imagewave.core._grid import Axis

# Nodes lie this many wavelengths apart in z and in x, or farther if they would be too many.
_SPACING, _MOST_NODES = (0.35, 0.8), (50, 256)
# Rays cannot follow detail finer than this many wavelengths.
_BLUR = 0.2
# A ray that would turn is held at this sine, and counts as lost.
_STEEPEST = 0.98


class Equations(NamedTuple):
    """Linear equations with errors of about 1, in groups of equal size: one for each event.

    ``matrix @ change + common @ amounts = target``, where the change is of log slowness at the
    nodes, and the amounts are unknowns that all events share, in their standard deviations.
    """

    matrix: sparse.csr_array  # (event · row, node)
    common: np.ndarray  # (event · row, unknown)
    target: np.ndarray  # (event, row)
    freedom: np.ndarray  # (event,): how many of its rows carry information
    redundancy: float = 1.0  # so many events share one error, and count as one


class Paths(NamedTuple):
    """Rays from image points up to the surface."""

    matrix: sparse.csr_array  # (ray, node): ∂ time / ∂ log slowness
    landing: np.ndarray  # the x at which each arrives, or infinity
    time: np.ndarray


def nodes_of(axes: tuple[Axis, Axis], wavelength: float) -> tuple[Axis, Axis]:
    """The axes (z, x) on which the model changes, with the same ends as the image's."""
    depth, midpoint = (
        Axis(count, axis.o, (axis.last - axis.o) / (count - 1), unit=axis.unit)
        for axis, spacing, most in zip(axes, _SPACING, _MOST_NODES, strict=True)
        for count in [min(int((axis.last - axis.o) / (spacing * wavelength)) + 3, most)]
    )
    return depth, midpoint


def resampled(values: np.ndarray, have: tuple[Axis, Axis], want: tuple[Axis, Axis]) -> np.ndarray:
    """A field (nx, nz) on other axes of the same unit, by cubic splines; constant beyond."""
    z, x = (((new.values - old.o) / old.d).clip(0, old.n - 1)
            for old, new in zip(have, want, strict=True))  # fmt: skip
    return ndimage.map_coordinates(values, np.meshgrid(x, z, indexing="ij"), mode="nearest")


class Tracer:
    """Rays in a slowness (nx, nz) on ``axes``, stepped in depth as the migration is."""

    def __init__(
        self,
        slowness: np.ndarray,
        axes: tuple[Axis, Axis],
        nodes: tuple[Axis, Axis],
        wavelength: float,
    ) -> None:
        self.axes, self.nodes = axes, nodes
        widths = [_BLUR * wavelength / axis.d for axis in axes[::-1]]
        self._slowness = ndimage.gaussian_filter(slowness.astype(float), widths, mode="nearest")
        self._slope = np.gradient(self._slowness, axes[1].d, axis=0)

    def slowness(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """At points, whose z is measured from the top of the image."""
        return self._at(self._slowness, x, z)

    def _at(self, field: np.ndarray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        depth, midpoint = self.axes
        places = [(x - midpoint.o) / midpoint.d, z / depth.d]
        return ndimage.map_coordinates(field, places, order=1, mode="nearest")

    def trace(self, x: np.ndarray, z: np.ndarray, angle: np.ndarray) -> Paths:
        """Rays that leave (x, z) against the direction (sin angle, cos angle). Shapes broadcast.

        The midpoint rule is applied to dx/dz = tan θ and d(s sin θ)/dz = (∂s/∂x) / cos θ.
        """
        shape = np.broadcast_shapes(x.shape, z.shape, angle.shape)
        x, z, angle = (np.broadcast_to(each, shape).ravel() for each in (x, z, angle))
        depth, midpoint = self.nodes
        step, lost = z / depth.n, abs(angle) > np.arcsin(_STEEPEST)
        lateral, tangent = -self.slowness(x, z) * np.sin(angle), -np.tan(angle) * ~lost
        columns = np.empty((x.size, depth.n, 2, 2), np.int32)
        times = np.empty(columns.shape, np.float32)
        for k in range(depth.n):
            middle = x + tangent * step / 2, z - (k + 0.5) * step
            slowness, bend = self.slowness(*middle), self._at(self._slope, *middle) * step
            sine = (lateral + bend * np.hypot(1, tangent) / 2) / slowness
            lost |= abs(sine) > _STEEPEST
            cosine = np.sqrt(1 - np.minimum(sine**2, _STEEPEST**2))
            tangent = sine.clip(-1, 1) / cosine
            x, lateral = x + tangent * step, lateral + bend / cosine
            i, across = _between((middle[0] - midpoint.o) / midpoint.d, midpoint.n)
            j, down = _between(middle[1] / depth.d, depth.n)
            columns[:, k] = depth.n * i[:, :, None] + j[:, None]
            times[:, k] = (
                (slowness * step / cosine)[:, None, None] * across[:, :, None] * down[:, None]
            )
        starts = 4 * depth.n * np.arange(x.size + 1)
        size = x.size, depth.n * midpoint.n
        matrix = sparse.csr_array((times.ravel(), columns.ravel(), starts), size)
        landing, time = np.where(lost, np.inf, x), times.sum(axis=(1, 2, 3), dtype=float)
        return Paths(matrix, landing.reshape(shape), time.reshape(shape))


def combined(paths: Paths, weights: np.ndarray) -> sparse.csr_array:
    """Rows that are sums of each event's rays, by ``weights`` (event, row, ray)."""
    count = len(weights)
    blocks = sparse.bsr_array((weights.astype(np.float32), np.arange(count), np.arange(count + 1)))
    return blocks.tocsr() @ paths.matrix


def _between(place: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The two nodes around each place, and their weights."""
    place = place.clip(0, count - 1)
    first = np.minimum(place.astype(np.int32), count - 2)
    return first[:, None] + [0, 1], np.stack([first + 1 - place, place - first], axis=1)

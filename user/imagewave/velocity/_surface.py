"""Fitting one smooth surface to the peaks of a scan, with no direction of sweep.

Everything is on a coarse grid: ``contrast`` has the shape (..., nt, nv), velocities are in samples
of the scan, ``bounds`` (2, nt) is the fairway, and ``radii`` are smoothing lengths in cells. The
contrast is read in tiles. Only arrays with one number for each node are held whole.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from imagewave.compute._plan import workspace
from imagewave.compute._tiles import Tile, run_tiles, smoothing_halo
from imagewave.core._volume import Volume
from imagewave.processing._signal import smooth
from imagewave.velocity._screened_poisson import ScreenedPoisson

_ROUNDS = 4
_TOLERANCE = 1e-4  # of a step of the scan
# What the fit holds at once for each node, and a tile for each of its samples.
NODE_BYTES, _TILE_BYTES = 100.0, 24.0


def fit_surface(contrast: Volume, bounds: np.ndarray, radii: list[float]) -> np.ndarray:
    """The picked surface (..., nt).

    The best path in time through the laterally smoothed scan selects which peaks to follow. Then
    the surface is fitted to the nearest peaks, by least squares that discount outliers.
    """
    surface = _best_surface(contrast, radii).clip(*bounds)
    for _ in range(_ROUNDS):
        peak, height, width = _peaks(contrast, bounds, surface)
        weight = _trust(height, width, peak - surface)
        surface = _trend(peak, weight, width / contrast.shape[-1], radii).astype(np.float32)
        # The solver needs the room.
        del height, width
        peak -= surface
        surface += _smoothest_fit(peak, weight, radii)
        surface = surface.clip(*bounds)
    return surface


def surface_error(
    contrast: Volume, bounds: np.ndarray, radii: list[float], surface: np.ndarray
) -> tuple[np.ndarray, float]:
    """The standard error of a surface, and the share of its evidence on the fairway's edge.

    The variance is the scatter of the nearby peaks about the surface, plus the part of their width
    that a rival peak or the background could tilt. Where there are few peaks it grows towards that
    of a blind guess in the fairway.
    """
    peak, height, width, rival = _peaks(contrast, bounds, surface, rivals=True)
    doubt = np.clip(rival / np.maximum(height, 1e-9), 0.1, 1)
    weight = height**2
    reach = {index: 3 * radius for index, radius in enumerate(radii)}
    support = smooth(weight, reach)
    local = (peak - surface) ** 2 + (0.5 * doubt * width) ** 2
    blind = (bounds[1] - bounds[0]) ** 2 / 12
    prior = 1e-4 * _typical(weight) + 1e-30
    variance = (smooth(weight * local, reach) + prior * blind) / (support + prior)
    on_edge = (peak < bounds[0] + 0.5) | (peak > bounds[1] - 0.5)
    return np.sqrt(variance + 0.01), float((weight * on_edge).sum() / (weight.sum() or 1))


def contrast_of(evidence: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The evidence above its lowest value at each place, and zero outside the fairway."""
    rows = np.arange(evidence.shape[-1])
    allowed = (rows >= np.floor(bounds[0, :, None])) & (rows <= np.ceil(bounds[1, :, None]))
    return (evidence - evidence.min(axis=-1, keepdims=True)) * allowed


def _typical(weight: np.ndarray) -> float:
    """The weight of a typical event, however much of the section is empty."""
    return float((weight**2).sum() / (weight.sum() or 1))


def _at_nodes(
    work: Callable[[tuple[slice, ...]], Sequence[np.ndarray]], contrast: Volume
) -> list[np.ndarray]:
    """The arrays (..., nt) that ``work`` finds, tile by tile of the lateral nodes."""
    each = _TILE_BYTES * math.prod(contrast.shape[-2:])
    found = run_tiles(lambda tile: (tile.core, work(tile.core)), contrast.shape[:-2], each, "peaks")
    whole = [np.empty(contrast.shape[:-1], np.float32) for _ in found[0][1]]
    for key, parts in found:
        for array, part in zip(whole, parts, strict=True):
            array[key] = part
    return whole


def _best_surface(contrast: Volume, radii: list[float]) -> np.ndarray:
    """The best path in time at each lateral node, through the laterally smoothed scan."""
    *nodes, nt, nv = contrast.shape
    lateral = {index: 3 * radius for index, radius in enumerate(radii[:-1])}
    halos = [smoothing_halo(radius) for radius in lateral.values()]
    reward = workspace().output(contrast.shape, "the smoothed scan")

    def smoothed(tile: Tile) -> tuple[float, float]:
        reward[tile.core] = block = smooth(contrast[tile.padded] ** 2, lateral, tile.inner)
        best = block.max(axis=-1).astype(float)
        return (best**2).sum(), best.sum()

    sums = run_tiles(smoothed, [*nodes, nt], _TILE_BYTES * nv, "smoothing", halos=[*halos, 0])
    squares, total = np.sum(sums, axis=0)
    # Crossing the whole scan costs what a typical event yields over three smoothing lengths.
    toll = 3 * max(radii[-1], 1) * squares / (total or 1) / nv
    return _at_nodes(lambda key: [_best_paths(reward[key], toll)], reward)[0]


def _best_paths(reward: np.ndarray, cost: float) -> np.ndarray:
    """For each trace, the path in time that collects the most, less a cost for each step in v."""
    *_, nt, nv = reward.shape
    toll = np.float32(cost) * np.arange(nv, dtype=np.float32)
    total = reward.copy()
    for times in (range(nt), range(nt - 1, -1, -1)):
        carried = np.zeros_like(reward[..., 0, :])
        for t in times:
            total[..., t, :] += carried
            carried = carried + reward[..., t, :]
            rising = np.maximum.accumulate(carried + toll, axis=-1) - toll
            falling = np.maximum.accumulate((carried - toll)[..., ::-1], axis=-1)[..., ::-1] + toll
            carried = np.maximum(rising, falling)
            carried -= carried.max(axis=-1, keepdims=True)
    return total.argmax(axis=-1)


def _peaks(
    contrast: Volume, bounds: np.ndarray, surface: np.ndarray, *, rivals: bool = False
) -> list[np.ndarray]:
    """`_nearest_peaks` at every node, and with ``rivals`` the highest value well away from each."""

    def work(key: tuple[slice, ...]) -> list[np.ndarray]:
        block = contrast[key]
        peak, _, width = found = list(_nearest_peaks(block, bounds, surface[key]))
        if rivals:
            rows = np.arange(block.shape[-1], dtype=np.float32)
            low, high = ((peak + side * width)[..., None].astype(np.float32) for side in (-2, 2))
            found.append((block * ((rows < low) | (rows > high))).max(axis=-1))
        return [part.astype(np.float32) for part in found]

    return _at_nodes(work, contrast)


def _nearest_peaks(
    contrast: np.ndarray, bounds: np.ndarray, surface: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Position, height and width (one standard deviation) of the best peak near the surface."""
    nv = contrast.shape[-1]
    rows = np.arange(nv, dtype=np.float32)
    padded = np.pad(contrast, [(0, 0)] * surface.ndim + [(1, 1)], mode="reflect")
    is_peak = (contrast >= padded[..., :-2]) & (contrast >= padded[..., 2:])
    distance = (rows - surface[..., None].astype(np.float32)) / np.float32(max(nv / 10, 1))
    best = (contrast * is_peak / (1 + distance**2)).argmax(axis=-1)
    left, height, right = (
        np.take_along_axis(padded, best[..., None] + step, -1)[..., 0].astype(float)
        for step in range(3)
    )
    # Halfway between a parabola and a Gaussian through the three highest samples. A Lorentzian
    # suits a lone event better, but its skewed tails bias a velocity that changes with time.
    a, b, c = np.sqrt(left), np.sqrt(height), np.sqrt(right)
    peak = best + 0.5 * (c - a) / np.maximum(2 * b - a - c, 1e-12)
    # The width is that of the unbroken run of samples above half the height.
    low = contrast < 0.5 * height[..., None].astype(np.float32)
    at = best[..., None].astype(np.float32)
    later, earlier = low & (rows > at), (low & (rows < at))[..., ::-1]
    after = np.where(later.any(axis=-1), later.argmax(axis=-1), nv)
    before = np.where(earlier.any(axis=-1), nv - 1 - earlier.argmax(axis=-1), -1)
    return peak.clip(*bounds), height, (after - before - 0.5) / 2.355


def _trust(height: np.ndarray, width: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """Least-squares weights, of order 1 for a clear peak near the surface.

    They level off at the typical height, so that one bright focus cannot outvote all the others.
    """
    usual = np.average(height, weights=height**1.7 + 1e-30)
    strength = np.minimum(height / (usual or 1), 1) ** 4
    narrow = 1.3 * np.average(width, weights=strength + 1e-30)
    discount = (1 + (width / narrow) ** 2) * (1 + (residual / (2 * width)) ** 2)
    return 6 * strength / discount**2 + 1e-9


def _smoothest_fit(values: np.ndarray, weight: np.ndarray, radii: list[float]) -> np.ndarray:
    """Minimise Σ weight (u − values)² + Σ radius² |∇u|², twice over.

    The second fit, to the residual of the first, restores the bends that the first flattens.
    """
    system = ScreenedPoisson(weight, [max(radius, 0.01) ** 2 for radius in radii])
    fit = system.solve(weight * values, _TOLERANCE).astype(np.float32)
    return fit + system.solve(weight * (values - fit), _TOLERANCE)


def _trend(
    values: np.ndarray, weight: np.ndarray, width: np.ndarray, radii: list[float]
) -> np.ndarray:
    """The likeliest plane through the peaks, levelled off beyond them.

    ``width`` is each peak's, as a part of the scan. From end to end of the section, velocity is
    expected to change by a third of the scan in time and a tenth sideways, so a few wide peaks
    hardly tilt the plane. Nor do peaks that span less than a radius.
    """
    share = (weight / weight.sum(dtype=float)).ravel()
    place = np.indices(values.shape).reshape(values.ndim, -1).astype(float)
    place -= (place @ share)[:, None]
    lengths = np.maximum(radii, 1)
    spread = (place * share) @ place.T + np.diag(lengths**2)
    independent = max(1, 1 / (share @ share) / np.prod(2 * lengths))
    expected = np.r_[np.full(values.ndim - 1, 1 / 10), 1 / 3] / values.shape
    prior = np.diag((0.5 * share @ width.ravel() / expected) ** 2 / independent)
    slopes = np.linalg.solve(spread + prior, place @ (share * values.ravel()))
    span = 2.2 * np.sqrt(np.diag(spread))[:, None]
    return (share @ values.ravel() + slopes @ place.clip(-span, span)).reshape(values.shape)

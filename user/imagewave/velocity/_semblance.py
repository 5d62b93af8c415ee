"""Semblance across offsets.

Every scan takes it by `shared_part`. Only the dip scan has its own, inside a kernel: its search
asks for one window at a time.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from imagewave.compute._plan import workspace
from imagewave.compute._tiles import Tile, run_tiles, smoothing_halo
from imagewave.core._grid import Grid
from imagewave.core._volume import slabs
from imagewave.processing._signal import smooth

# Energy below this part of the usual energy at that time counts as silence, and has no semblance.
QUIET = 0.01
_SILENT = 1e-6
# From here on, a hyperbola of the same height and slope leads to 1.
_KNEE = 0.95


@dataclass(frozen=True)
class Scan:
    """The stacked images of a velocity scan and their semblance, both (t, v, x[, y]).

    Attributes
    ----------
    stack : Grid
        The mean over offsets at each velocity, for `slice_scan`.
    semblance : Grid
        From 0 to 1, for `pick_velocity`.
    """

    stack: Grid
    semblance: Grid


def shared_part(shared: np.ndarray, power: np.ndarray, window: float, floor: Any) -> np.ndarray:
    """⟨shared⟩ / (⟨power⟩ + floor), where ⟨ ⟩ is a triangle of half-width ``window`` samples.

    ``shared`` is the power of a stack, and ``power`` that of its traces. Under the ``floor``,
    faint tails and silence cannot look coherent.
    """
    return smooth(shared, {-1: window}) / (smooth(power, {-1: window}) + floor)


def semblance(
    mean: np.ndarray,
    power: np.ndarray,
    window: float,
    peak: float = 1.0,
    *,
    width: float | None = None,
) -> np.ndarray:
    """⟨mean²⟩ / ⟨power⟩, between 0 and 1 (Neidell and Taner, 1971). ``power`` is used up.

    ``mean`` and ``power`` are the means over offset of the traces and of their squares, with the
    shape (..., nv, nt), in memory or in files. The squares are of the traces over ``peak``. ⟨ ⟩ is
    a triangle in time of half-width ``window`` samples.

    If the power is only estimated, give the ``width`` of a triangle along the line, in traces. What
    the offsets do not share, ⟨power − mean²⟩, is averaged under it, which takes out most of the
    estimate's speckle. A ratio near 1 is then bent instead of cut, so that a peak keeps its place.
    """
    space, nt = workspace(), power.shape[-1]
    means, powers = space.input(mean), space.input(power)
    # A worker's block may run twice, so it cannot write over what it reads.
    apart = space.cluster or width is not None
    result = space.output(power.shape, "the semblance") if apart else powers
    keys = list(slabs(power.shape, 1 << 19))
    parts = space.spans(len(keys), 0, most=64)

    def add(part: slice) -> np.ndarray:
        sums = [powers[key].reshape(-1, nt).sum(axis=0, dtype=float) for key in keys[part]]
        return np.sum(sums, axis=0)

    usual = np.sum(space.run(add, parts), axis=0) * nt / power.size
    usual = smooth(usual, {0: max(8 * window, nt / 8)})
    floor = (QUIET * usual + _SILENT * usual.max() + 1e-30).astype(np.float32)

    def divide(part: slice) -> None:
        for key in keys[part]:
            shared = (means[key] / np.float32(peak)) ** 2
            result[key] = np.minimum(shared_part(shared, powers[key], window, floor), 1)

    def divide_by_estimate(tile: Tile) -> None:
        shared = np.square(means[tile.padded] / np.float32(peak))
        rest = smooth(powers[tile.padded] - shared, {-3: width or 0}, tile.inner)
        shared, rest = (smooth(part, {-1: window}) for part in (shared[tile.inner], rest))
        result[tile.core] = _bent(shared / (shared + np.maximum(rest, -0.5 * shared) + floor))

    if width is None:
        space.run(divide, parts, "semblance")
    else:
        halos = [0] * (power.ndim - 3) + [smoothing_halo(width), 0]
        run_tiles(divide_by_estimate, power.shape[:-1], 200.0 * nt, "semblance", halos=halos)
    return result.array


def _bent(ratio: np.ndarray) -> np.ndarray:
    high = ratio > _KNEE
    ratio[high] = 1 - (1 - _KNEE) ** 2 / (ratio[high] + 1 - 2 * _KNEE)
    return ratio

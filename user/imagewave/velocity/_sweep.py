"""The regularised picking of Fomel (2003), equations 15 to 19."""

import numpy as np

from imagewave.compute._plan import workspace
from imagewave.core._volume import Volume


def sweep_picks(
    scan: Volume, peak: float, fairway: np.ndarray, epsilon: float, lambda_: float
) -> Volume:
    """Picks (..., 1, nt), in samples of the velocity axis, from a scan (..., nv, nt).

    Each trace solves x = (W² + ε²DᵀD + λ²I)⁻¹ (W²p + λ²x₀), where p are the blind picks inside the
    ``fairway`` (2, nt), W the scan's values there, D the difference of neighbouring samples and x₀
    the trace before. The scan is divided by its ``peak``, which for semblance is nearly 1.
    """
    *lines, nx, nv, nt = scan.shape
    rows = np.arange(nv)[:, None]
    allowed = (rows >= np.floor(fairway[0] + 0.5)) & (rows <= np.floor(fairway[1] + 0.5))
    roughness = np.zeros((2, nt))
    roughness[0, 1:], roughness[1] = -1, np.r_[1, np.full(nt - 2, 2), 1]
    space = workspace()
    picks = space.output((*lines, nx, 1, nt), "the picks")

    def sweep(line: tuple[int, ...]) -> None:
        from scipy.linalg import solveh_banded

        # The first trace has no neighbour; a faint pull keeps a dead one solvable.
        pull, before = 1e-12, fairway.mean(0)
        for x in range(nx):
            panel = scan[*line, x]
            blind = np.where(allowed, panel, -np.inf).argmax(axis=0)
            weight = (np.maximum(panel[blind, np.arange(nt)], 0) / peak).astype(float) ** 2
            matrix = epsilon**2 * roughness
            matrix[1] += weight + pull + 1e-14 * epsilon**2
            before = solveh_banded(matrix, weight * blind + pull * before, check_finite=False)
            picks[*line, x], pull = before, max(lambda_**2, 1e-12)

    space.run(sweep, list(np.ndindex(*lines)), "sweeping", need=12.0 * nv * nt)
    return picks

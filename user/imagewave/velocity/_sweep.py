"""The regularised picking of Fomel (2003), equations 15 to 19."""

import numpy as np


def sweep_picks(
    scan: np.ndarray, fairway: np.ndarray, epsilon: float, lambda_: float
) -> np.ndarray:
    """Picks (..., nt), in samples of the velocity axis, from a scan (..., nv, nt).

    Each trace solves x = (W² + ε²DᵀD + λ²I)⁻¹ (W²p + λ²x₀), where p are the blind picks inside the
    ``fairway`` (2, nt), W the scan's values there, D the difference of neighbouring samples and x₀
    the trace before. The scan is scaled to a peak of 1, as semblance nearly is.
    """
    from scipy.linalg import solveh_banded

    *_, nv, nt = scan.shape
    rows = np.arange(nv)[:, None]
    allowed = (rows >= np.floor(fairway[0] + 0.5)) & (rows <= np.floor(fairway[1] + 0.5))
    roughness = np.zeros((2, nt))
    roughness[0, 1:], roughness[1] = -1, np.r_[1, np.full(nt - 2, 2), 1]
    picks = np.empty((*scan.shape[:-2], nt))
    peak = float(scan.max())
    for line, found in zip(
        scan.reshape(-1, *scan.shape[-3:]), picks.reshape(-1, *picks.shape[-2:]), strict=True
    ):
        for x, panel in enumerate(line):
            blind = np.where(allowed, panel, -np.inf).argmax(axis=0)
            weight = (np.maximum(panel[blind, np.arange(nt)], 0) / peak).astype(float) ** 2
            # The first trace has no neighbour; a faint pull keeps a dead one solvable.
            pull, before = (max(lambda_**2, 1e-12), found[x - 1]) if x else (1e-12, fairway.mean(0))
            matrix = epsilon**2 * roughness
            matrix[1] += weight + pull + 1e-14 * epsilon**2
            found[x] = solveh_banded(matrix, weight * blind + pull * before, check_finite=False)
    return picks

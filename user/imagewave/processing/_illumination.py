"""Even illumination of common-offset sections whose traces are unevenly spaced."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def evened(section: np.ndarray, fold: np.ndarray, step: float, widest: float) -> np.ndarray:
    """A section (nx, nt) of bins that hold the mean of ``fold`` (nx) traces, without its gaps.

    Each bin becomes Σ w fold · section / Σ w fold, for a triangle w of half-width ``step`` bins
    (normalised convolution). Every recorded trace thus counts alike, and a level event keeps its
    height. In a gap of up to ``widest`` bins the triangle spans the gap. In wider ones, and beyond
    the ends, the section fades to zero over a step.
    """
    from scipy import sparse

    full, places = np.flatnonzero(fold), np.arange(fold.size)
    if not full.size:
        return section
    ends = np.r_[-np.inf, full, np.inf]
    before = ends[np.searchsorted(ends, places, "right") - 1]
    after = ends[np.searchsorted(ends, places)]
    bridged = after - before <= widest
    widths = np.where(bridged, np.maximum(after - before, step), step)
    fade = np.where(bridged, 1, 1 - np.minimum(places - before, after - places) / step).clip(min=0)
    lags = np.arange(-int(widths.max()), int(widths.max()) + 1)
    around = sliding_window_view(np.pad(fold, lags[-1]), lags.size)
    weights = (1 - abs(lags) / widths[:, None]).clip(min=0) * around
    weights *= (fade / np.maximum(weights.sum(axis=1), 1e-30))[:, None]
    rows, columns = np.nonzero(weights)
    entries = weights[rows, columns].astype(np.float32), (rows, rows + lags[columns])
    return np.asarray(sparse.csr_array(entries, (fold.size, fold.size)) @ section)

"""Radar traces that say nothing of the ground: bursts of interference, and repeats at a halt."""

import numpy as np
from scipy.ndimage import label, maximum_filter1d, median_filter, uniform_filter1d

# A trace has a burst if it is this many times rougher than its neighbours are at any time nearby.
_SPIKE = 6.0
# Judgements. A halt lasts at least so many traces, over which the line changes by under this part
# of its usual change, though it differs from the mean trace by this part of the usual difference.
_SHORTEST, _STILL, _STRUCTURE = 12, 0.3, 0.5


def mend_spikes(data: np.ndarray) -> np.ndarray:
    """Traces (nx, nt), of which those with a burst are replaced by the median of five."""
    rough = uniform_filter1d(abs(np.diff(data, 2, axis=1)), 5, axis=1)
    usual = median_filter(maximum_filter1d(rough, data.shape[1] // 8 + 1), (5, 1), mode="mirror")
    bad, mended = (rough > _SPIKE * usual + rough.mean()).any(axis=1), data.copy()
    for k in np.flatnonzero(bad):
        mended[k] = np.median(data[max(k - 2, 0) : k + 3], axis=0)
    return mended


def moving_traces(data: np.ndarray) -> np.ndarray:
    """False for all but the first trace of each run that was recorded in one place.

    Over uniform ground traces are alike too, but they are then like the line's mean. At a halt they
    keep a clutter of their own. Noise changes from trace to trace either way, so the test is
    whether traces `_SHORTEST` apart differ by more than neighbours do.
    """
    moving = np.ones(len(data), bool)
    if len(data) < 8 * _SHORTEST:
        return moving
    own = data - np.median(data, axis=0)
    own = own / (np.sqrt(np.mean(own**2, axis=0)) + abs(own).max() / 1000 + 1e-30)
    # Medians over time, since one level target must not pass for a whole trace's clutter.
    near, far = (np.median((own[lag:] - own[:-lag]) ** 2, axis=1) for lag in (1, _SHORTEST))
    noise = np.lib.stride_tricks.sliding_window_view(near, _SHORTEST).min(axis=1)
    change, structure = far - noise, np.median(own**2, axis=1)[:-_SHORTEST] - noise / 2
    if np.median(change) < np.median(noise):
        return moving
    still = (change < _STILL**2 * np.median(change)) & (far < 2 * noise + 1e-12)
    still &= structure > np.maximum(_STRUCTURE**2 * np.median(structure), noise)
    runs, count = label(median_filter(still, 3))
    for run in range(1, count + 1):
        (starts,) = np.nonzero(runs == run)
        moving[starts[0] + 1 : starts[-1] + _SHORTEST + 1] = False
    return moving

"""Statistics that outliers do not move, and the peaks of an array."""

from collections.abc import Sequence
from typing import Any

import numpy as np

# The standard deviation of a normal distribution over the median of its absolute deviations.
PER_MEDIAN = 1.48


def weighted_quantile(values: np.ndarray, weights: np.ndarray, share: Any = 0.5) -> Any:
    """The value below which lies a ``share`` of the weight; by default the median."""
    return np.quantile(values, share, weights=weights, method="inverted_cdf")


def local_maxima(values: np.ndarray, reach: Sequence[int], above: Any) -> tuple[np.ndarray, ...]:
    """The indices of samples over ``above`` with none higher within ``reach``, highest first."""
    from scipy.ndimage import maximum_filter

    highest = maximum_filter(values, [2 * count + 1 for count in reach], mode="nearest")
    found = np.nonzero((values >= highest) & (values > above))
    order = np.argsort(-values[found], kind="stable")
    return tuple(index[order] for index in found)

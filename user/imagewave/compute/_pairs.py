"""Linear interpolation in a table at four places at once; `_pairs_llvm` implements it.

The compiler would fetch each sample by itself, but two neighbours fit in one load.
"""

from typing import Any

import numpy as np

PLACES = 4


def add_pairs(
    sums: np.ndarray,
    at: Any,
    table: np.ndarray,
    starts: Any,
    index: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    first: Any,
) -> None:
    """sums[at + i] += Σ lower[i] × table[k] + upper[i] × table[k + 1], for four i from ``first``.

    The sum is over k = start + index[i], for the tuple of ``starts``. ``index`` is uint32, and the
    other arrays are float32, counted through all their axes. Nothing is checked against bounds.
    """

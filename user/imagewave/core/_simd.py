"""A weighted look-up of four complex numbers at once, for kernels; `_lanes_llvm` implements it."""

from typing import Any

import numpy as np


def two_dots(table: np.ndarray, starts: Any, weights: Any, taps: np.ndarray, k: Any) -> Any:
    """Dot products of Σᵣ weights[r] × table[starts[r] : +8] with taps[k : +8] and taps[k+8 : +8].

    The arrays are flat float32, and ``starts`` and ``weights`` are tuples of integers and of
    float32. Nothing is checked against bounds.
    """

"""Lengths at which FFTs are fast, and phase factors."""

import math
from typing import Any

import numpy as np


def fast_length(least: float) -> int:
    """The smallest even length 2ᵃ3ᵇ5ᶜ of at least ``least``, without SciPy's start-up cost."""
    odd = (3**b * 5**c for b in range(4) for c in range(3))
    return min(m * 2 ** max(1, math.ceil(math.log2(max(least, 1) / m))) for m in odd)


def phasor(phase: np.ndarray, size: Any = 1) -> np.ndarray:
    """``size * exp(i phase)`` as complex64, several times faster than the complex exponential."""
    if phase.dtype != np.float32:
        phase = (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).astype(np.float32)
    result = np.empty(phase.shape, np.complex64)
    np.multiply(np.cos(phase), size, out=result.real)
    np.multiply(np.sin(phase), size, out=result.imag)
    return result

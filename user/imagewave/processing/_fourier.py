"""Sizes, tapers and bands for work in the Fourier domain."""

import math
from typing import Any

import numpy as np

from imagewave.core._grid import Axis
from imagewave.processing._signal import power_spectrum


def fast_length(least: float) -> int:
    """The smallest even length 2ᵃ3ᵇ5ᶜ of at least ``least``, without SciPy's start-up cost."""
    odd = (3**b * 5**c for b in range(4) for c in range(3))
    return min(m * 2 ** max(1, math.ceil(math.log2(max(least, 1) / m))) for m in odd)


def taper(value: Any, whole: Any, gone: Any) -> np.ndarray:
    """A smooth step: 1 on the far side of ``whole``, 0 on the far side of ``gone``."""
    part = np.clip((gone - value) / (gone - whole), 0, 1)
    return part * part * (3 - 2 * part)


def phasor(phase: np.ndarray, size: Any = 1) -> np.ndarray:
    """``size * exp(i phase)`` as complex64, several times faster than the complex exponential."""
    if phase.dtype != np.float32:
        phase = (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).astype(np.float32)
    result = np.empty(phase.shape, np.complex64)
    np.multiply(np.cos(phase), size, out=result.real)
    np.multiply(np.sin(phase), size, out=result.imag)
    return result


def highest_frequency(data: np.ndarray, axis: Axis, share: float = 1e-4) -> float:
    """The frequency (cycles per unit) above which lies only a ``share`` of the traces' power."""
    # The ends are tapered, lest a trace that stops abruptly seem to fill the whole band.
    edge = np.minimum(np.arange(axis.n), np.arange(axis.n)[::-1]) + 1
    frequency, power = power_spectrum(data, axis, taper(edge, 12, 0))
    above = np.cumsum(power[::-1])[::-1]
    last = int(np.count_nonzero(above > share * above[0]))
    return float(frequency[min(max(last, 8), frequency.size - 1)])

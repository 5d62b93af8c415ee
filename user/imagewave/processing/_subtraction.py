"""Subtraction of estimated noise that cannot add energy to a trace."""

import numpy as np

from imagewave.processing._signal import smooth

# The half-width of a window, in periods. Signal as strong as the noise scatters r by about
# 1/√(2 × this), or 0.18, so it seldom hides half of the noise.
WINDOW = 16.0


def subtracted(data: np.ndarray, noise: np.ndarray, radius: float | None = None) -> np.ndarray:
    """Traces (n, nt) less as much of an estimate of their ``noise`` as they are seen to hold.

    In a window w a trace d holds the part r = Σwdm / Σwm² of the estimate m, and subtracting a·m
    lowers Σwd² for any a from 0 to 2r. Here a = min(2r, 1)², or 0 if r < 0. So an estimate that is
    at least half there goes whole, whatever signal crosses it, and one that is far louder than the
    trace, having come from its neighbours, is left out.

    The windows are triangles of half-width ``radius`` samples, or else the whole trace. They add up
    to 1, so the result is a mean of theirs, and has no more energy than the trace.
    """

    def summed(values: np.ndarray) -> np.ndarray:
        return values.mean(axis=1, keepdims=True) if radius is None else smooth(values, {1: radius})

    # Products must stay within single precision, whatever the unit.
    size = abs(noise).max(axis=1, keepdims=True)
    size[size == 0] = 1
    unit = noise / size
    held, whole = summed(unit * data), summed(unit * noise)
    part = np.clip(2 * held, 0, whole) / np.where(whole > 0, whole, 1)
    return data - noise * summed(part**2)

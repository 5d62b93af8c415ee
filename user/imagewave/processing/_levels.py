"""Where traces are muted, and how loud they are around each sample."""

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._kernel import kernel

# Amplitudes under this part of a trace's largest are silence, which no gain may raise to signal.
_SILENCE = 1e-3
_TRACES_AT_ONCE = 1024


def unmuted(samples: np.ndarray) -> np.ndarray:
    """False from the start to the first sample that is not zero, and after the last."""
    return is_unmuted(samples, np.arange(samples.shape[-1], dtype=np.float32))


def is_unmuted(samples: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Whether the sample nearest to each fractional place in a trace is `unmuted`."""
    some = samples != 0
    first = some.argmax(axis=-1)[..., None]
    stop = some.shape[-1] - some[..., ::-1].argmax(axis=-1)[..., None]
    stop *= np.take_along_axis(some, first, -1)
    low, high = (np.float32(edge - 0.5) for edge in (first, stop))
    return (places >= low) & (places < high)


def local_rms(samples: np.ndarray, radius: float) -> np.ndarray:
    """Of traces (n, nt), under a triangle of half-width ``radius`` samples, leaving out mutes.

    It is never zero. The triangle is that of `smooth`, by running sums.
    """
    result = np.empty(samples.shape, np.float32)

    def work(part: slice) -> None:
        _rms(np.array(samples[part], np.float32, order="C"), max(float(radius), 1.0), result[part])

    run_blocks(work, spans(len(samples), _TRACES_AT_ONCE))
    return result


@kernel
def _rms(samples: np.ndarray, radius: float, result: np.ndarray) -> None:
    count = samples.shape[1]
    values, sums = np.empty((2, count)), np.empty(3 * count + 2)
    for row in range(len(samples)):
        trace, peak, first, last = samples[row], 1e-30, count, -1
        for i in range(count):
            peak = max(peak, abs(trace[i]))
            if trace[i] != 0:
                first, last = min(first, i), i
        for i in range(count):
            values[0, i], values[1, i] = (trace[i] / peak) ** 2, first <= i <= last
        for k in range(2):
            _triangle(values[k], radius, sums)
        for i in range(count):
            result[row, i] = peak * np.sqrt(
                abs(values[0, i]) / max(values[1, i], 0.25) + _SILENCE**2
            )


@kernel
def _triangle(values: np.ndarray, radius: float, sums: np.ndarray) -> None:
    """Smooth in place, with mirrored ends: a whole triangle, less a box for the fraction."""
    count = values.size
    reach = min(int(np.ceil(radius)) - 1, count)
    once = twice = 0.0
    sums[0] = sums[1] = 0
    for j in range(count + 2 * reach):
        i = j - reach
        once += values[-1 - i if i < 0 else 2 * count - 1 - i if i >= count else i]
        twice += once
        sums[j + 2] = twice
    part = radius - reach - 1
    scale = 1 / ((reach + 1) ** 2 + part * (2 * reach + 1))
    for i in range(count):
        end = i + 2 * reach + 2
        box = sums[end] - sums[end - 1] - sums[i + 1] + sums[i]
        values[i] = scale * (sums[end] - 2 * sums[i + reach + 1] + sums[i] + part * box)

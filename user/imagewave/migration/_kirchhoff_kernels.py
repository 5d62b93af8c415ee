"""Compiled loops of Kirchhoff time migration and of its adjoint, for one offset.

Times are in samples and distances in traces. ``bank`` holds each data trace once for every
antialiasing filter, end to end, at ``FINE`` times the data's sampling rate.
"""

import numpy as np

from imagewave.core._kernel import kernel

# At 2, the linear interpolation leaves 4% of noise in modelled data.
FINE = 3
# Neighbouring image traces read nearly the same data, so a few are kept in the cache together.
_TILE = 8


@kernel
def _curve(
    tau: np.ndarray,
    slowness: np.ndarray,
    distance: float,
    offset: float,
    scale: float,
    layout: tuple[float, int, int, float],
    index: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> None:
    """Where each image time lies in a trace's bank, and the weights of the two samples there."""
    origin, length, levels, per_slope = layout
    one, zero = np.float32(1), np.float32(0)
    source, receiver = np.float32(distance - offset), np.float32(distance + offset)
    start, end = np.float32(origin), np.float32(length - 2)
    top, rate, size = np.float32(levels - 1), np.float32(per_slope), np.float32(scale)
    stride = np.int32(length)
    for i in range(tau.size):
        s = slowness[i]
        vertical = np.float32(0.25) * tau[i] * tau[i] + np.float32(1e-6)
        ts2 = vertical + source * source * s * s
        tr2 = vertical + receiver * receiver * s * s
        ts, tr = np.sqrt(ts2), np.sqrt(tr2)
        t = ts + tr
        q = one / np.sqrt(ts * tr * t)
        inverse = q * q * t
        slope = (source * tr + receiver * ts) * inverse * s * s
        level = np.int32(min(max((slope - one) * rate + np.float32(0.5), zero), top))
        place = np.float32(FINE) * (t - start)
        held = min(max(place, zero), end)
        weight = size * tau[i] * s * (ts2 + tr2) * inverse * q if held == place else zero
        sample = np.int32(held)
        upper[i] = weight * (held - np.float32(sample))
        lower[i] = weight - upper[i]
        index[i] = level * stride + sample


@kernel
def sum_curves(
    image: np.ndarray,
    bank: np.ndarray,
    columns: np.ndarray,
    tau: np.ndarray,
    slowness: np.ndarray,
    offset: float,
    weights: np.ndarray,
    layout: tuple[float, int, int, float],
    spread: bool,
) -> None:
    """Sum the bank along diffraction curves into the image, or ``spread`` the image onto them.

    ``columns`` are the data traces under the image traces, and ``weights`` scale each distance.
    The bank's last row stands for all traces beyond the ends of the line.
    """
    count, nt = bank.shape[0] - 1, tau.size
    index = np.empty(nt, np.uint32)
    lower, upper = np.empty(nt, np.float32), np.empty(nt, np.float32)
    latest, step = layout[0] + layout[1] / FINE, np.uint32(1)
    for first in range(0, columns.size, _TILE):
        least = slowness[first : first + _TILE].min()
        for distance in range(weights.size):
            # The ellipse of the last data sample at the highest velocity bounds the image times.
            across = 1 - (2 * distance * least / latest) ** 2
            along = latest**2 - (2 * offset * least) ** 2
            if across <= 0 or along <= 0:
                break
            n = max(0, min(nt, int(np.sqrt(across * along) - tau[0]) + 1))
            for j in range(first, min(first + _TILE, columns.size)):
                left, right = columns[j] - distance, columns[j] + distance
                if left < 0 and right >= count:
                    continue
                a = bank[left if left >= 0 else count]
                b = bank[right if right < count and distance > 0 else count]
                scale = weights[distance]
                _curve(tau[:n], slowness[j], distance, offset, scale, layout, index, lower, upper)
                trace = image[j]
                if spread:
                    for i in range(n):
                        k, low, high = index[i], lower[i] * trace[i], upper[i] * trace[i]
                        a[k] += low
                        a[k + step] += high
                        b[k] += low
                        b[k + step] += high
                else:
                    for i in range(n):
                        k = index[i]
                        trace[i] += lower[i] * (a[k] + b[k]) + upper[i] * (
                            a[k + step] + b[k + step]
                        )

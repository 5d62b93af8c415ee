"""The coherence of a gather along one of the curves of `_curves`."""

import math
from typing import NamedTuple

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.methods.dipscan._curves import (
    MOST_TILT,
    PERIOD,
    Curves,
)
from imagewave.velocity._moveout_scan import least_fold

# At zero offset the starting curves fall midway between two windows; rounding must not choose.
_TIE = 1e-6
# Keeps the longest offset inside the last interval of the table.
_INSIDE = 1e-3
# What is 50 dB below the typical trace's peak is taken for a by-product of migration.
_FLOOR = 1e-5


class Gather(NamedTuple):
    """Traces in order of offset, and room to work on them."""

    samples: np.ndarray  # (traces, samples)
    offset: np.ndarray  # b
    origin: np.ndarray  # T of each trace's first sample
    first: np.ndarray  # the least T at which it is live
    last: np.ndarray  # and the most
    distance: np.ndarray  # 2 (x − x0) / v₀, for traces of the neighbouring gathers
    least_fold: float
    floor: float  # energy below which a window counts as empty
    taper: np.ndarray
    row: np.ndarray
    times: np.ndarray
    live: np.ndarray
    stack: np.ndarray
    energy: np.ndarray


def peak_power(samples: np.ndarray) -> np.floating:
    """The square of the typical live trace's peak."""
    peaks = np.square(samples).max(axis=1)
    return np.median(peaks[peaks > 0])


def gather_of(
    samples: np.ndarray,
    limits: np.ndarray,
    distance: np.ndarray,
    peak: np.floating,
    width: int,
    lags: int,
    row: int,
) -> Gather:
    """``limits`` has the rows offset, origin, first and last, and ``peak`` is a `peak_power`.

    There is room for a window of ``width`` to slide by ``lags``, and for a ``row`` of the table.
    """
    offset, origin, first, last = np.ascontiguousarray(limits)
    taper = np.hanning(width + 2)[1:-1].astype(np.float32)
    # Sums in single precision would be rougher than the ridge of coherence is steep.
    stack, energy = np.empty((2, width + lags))
    return Gather(
        *(samples, offset, origin, first, last, distance),
        least_fold=least_fold(offset.size),
        floor=_FLOOR * float(peak * taper.sum()),
        taper=taper,
        row=np.empty(row, np.float32),
        times=np.empty(offset.size),
        live=np.empty(offset.size, np.int64),
        stack=stack,
        energy=energy,
    )


def margin(width: int) -> int:
    """Samples that a trace needs beyond each end of its live part, for windows of this width."""
    return width // 2 + 2 * PERIOD + 4


@kernel
def draw_curve(g: Gather, curves: Curves, tau: float, gamma: float, tilt: float) -> int:
    """Put a curve's T in ``g.times``, and count the offsets that are within the largest angle."""
    table, row, times, offset = curves.excess, g.row, g.times, g.offset
    for n in range(offset.size):
        times[n] = gamma * gamma
    if tilt > 0:
        span = math.log(curves.most_gamma / curves.least_gamma)
        u = math.log(gamma / curves.least_gamma) / span * (table.shape[0] - 1)
        w = tilt / MOST_TILT * (table.shape[1] - 1)
        i, j = max(0, min(int(u), table.shape[0] - 2)), max(0, min(int(w), table.shape[1] - 2))
        p, q = np.float32(u - i), np.float32(w - j)
        for k in range(row.size):
            below = table[i, j, k] + q * (table[i, j + 1, k] - table[i, j, k])
            above = table[i + 1, j, k] + q * (table[i + 1, j + 1, k] - table[i + 1, j, k])
            row[k] = below + p * (above - below)
        for n in range(offset.size):
            place = offset[n] / (offset[n] + tau) * (row.size - 1 - _INSIDE)
            k = int(place)
            times[n] += row[k] + (place - k) * (row[k + 1] - row[k])
    within, farthest = 0, curves.most_tangent * tau / gamma
    for n in range(offset.size):
        times[n] = math.sqrt(max(tau * tau + offset[n] ** 2 * times[n], 0.0))
        within += offset[n] <= farthest
    return within


@kernel
def choose_live(g: Gather, count: int) -> int:
    """List in ``g.live`` those of the first traces that the drawn curve crosses, and count them."""
    times, first, last, live = g.times, g.first, g.last, g.live
    fold = 0
    for n in range(count):
        live[fold] = n
        fold += (first[n] <= times[n]) & (times[n] <= last[n])
    return fold


@kernel
def sum_windows(g: Gather, fold: int, width: int) -> None:
    """Sum samples and their squares over the live traces, in a window about the drawn curve."""
    samples, stack, energy = g.samples, g.stack, g.energy
    live, times, origin = g.live, g.times, g.origin
    for k in range(width):
        stack[k] = energy[k] = 0
    one, two, three, sixth = np.float32(1), np.float32(2), np.float32(3), np.float32(1 / 6)
    for m in range(fold):
        n = live[m]
        place = times[n] - origin[n] - (width - 1) / 2 - 1
        place = min(max(place, 0.0), samples.shape[1] - width - 3)
        start = np.uint64(place)
        # Cubic B-spline weights blur alike at every fraction, so they favour no curve.
        f = np.float32(place - start)
        e = one - f
        w0, w3 = e * e * e * sixth, f * f * f * sixth
        w1 = two / three - f * f + three * w3
        w2 = one - w0 - w1 - w3
        for k in range(width):
            at = start + np.uint64(k)
            value = (
                w0 * samples[n, at]
                + w1 * samples[n, at + np.uint64(1)]
                + w2 * samples[n, at + np.uint64(2)]
                + w3 * samples[n, at + np.uint64(3)]
            )
            stack[k] += value
            energy[k] += value * value


@kernel
def powers(g: Gather, fold: int, start: int) -> tuple[float, float]:
    """The mean product of two different traces in a window, and the mean square of one.

    Their ratio is the coherence. Leaving out each trace's product with itself makes it zero for
    noise at any fold, where semblance would be 1/fold. Too low a fold is made up with dead traces.
    """
    taper, stack, energy = g.taper, g.stack, g.energy
    power = total = 0.0
    for k in range(taper.size):
        power += taper[k] * stack[start + k] ** 2
        total += taper[k] * energy[start + k]
    count = max(fold, 1)
    return (power - total) / count / (max(fold, g.least_fold) - 1), total / count + g.floor


@kernel
def coherence_of(g: Gather, fold: int) -> float:
    sum_windows(g, fold, g.taper.size)
    shared, energy = powers(g, fold, 0)
    return shared / energy


@kernel
def rough_coherence(g: Gather, fold: int) -> float:
    """The coherence to the nearest sample, four traces at a time: several times as fast."""
    samples, stack, energy = g.samples.reshape(-1), g.stack, g.energy
    live, times, origin, length, width = g.live, g.times, g.origin, g.samples.shape[1], g.taper.size
    for k in range(width):
        stack[k] = energy[k] = 0

    def window(m: int) -> np.uint64:
        n = live[min(m, fold - 1)]
        start = n * length + int(times[n] - origin[n] - width / 2 + 1 + _TIE)
        # Each trace ends in a window of zeros.
        return np.uint64(start if m < fold else length - width)

    for m in range(0, fold, 4):
        first, second, third, fourth = window(m), window(m + 1), window(m + 2), window(m + 3)
        for k in range(width):
            at = np.uint64(k)
            a, b = samples[first + at], samples[second + at]
            c, d = samples[third + at], samples[fourth + at]
            stack[k] += a + b + c + d
            energy[k] += a * a + b * b + c * c + d * d
    shared, total = powers(g, fold, 0)
    return shared / total


@kernel
def is_signal(coherence: float, fold: int) -> bool:
    """Whether a coherence is more than the best of a scan through noise."""
    return coherence > min(4 / fold, 0.25)

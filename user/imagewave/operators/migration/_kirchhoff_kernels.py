"""Compiled loops of Kirchhoff time migration and of its adjoint, for one offset.

Times are in samples and distances in traces. ``bank`` holds each data trace once for every
antialiasing filter, at ``FINE`` times the data's sampling rate.

The image is summed in tiles. At one time and distance, the curves of a tile's columns differ only
by their slowness. So the roots are taken for three slownesses that span the tile's, and each
column's curve lies on the parabola through those. A tile is halved until that is exact enough.
Its columns share one η, which is None for hyperbolas; the compiler then drops those branches.
"""

from typing import Any

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.compute._pairs import PLACES, add_pairs
from imagewave.processing._anellipticity import squared_time

# At 2, the linear interpolation leaves 4% of noise in modelled data.
FINE = 3
# The columns and the times of a tile. Together they keep the data that it reads in the cache.
TILE, _TIMES = 32, 64
# Over slownesses within ±ε, a parabola misses a time t by at most 0.03 t ε³: here, 1/2000 sample.
_MISS = 5e-4 / 0.03
_WIDEST = 0.04
# A time t changes by at most 0.2 t for a unit of η. So within a range of this over t, the middle
# value misses by a tenth of a sample at the widest angles.
_ETA_RANGE = 1.0
# Where a curve's place in a copy of the trace, the number of that copy and its weight begin.
_PLACE, _LEVEL, _WEIGHT, _CURVE = 0, _TIMES, 2 * _TIMES, 3 * _TIMES


@kernel
def sum_curves(
    image: np.ndarray,
    bank: np.ndarray,
    columns: np.ndarray,
    slowness: np.ndarray,
    eta: np.ndarray | None,
    offset: float,
    weights: np.ndarray,
    layout: tuple[float, int, float],
    spread: bool,
) -> None:
    """Add the bank along diffraction curves to the image, or ``spread`` the image onto them.

    ``columns`` are the bank's traces under the image traces, and may lie beyond its ends.
    ``weights`` scale each distance. ``layout`` is the time of the first sample, the first sample
    after time zero, and the bank's levels for each unit of slope.
    """
    origin, earliest, per_slope = layout
    (count, levels, length), nt = bank.shape, image.shape[1]
    none: Any = np.int64(0)  # a literal would have the callees compiled twice
    limit = min(_WIDEST, (_MISS / (origin + nt)) ** (1 / 3))
    tau, nodes = np.empty(_TIMES, np.float32), np.empty(4 * _TIMES, np.float32)
    shares, tile = np.empty(TILE * _TIMES, np.float32), np.empty(TILE * _TIMES, np.float32)
    curves, index = np.empty(3 * _CURVE, np.float32), np.empty(_TIMES, np.uint32)
    lower, upper = np.empty(_TIMES, np.float32), np.empty(_TIMES, np.float32)
    for start in range(earliest, nt, _TIMES):
        times = min(_TIMES, nt - start)
        for i in range(_TIMES):
            tau[i] = origin + start + min(i, times - 1)
        last: int = none
        while last < columns.size:
            first = last
            width = TILE if first % TILE == 0 else first & -first
            if eta is not None:
                width = _even_eta(eta, first, width, start, _ETA_RANGE / tau[-1], nodes)
            last, uniform = _cut_tile(slowness, first, width, start, limit, nodes, shares)
            for j in range(last - first):
                for i in range(_TIMES):
                    tile[j * _TIMES + i] = image[first + j, start + i] if i < times else 0
            low, high = (
                min(columns[first], columns[last - 1]),
                max(columns[first], columns[last - 1]),
            )
            farthest = min(max(high, count - 1 - low), weights.size - 1)
            for distance in range(max(0, low - count + 1, -high), farthest + 1):
                legs = np.float32(distance - offset), np.float32(distance + offset)
                scales = np.float32(origin), np.float32(per_slope), np.float32(weights[distance])
                if not _fit_curves(tau, nodes, eta, legs, scales, uniform, length, curves):
                    break
                if uniform:
                    _taps(curves, shares, none, levels, length, index, lower, upper)
                for j in range(first, last):
                    left, right, at = (
                        columns[j] - distance,
                        columns[j] + distance,
                        (j - first) * _TIMES,
                    )
                    has_left, has_right = 0 <= left < count, distance > 0 and 0 <= right < count
                    if not (has_left or has_right):
                        continue
                    if not uniform:
                        _taps(curves, shares, at, levels, length, index, lower, upper)
                    one = (left if has_left else right) * levels * length
                    other = right * levels * length
                    if spread:
                        _spread(tile, at, bank, one, index, lower, upper)
                        if has_left and has_right:
                            _spread(tile, at, bank, other, index, lower, upper)
                    elif has_left and has_right:
                        for i in range(0, _TIMES, PLACES):
                            add_pairs(tile, at, bank, (one, other), index, lower, upper, i)
                    else:
                        for i in range(0, _TIMES, PLACES):
                            add_pairs(tile, at, bank, (one,), index, lower, upper, i)
            for j in range(0 if spread else last - first):
                for i in range(times):
                    image[first + j, start + i] = tile[j * _TIMES + i]


@kernel
def _even_eta(
    eta: np.ndarray, first: int, width: int, start: int, limit: float, nodes: np.ndarray
) -> int:
    """Halve the ``width`` until η is even enough across it, and put that η last in ``nodes``."""
    while True:
        widest = 0.0
        for i in range(_TIMES):
            time = min(start + i, eta.shape[1] - 1)
            low = high = eta[first, time]
            for j in range(first, min(first + width, len(eta))):
                low, high = min(low, eta[j, time]), max(high, eta[j, time])
            nodes[3 * _TIMES + i], widest = (low + high) / 2, max(widest, high - low)
        if widest <= limit:
            return width
        width //= 2


@kernel
def _cut_tile(
    slowness: np.ndarray,
    first: int,
    width: int,
    start: int,
    limit: float,
    nodes: np.ndarray,
    shares: np.ndarray,
) -> tuple[int, bool]:
    """The end of the tile of at most ``width`` from ``first``, and whether it has one slowness.

    ``nodes`` get its least, middle and greatest slowness at each time, and ``shares`` where each
    column's lies between them, from −1 to 1. No tile crosses a multiple of ``TILE``.
    """
    nt = slowness.shape[1]
    while True:
        last, widest = min(first + width, len(slowness)), 0.0
        for i in range(_TIMES):
            time = min(start + i, nt - 1)
            low = high = slowness[first, time]
            for j in range(first, last):
                low, high = min(low, slowness[j, time]), max(high, slowness[j, time])
            nodes[i], nodes[_TIMES + i], nodes[2 * _TIMES + i] = low, (low + high) / 2, high
            widest = max(widest, (high - low) / (high + low))
        if widest <= limit:
            break
        # Two columns cost less one by one.
        width = width // 2 if width > 4 else 1
    uniform = widest < 3e-7
    for i in range(_TIMES):
        low, high = nodes[i], nodes[2 * _TIMES + i]
        for j in range(first, last):
            share = 2 * (slowness[j, min(start + i, nt - 1)] - low) / max(high - low, 1e-30) - 1
            shares[(j - first) * _TIMES + i] = 0 if uniform else share
    return last, uniform


@kernel
def _fit_curves(
    tau: np.ndarray,
    nodes: np.ndarray,
    eta: np.ndarray | None,
    legs: tuple[Any, Any],
    scales: tuple[Any, Any, Any],
    uniform: bool,
    length: int,
    curves: np.ndarray,
) -> bool:
    """The parabolas' constant, linear and square terms; False if all lie after the record."""
    (source, receiver), (origin, per_slope, scale) = legs, scales
    one, half = np.float32(1), np.float32(0.5)
    for node in range(1 if uniform else 3):
        for i in range(_TIMES):
            s, k = nodes[node * _TIMES + i], node * _CURVE + i
            vertical = np.float32(0.25) * tau[i] * tau[i] + np.float32(1e-6)
            ts2 = vertical + source * source * s * s
            tr2 = vertical + receiver * receiver * s * s
            down, up = source, receiver
            if eta is not None:
                ts2, rise = squared_time(vertical, source * source * s * s, nodes[3 * _TIMES + i])
                tr2, other = squared_time(
                    vertical, receiver * receiver * s * s, nodes[3 * _TIMES + i]
                )
                down, up = source * rise, receiver * other
            ts, tr = np.sqrt(ts2), np.sqrt(tr2)
            t = ts + tr
            q = one / np.sqrt(ts * tr * t)
            inverse = q * q * t
            slope = (down * tr + up * ts) * inverse * s * s
            curves[_PLACE + k] = np.float32(FINE) * (t - origin)
            curves[_LEVEL + k] = (slope - one) * per_slope + half
            curves[_WEIGHT + k] = scale * tau[i] * s * (ts2 + tr2) * inverse * q
    live = 0
    for i in range(_TIMES):
        live += curves[_PLACE + i] <= np.float32(length - 2)
    if uniform:
        for k in range(_CURVE, 3 * _CURVE):
            curves[k] = 0
    else:
        for k in range(_CURVE):
            low, middle, high = curves[k], curves[_CURVE + k], curves[2 * _CURVE + k]
            curves[k], curves[_CURVE + k] = middle, half * (high - low)
            curves[2 * _CURVE + k] = half * (high + low) - middle
    return live > 0


@kernel
def _taps(
    curves: np.ndarray,
    shares: np.ndarray,
    at: int,
    levels: int,
    length: int,
    index: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> None:
    """Where each time of a column lies in a trace's bank, and the weights of two samples there."""
    zero, end, top = np.float32(0), np.float32(length - 2), np.float32(levels - 1)
    for i in range(_TIMES):
        share = shares[np.uint64(at + i)]
        place = _parabola(curves, _PLACE + i, share)
        level = np.int32(min(max(_parabola(curves, _LEVEL + i, share), zero), top))
        weight, held = _parabola(curves, _WEIGHT + i, share), min(max(place, zero), end)
        weight, sample = weight if held == place else zero, np.int32(held)
        late = weight * (held - np.float32(sample))
        index[i], lower[i], upper[i] = level * np.int32(length) + sample, weight - late, late


@kernel
def _parabola(curves: np.ndarray, k: int, share: Any) -> Any:
    return curves[k] + share * (curves[_CURVE + k] + share * curves[2 * _CURVE + k])


@kernel
def _spread(
    tile: np.ndarray,
    at: int,
    bank: np.ndarray,
    start: int,
    index: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> None:
    """The adjoint of `add_pairs`, for a whole column of a tile."""
    for n in range(_TIMES):
        # Neighbouring times add to the same samples, and in their own order would wait in turn.
        i = n % 8 * (_TIMES // 8) + n // 8
        k, value = np.uint64(start + index[i]), tile[np.uint64(at + i)]
        early, late = lower[i] * value, upper[i] * value
        bank.flat[k] += early
        bank.flat[k + np.uint64(1)] += late

"""An in-place FFT of eight wavefields at once, for use inside kernels.

Extrapolation and continuation spend their time in short transforms, which a library runs one call
and one frequency at a time. The spectrum is only multiplied and transformed back, so it stays
in digit-reversed order, and neither direction is scaled.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.compute._lanes import load, store, times_i

_SIN_60 = 0.75**0.5


def fast_size(least: int) -> int:
    """The smallest length 2ᵃ3ᵇ that holds ``least`` samples."""
    return min(3**b << (-(-least // 3**b) - 1).bit_length() for b in range(5))


def plan(shape: Sequence[int]) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Stages, twiddles and each axis's frequencies (cycles per sample) for a C-ordered array.

    A stage is (radix, distance between the legs, first row of its twiddles).
    """
    stages, twiddles, frequencies = [], [np.ones((1, 5))], []
    for axis, size in enumerate(shape):
        stride, length, order = int(np.prod(shape[axis + 1 :])), size, np.zeros(1, int)
        for radix in _radices(size):
            order = (order[:, None] + size // length * np.arange(radix)).ravel()
            turns = np.arange(length // radix).repeat(stride) / length
            stages.append((radix, turns.size, sum(map(len, twiddles))))
            twiddles.append(np.exp(-2j * np.pi * np.outer(turns, range(1, 6))))
            length //= radix
        frequencies.append(np.fft.fftfreq(size)[order])
    table = np.array(stages, np.int64).reshape(-1, 3)
    return table, np.concatenate(twiddles).astype(np.complex64), frequencies


def _radices(size: int) -> list[int]:
    """Factors that make few passes over the data. Radix 8 would not fit in 16 registers."""
    twos = (size & -size).bit_length() - 1
    threes = round(math.log(size >> twos, 3))
    sixes = min(twos, threes)
    if sixes and (twos - sixes) % 2:
        sixes -= 1
    fours, lone = divmod(twos - sixes, 2)
    return [3] * (threes - sixes) + [6] * sixes + [2] * lone + [4] * fours


@kernel
def forward(u: np.ndarray, stages: np.ndarray, twiddles: np.ndarray) -> None:
    """Decimation in frequency, on rows of lanes."""
    for stage in range(len(stages)):
        radix, m, w = stages[stage, 0], stages[stage, 1], twiddles[stages[stage, 2] :]
        if radix == 4 and m == 1:
            for i in range(0, len(u), 4):
                a, b, c, d = _four(load(u, i), load(u, i + 1), load(u, i + 2), load(u, i + 3))
                _store_four(u, i, 1, a, b, c, d)
            continue
        for base in range(0, len(u), radix * m):
            if radix == 4:
                for j in range(m):
                    i = base + j
                    c, d = load(u, i + 2 * m), load(u, i + 3 * m)
                    a, b, c, d = _four(load(u, i), load(u, i + m), c, d)
                    _store_four(u, i, m, a, b * w[j, 0], c * w[j, 1], d * w[j, 2])
            elif radix == 6:
                # As 2 and 3 have no common factor, no twiddles come between them.
                for j in range(m):
                    i = base + j
                    a, b, c = _three(load(u, i), load(u, i + 2 * m), load(u, i + 4 * m))
                    d, e, f = _three(load(u, i + 3 * m), load(u, i + 5 * m), load(u, i + m))
                    store(u, i, a + d)
                    store(u, i + 3 * m, (a - d) * w[j, 2])
                    store(u, i + m, (b - e) * w[j, 0])
                    store(u, i + 4 * m, (b + e) * w[j, 3])
                    store(u, i + 2 * m, (c + f) * w[j, 1])
                    store(u, i + 5 * m, (c - f) * w[j, 4])
            elif radix == 3:
                for j in range(m):
                    i = base + j
                    a, b, c = _three(load(u, i), load(u, i + m), load(u, i + 2 * m))
                    store(u, i, a)
                    store(u, i + m, b * w[j, 0])
                    store(u, i + 2 * m, c * w[j, 1])
            else:
                for j in range(m):
                    a, b = load(u, base + j), load(u, base + j + m)
                    store(u, base + j, a + b)
                    store(u, base + j + m, (a - b) * w[j, 0])


@kernel
def backward(u: np.ndarray, stages: np.ndarray, twiddles: np.ndarray) -> None:
    """The adjoint of `forward`, given the conjugates of its twiddles.

    An inverse butterfly is a forward one with its outputs after the first in reverse order.
    """
    for stage in range(len(stages) - 1, -1, -1):
        radix, m, w = stages[stage, 0], stages[stage, 1], twiddles[stages[stage, 2] :]
        if radix == 4 and m == 1:
            for i in range(0, len(u), 4):
                a, b, c, d = _four(load(u, i), load(u, i + 1), load(u, i + 2), load(u, i + 3))
                _store_four(u, i, 1, a, d, c, b)
            continue
        for base in range(0, len(u), radix * m):
            if radix == 4:
                for j in range(m):
                    i = base + j
                    c, d = load(u, i + 2 * m) * w[j, 1], load(u, i + 3 * m) * w[j, 2]
                    a, b, c, d = _four(load(u, i), load(u, i + m) * w[j, 0], c, d)
                    _store_four(u, i, m, a, d, c, b)
            elif radix == 6:
                for j in range(m):
                    i = base + j
                    b, c = load(u, i + 2 * m) * w[j, 1], load(u, i + 4 * m) * w[j, 3]
                    a, c, b = _three(load(u, i), b, c)
                    e, f = load(u, i + 5 * m) * w[j, 4], load(u, i + m) * w[j, 0]
                    d, f, e = _three(load(u, i + 3 * m) * w[j, 2], e, f)
                    _store_four(u, i, m, a + d, b - e, c + f, a - d)
                    store(u, i + 4 * m, b + e)
                    store(u, i + 5 * m, c - f)
            elif radix == 3:
                for j in range(m):
                    i = base + j
                    b, c = load(u, i + m) * w[j, 0], load(u, i + 2 * m) * w[j, 1]
                    a, b, c = _three(load(u, i), b, c)
                    store(u, i, a)
                    store(u, i + m, c)
                    store(u, i + 2 * m, b)
            else:
                for j in range(m):
                    a, b = load(u, base + j), load(u, base + j + m) * w[j, 0]
                    store(u, base + j, a + b)
                    store(u, base + j + m, a - b)


@kernel
def backward_product(
    u: np.ndarray, a: np.ndarray, b: np.ndarray, stages: np.ndarray, twiddles: np.ndarray
) -> None:
    """Set ``u`` to `backward` of ``a`` times ``b``, in one pass fewer. It may be ``a`` itself."""
    left = len(stages)
    if left and stages[left - 1, 0] == 4:
        left -= 1
        for i in range(0, len(u), 4):
            p, q = load(a, i) * load(b, i), load(a, i + 1) * load(b, i + 1)
            r, s = load(a, i + 2) * load(b, i + 2), load(a, i + 3) * load(b, i + 3)
            p, q, r, s = _four(p, q, r, s)
            _store_four(u, i, 1, p, s, r, q)
    else:
        for i in range(len(u)):
            store(u, i, load(a, i) * load(b, i))
    backward(u, stages[:left], twiddles)


@kernel
def _four(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any, Any, Any]:
    a, b, c, d = a + c, b + d, a - c, times_i(b - d)
    return a + b, c - d, a - b, c + d


@kernel
def _three(a: Any, b: Any, c: Any) -> tuple[Any, Any, Any]:
    middle, turn = a - (b + c) * 0.5, times_i(b - c) * _SIN_60
    return a + (b + c), middle - turn, middle + turn


@kernel
def _store_four(u: np.ndarray, i: int, m: int, a: Any, b: Any, c: Any, d: Any) -> None:
    store(u, i, a)
    store(u, i + m, b)
    store(u, i + 2 * m, c)
    store(u, i + 3 * m, d)

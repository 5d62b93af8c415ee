"""Compiled loops of exact prestack continuation."""

import numpy as np

from imagewave.core._kernel import kernel
from imagewave.core._lanes import load, store
from imagewave.core._simd import two_dots

# The spectral interpolator has 4 taps, tabulated at this many fractions of a sample.
FRACTIONS = 256
# Undoing a migration amplifies by 1/cos(dip); dips fade out between these two gains.
_GAIN_KEPT, _GAIN_GONE = 3.3, 5.0
# The interpolator, the output frequencies, a factor for each, and the highest frequency to read.
Plan = tuple[np.ndarray, np.ndarray, np.ndarray, float]


@kernel
def resample(source: np.ndarray, first: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """out[i] += Σⱼ weights[i, j] source[first[i] + j], for rows of LANES complex numbers.

    The number of weights is even, and a negative ``first`` skips the row.
    """
    # Real weights treat all 16 floats of a row alike, so their order within it does not matter.
    rows, sums = source.view(np.float32), out.view(np.float32)
    for i in range(first.size):
        if first[i] >= 0:
            total = load(sums, i)
            for pair in range(weights.shape[1] // 2):
                j, row = 2 * pair, first[i] + 2 * pair
                both = load(rows, row) * weights[i, j] + load(rows, row + 1) * weights[i, j + 1]
                total = total + both
            store(sums, i, total)


@kernel
def _locate(
    omega: np.ndarray,
    limits: tuple[float, float, float, float],
    cells: np.ndarray,
    parts: np.ndarray,
) -> None:
    """The table's row, column and fraction for each frequency, and the weights of four rows."""
    migration, dip, slowness, top = limits
    shift, tilt, scale = np.float32(migration), np.float32(dip), np.float32(slowness)
    zero, one, two = np.float32(0), np.float32(1), np.float32(2)
    highest, half, sixth = np.float32(top * top), np.float32(1 / 2), np.float32(1 / 6)
    for j in range(omega.size):
        wanted = omega[j] * omega[j] + shift
        square = min(max(wanted, np.float32(1e-12)), highest)
        place = np.sqrt(square)
        inverse = one / place
        gain = omega[j] * inverse if (wanted > tilt) & (wanted <= highest) else zero
        fade = (np.float32(_GAIN_GONE) - gain) * np.float32(1 / (_GAIN_GONE - _GAIN_KEPT))
        gain *= min(max(fade, zero), one)
        level = scale * np.sqrt(max(one - tilt * inverse * inverse, zero))
        row, column = np.int32(level), np.int32(place)
        cells[0, j], cells[1, j] = row, column
        cells[2, j] = np.int32((place - np.float32(column)) * np.float32(FRACTIONS) + half)
        # Cubic Lagrange interpolation.
        u = level - np.float32(row)
        inner, outer = gain * u * (u - one) * sixth, gain * (u + one) * (u - two) * half
        parts[0, j], parts[1, j] = inner * (two - u), outer * (u - one)
        parts[2, j], parts[3, j] = -outer * u, inner * (u + one)


@kernel
def remap(
    table: np.ndarray,
    plan: Plan,
    migrations: np.ndarray,
    dips: np.ndarray,
    slownesses: np.ndarray,
    spectra: np.ndarray,
    pair: tuple[int, int],
) -> None:
    """Stolt's change of frequency and Fowler's change of slowness, for one wavenumber.

    ``table`` holds spectra (slowness, frequency) with zero frequency in the middle, and all
    frequencies are in its samples. For each velocity v, the output at ±ω′ is the table at
    ω = √(ω′² + migrations[v]) on the row slownesses[v] × √(1 − dips[v]/ω²), times ω′/ω and the
    plan's factor. It goes to ``spectra`` (v, k, ω′) at the ``pair`` of wavenumbers k and −k.
    """
    taps, omega, factor, top = plan
    rows, length = table.shape
    flat, stride, last = table.view(np.float32).ravel(), 2 * length, rows - 1
    cells, parts = np.empty((3, omega.size), np.int32), np.empty((4, omega.size), np.float32)
    for v in range(migrations.size):
        _locate(omega, (migrations[v], dips[v], slownesses[v], top), cells, parts)
        positive, negative = spectra[v, pair[0]], spectra[v, pair[1]]
        for j in range(omega.size):
            weights = parts[0, j], parts[1, j], parts[2, j], parts[3, j]
            row, column, tap = cells[0, j], cells[1, j], 32 * cells[2, j]
            # The table is even in slowness, which supplies the row before the first.
            a, b = min(abs(row - 1), last) * stride, row * stride
            c, d = min(row + 1, last) * stride, min(row + 2, last) * stride
            m = length + 2 * (column - 1)
            real, imag = two_dots(flat, (a + m, b + m, c + m, d + m), weights, taps, tap)
            positive[j] = factor[j] * complex(real, imag)
            m = length - 2 * (column + 2)
            real, imag = two_dots(flat, (a + m, b + m, c + m, d + m), weights, taps, tap + 16)
            negative[j] = factor[j] * complex(real, imag)

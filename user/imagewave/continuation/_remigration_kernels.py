"""Compiled loops of exact prestack continuation."""

import numpy as np

from imagewave.core._kernel import kernel

# Complex traces are resampled this many at a time: a cache line, and a whole SIMD register or two.
LANES = 8
_FLOATS = 2 * LANES
# The spectral interpolator has 4 taps, tabulated at this many fractions of a sample.
FRACTIONS = 1024
# Undoing a migration amplifies by 1/cos(dip); dips fade out between these two gains.
_GAIN_KEPT, _GAIN_GONE = 3.3, 5.0

# The interpolator, the output frequencies, a factor for each, and the highest frequency to read.
Plan = tuple[np.ndarray, np.ndarray, np.ndarray, float]


@kernel
def resample(source: np.ndarray, first: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """out[i] += Σⱼ weights[i, j] source[first[i] + j], for rows of 2 × LANES floats.

    A negative ``first`` skips the row.
    """
    taps = weights.shape[1]
    total = np.empty(_FLOATS, np.float32)
    for i in range(first.size):
        if first[i] < 0:
            continue
        row = np.uint64(first[i])
        for c in range(out.shape[1]):
            total[c] = out[i, c]
        for j in range(taps):
            weight = weights[i, j]
            for c in range(out.shape[1]):
                total[c] += weight * source[row + np.uint64(j), c]
        for c in range(out.shape[1]):
            out[i, c] = total[c]


@kernel
def remap(
    table: np.ndarray,
    plan: Plan,
    migration: float,
    dip: float,
    slowness: float,
    positive: np.ndarray,
    negative: np.ndarray,
) -> None:
    """Stolt's change of frequency and Fowler's change of slowness, for one wavenumber.

    ``table`` holds spectra (slowness, frequency), and all frequencies are in its samples. The
    output at ±``omega`` is the table at ω = √(omega² + migration), times omega/ω and ``factor``,
    on the row slowness × √(1 − dip/ω²). ``negative`` is conjugated, which makes it the positive
    frequencies of the opposite wavenumber.
    """
    taps, omega, factor, top = plan
    rows, length = table.shape
    one, half, sixth = np.float32(1), np.float32(0.5), np.float32(1 / 6)
    shift, tilt, row_scale = np.float32(migration), np.float32(dip), np.float32(slowness)
    for j in range(omega.size):
        positive[j] = negative[j] = 0
        square = omega[j] * omega[j] + shift
        if square <= tilt or square > top * top:
            continue
        place = np.sqrt(square)
        gain = omega[j] / place
        if gain > _GAIN_KEPT:
            gain *= np.float32(max(0.0, (_GAIN_GONE - gain) / (_GAIN_GONE - _GAIN_KEPT)))
        column = int(place)
        fraction = int((place - np.float32(column)) * np.float32(FRACTIONS) + half)
        level = row_scale * np.sqrt(one - tilt / square)
        row = int(level)
        u = level - np.float32(row)
        # Cubic Lagrange weights. The table is even in slowness, which supplies row −1.
        w0, w3 = -u * (u - one) * (u - one - one) * sixth, (u + one) * u * (u - one) * sixth
        w1, w2 = (
            (u + one) * (u - one) * (u - one - one) * half,
            -(u + one) * u * (u - one - one) * half,
        )
        r0, r1 = np.uint64(min(abs(row - 1), rows - 1)), np.uint64(row)
        r2, r3 = np.uint64(min(row + 1, rows - 1)), np.uint64(min(row + 2, rows - 1))
        up, down = np.complex64(0), np.complex64(0)
        for tap in range(4):
            m = column - 1 + tap
            p, n = np.uint64(m if m >= 0 else m + length), np.uint64(length - m if m > 0 else -m)
            a, b, c, d = table[r0, p], table[r1, p], table[r2, p], table[r3, p]
            up += taps[fraction, tap] * complex(
                w0 * a.real + w1 * b.real + w2 * c.real + w3 * d.real,
                w0 * a.imag + w1 * b.imag + w2 * c.imag + w3 * d.imag,
            )
            a, b, c, d = table[r0, n], table[r1, n], table[r2, n], table[r3, n]
            down += taps[fraction, tap] * complex(
                w0 * a.real + w1 * b.real + w2 * c.real + w3 * d.real,
                -(w0 * a.imag + w1 * b.imag + w2 * c.imag + w3 * d.imag),
            )
        scale = complex(gain * factor[j].real, gain * factor[j].imag)
        positive[j], negative[j] = up * scale, down * scale


@kernel
def remap_scan(
    table: np.ndarray,
    plan: Plan,
    migrations: np.ndarray,
    dips: np.ndarray,
    slownesses: np.ndarray,
    spectra: np.ndarray,
    pair: tuple[int, int],
) -> None:
    """`remap` at every velocity, into a ``pair`` of opposite wavenumbers of spectra (v, k, ω)."""
    for j in range(migrations.size):
        positive, negative = spectra[j, pair[0]], spectra[j, pair[1]]
        remap(table, plan, migrations[j], dips[j], slownesses[j], positive, negative)

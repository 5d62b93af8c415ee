"""The sparse parabolic Radon transform of one gather, at eight frequencies at a time.

Trace h at the frequency f is Σ_q m_q exp(−2πi f x_h c_q), for its squared relative offset x_h and
evenly spaced curvatures c_q. Along q that is a progression, so no matrix of it is stored.
"""

import numpy as np

from imagewave.compute._fourier import fast_length, phasor
from imagewave.compute._kernel import kernel
from imagewave.compute._lanes import LANES, conjugate, filled, from_rows, load, store, to_rows
from imagewave.compute._rows import ROW

_REWEIGHTINGS = 3
# The noise of a gather, as a part of its power.
_DAMPING = 0.02
# Each parabola keeps this part of the strongest one's size, so that it can return: a judgement.
_LEAST_SIZE = 0.02
# The normal matrix is read from a table with so many entries for each parabola, which leaves under
# 0.1% of error in the fit. Linear interpolation keeps the matrix positive definite.
_FINE = 256


class Parabolas:
    """For traces at the ``squares`` x, and two or more evenly spaced ``curvatures``."""

    def __init__(self, frequency: np.ndarray, squares: np.ndarray, curvatures: np.ndarray) -> None:
        self._size, self._count = frequency.size, curvatures.size
        cycles = _in_lanes(np.outer(squares, frequency))
        self._turns = np.ascontiguousarray(cycles * (curvatures[1] - curvatures[0]))
        self._first = phasor(-2 * np.pi * cycles * curvatures[0])
        self._steps = np.ascontiguousarray(to_rows(phasor(-2 * np.pi * self._turns)))

    def fit(self, spectra: np.ndarray) -> np.ndarray:
        """Spectra (h, f) to parabolas (q, f), by m = Q Lᴴ (L Q Lᴴ + μI)⁻¹ d.

        Q, the power of each parabola, is shared by all frequencies, so that the low ones keep the
        high ones from aliasing (Sacchi and Ulrych, 1995).
        """
        data = np.ascontiguousarray(to_rows(_in_lanes(spectra) * self._first.conj()))
        model, power = np.empty((len(data), self._count, ROW), np.float32), np.ones(self._count)
        for _ in range(_REWEIGHTINGS):
            power /= power.sum()
            table = np.fft.fft(power, fast_length(_FINE * self._count)).astype(np.complex64)
            _solve(self._turns, self._steps, np.append(table, table[:2]), data, model)
            model *= power[:, None].astype(np.float32)
            size = np.sqrt(np.einsum("gqk,gqk->q", model, model, dtype=float))
            power = size + _LEAST_SIZE * size.max() + 1e-30
        return self._out_of_lanes(from_rows(model))

    def spectra(self, model: np.ndarray) -> np.ndarray:
        """Parabolas (q, f) to spectra (h, f)."""
        data = np.empty_like(self._steps)
        _sum(self._steps, np.ascontiguousarray(to_rows(_in_lanes(model))), data)
        return self._out_of_lanes(from_rows(data) * self._first)

    def _out_of_lanes(self, values: np.ndarray) -> np.ndarray:
        return values.swapaxes(0, 1).reshape(values.shape[1], -1)[:, : self._size]


def _in_lanes(values: np.ndarray) -> np.ndarray:
    """(n, f) to (group, n, lane)."""
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % LANES)))
    return padded.reshape(len(values), -1, LANES).swapaxes(0, 1)


@kernel
def _solve(
    turns: np.ndarray, steps: np.ndarray, table: np.ndarray, data: np.ndarray, model: np.ndarray
) -> None:
    """Lᴴ (L Q Lᴴ + μI)⁻¹ d, by Cholesky's factors.

    An entry of L Q Lᴴ depends only on the difference of two traces' ``turns``, and is the Fourier
    transform of Q there. ``table`` holds a period of that, and two more entries.
    """
    size, count, period = data.shape[1], model.shape[1], table.size - 2
    lower, x = np.empty((size * size, ROW), np.float32), np.empty((size, ROW), np.float32)
    for group in range(len(data)):
        for i in range(size):
            for j in range(i + 1):
                for lane in range(LANES):
                    turn = turns[group, i, lane] - turns[group, j, lane]
                    place = (turn - np.floor(turn)) * period
                    below = np.uint64(place)
                    low, high = table[below], table[below + np.uint64(1)]
                    part = np.float32(place - below)
                    lower[i * size + j, lane] = low.real + (high.real - low.real) * part
                    lower[i * size + j, LANES + lane] = low.imag + (high.imag - low.imag) * part
        for i in range(size):
            row, rest = i * size, load(data, group * size + i)
            for j in range(i + 1):
                total = load(lower, row + j)
                for k in range(j):
                    total = total - load(lower, row + k) * conjugate(load(lower, j * size + k))
                if j < i:
                    total = total * load(lower, j * size + j)
                    rest = rest - total * load(x, j)
                store(lower, row + j, total)
            # The diagonal holds its reciprocal.
            for lane in range(LANES):
                lower[row + i, lane] = 1 / np.sqrt(lower[row + i, lane] + _DAMPING)
                lower[row + i, LANES + lane] = 0
            store(x, i, rest * load(lower, row + i))
        for i in range(size - 1, -1, -1):
            value = load(x, i) * load(lower, i * size + i)
            store(x, i, value)
            for k in range(i):
                store(x, k, load(x, k) - conjugate(load(lower, i * size + k)) * value)
        for q in range(count):
            total = filled(0.0)
            for i in range(size):
                total = total + load(x, i)
                store(x, i, load(x, i) * conjugate(load(steps, group * size + i)))
            store(model, group * count + q, total)


@kernel
def _sum(steps: np.ndarray, model: np.ndarray, data: np.ndarray) -> None:
    """Σ_q model × step^q for each trace, by Horner's rule."""
    size, count = data.shape[1], model.shape[1]
    for group in range(len(data)):
        for i in range(group * size, group * size + size):
            total = filled(0.0)
            for q in range(count - 1, -1, -1):
                total = total * load(steps, i) + load(model, group * count + q)
            store(data, i, total)

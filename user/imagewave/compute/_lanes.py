"""Eight complex numbers as one value in a kernel, so that eight frequencies travel together.

The compiler will not vectorise an FFT butterfly by itself, since it cannot tell that the legs do
not overlap. With this type a kernel reads as scalar code and compiles to vector instructions on
any processor. In memory a value is a row of 16 float32: the real parts, then the imaginary ones.

Values take ``+``, ``-`` and ``*``; the right side of a product may be a real or complex number.
The functions with no body here exist only in kernels, and `_lanes_llvm` implements them. Nothing
is checked against bounds.
"""

from typing import Any

import numpy as np

LANES = 8
Lanes = Any


def to_rows(values: np.ndarray) -> np.ndarray:
    """Complex (..., 8) as the float32 (..., 16) that `load` reads."""
    return np.concatenate([values.real, values.imag], axis=-1, dtype=np.float32)


def from_rows(rows: np.ndarray) -> np.ndarray:
    """The inverse of `to_rows`."""
    return rows[..., :LANES] + 1j * rows[..., LANES:]


def load(rows: np.ndarray, index: Any) -> Lanes:
    """Row ``index`` of a C-contiguous float32 array (..., 16), counted through all its axes."""


def store(rows: np.ndarray, index: Any, value: Lanes) -> None:
    """Write what `load` reads."""


def filled(number: Any) -> Lanes:
    """A real number in every lane."""


def conjugate(value: Lanes) -> Lanes:
    """The complex conjugate."""


def times_i(value: Lanes) -> Lanes:
    """The product with i."""


def real_sum(value: Lanes) -> Any:
    """The sum of the real parts."""


def phasor(value: Lanes) -> Lanes:
    """exp(2πi Re value), to 1e-6."""


def transpose(
    source: np.ndarray, start: Any, stride: Any, target: np.ndarray, to: Any, step: Any
) -> None:
    """target[to + i·step + j] = source[start + j·stride + i] for i, j < 8, counting floats."""


def look_up(
    table: np.ndarray, starts: Any, weights: Any, taps: np.ndarray, k: Any, out: np.ndarray, to: Any
) -> None:
    """Interpolate in a table whose entries are pairs of complex numbers, counting floats.

    out[to : +4] = Σᵣ weights[r] Σₙ tapₙ × table[starts[r] + 4n : +4] for n < 4, where ``starts``
    and ``weights`` are tuples, and taps[k : +8] holds the taps in the order 0, 2, 1, 3.
    Complex numbers are stored as NumPy stores them.
    """

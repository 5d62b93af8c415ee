"""The Cholesky factor of a banded matrix, in dense blocks as wide as the band.

LAPACK's banded solves take one right-hand side at a time, and here there is one for each pick.
"""

from collections.abc import Iterable

import numpy as np


class BandedFactor:
    """R of the positive definite A = RᵀR, with R upper triangular.

    A is block tridiagonal. Each of its ``strips`` is a block of the diagonal, with the next one to
    its right if there is one. ``log_determinant`` is that of R.
    """

    def __init__(self, strips: Iterable[np.ndarray]) -> None:
        from scipy.linalg import cholesky, solve_triangular

        self._blocks: list[tuple[slice, np.ndarray, np.ndarray]] = []
        self.size, self.log_determinant, taken = 0, 0.0, np.zeros(())
        for strip in strips:
            count = len(strip)
            upper = cholesky(strip[:, :count] - taken)
            link = solve_triangular(upper, strip[:, count:], trans="T")
            taken = link.T @ link
            self._blocks.append((slice(self.size, self.size + count), upper, link))
            self.size += count
            self.log_determinant += float(np.log(upper.diagonal()).sum())

    def forward(self, values: np.ndarray) -> np.ndarray:
        """R⁻ᵀ times ``values`` (size,) or (size, n)."""
        from scipy.linalg import solve_triangular

        result = values.astype(float)
        for own, upper, link in self._blocks:
            result[own] = solve_triangular(upper, result[own], trans="T")
            result[own.stop : own.stop + link.shape[1]] -= link.T @ result[own]
        return result

    def backward(self, values: np.ndarray) -> np.ndarray:
        """R⁻¹ times ``values``."""
        from scipy.linalg import solve_triangular

        result = values.astype(float)
        for own, upper, link in reversed(self._blocks):
            known = link @ result[own.stop : own.stop + link.shape[1]]
            result[own] = solve_triangular(upper, result[own] - known)
        return result

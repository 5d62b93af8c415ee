"""Solving (W + Σ cₖ DₖᵀDₖ) u = f on a grid of any rank, where Dₖ differences along index k.

Conjugate gradients with a multigrid preconditioner take time and memory in proportion to the
grid. A direct solver fills in far more, and plain iterations crawl across the gaps where W is 0.
"""

from collections.abc import Sequence

import numpy as np

_COARSEST = 100
_DAMPING = 0.8
_MOST_ITERATIONS = 200


class ScreenedPoisson:
    """The system of a positive ``weight`` W and a ``stiffness`` c for each index."""

    def __init__(self, weight: np.ndarray, stiffness: Sequence[float]) -> None:
        self._links = [(k, c) for k, c in enumerate(stiffness) if weight.shape[k] > 1]
        self._diagonal = weight.astype(float)
        for k, c in self._links:
            self._diagonal[_along(k, 1, None)] += c
            self._diagonal[_along(k, None, -1)] += c
        self._coarse = None
        if weight.size <= _COARSEST:
            units = np.eye(weight.size).reshape(*weight.shape, -1)
            matrix = self._less_neighbours(self._diagonal[..., None] * units, units)
            self._inverse = np.linalg.inv(matrix.reshape(weight.size, -1))
            return
        self._relaxation = (_DAMPING / self._diagonal).astype(np.float32)
        # Relaxation smooths the error only along the stiffest indices, so only those are halved.
        stiffest = max(c for _, c in self._links)
        self._halved = [k for k, c in self._links if c > stiffest / 3]
        growth = 2.0 ** len(self._halved)
        coarse = [c * growth / (4 if k in self._halved else 1) for k, c in enumerate(stiffness)]
        self._coarse = ScreenedPoisson(self._summed(weight), coarse)

    def solve(self, target: np.ndarray, tolerance: float) -> np.ndarray:
        """u for f = ``target``, with errors of about ``tolerance`` at most."""
        solution, residual = np.zeros(target.shape), target.astype(float)
        direction, before = np.zeros(target.shape), 1.0
        for _ in range(_MOST_ITERATIONS):
            work = self._cycle(residual)
            if max(work.max(), -work.min()) <= tolerance:
                return solution + work
            size = np.vdot(residual, work)
            direction *= size / before
            direction += work
            work = self._apply(direction)
            step, before = size / np.vdot(direction, work), size
            residual -= np.multiply(work, step, out=work)
            solution += np.multiply(direction, step, out=work)
            del work
        return solution

    def _apply(self, u: np.ndarray) -> np.ndarray:
        return self._less_neighbours(self._diagonal * u, u)

    def _less_neighbours(self, result: np.ndarray, u: np.ndarray) -> np.ndarray:
        pull = np.empty_like(u)
        for k, c in self._links:
            later, earlier = _along(k, 1, None), _along(k, None, -1)
            np.multiply(u, c, out=pull)
            result[later] -= pull[earlier]
            result[earlier] -= pull[later]
        return result

    def _cycle(self, target: np.ndarray) -> np.ndarray:
        """An approximate solution, by a V-cycle that is symmetric, as conjugate gradients need."""
        if self._coarse is None:
            return (self._inverse @ target.ravel()).reshape(target.shape)
        u = self._relaxation * target
        u += self._repeated(self._coarse._cycle(self._summed(target - self._apply(u))))
        u += (target - self._apply(u)) * self._relaxation
        return u

    def _repeated(self, values: np.ndarray) -> np.ndarray:
        for k in self._halved:
            values = values.repeat(2, k)[_along(k, None, self._diagonal.shape[k])]
        return values

    def _summed(self, values: np.ndarray) -> np.ndarray:
        for k in self._halved:
            odd, values = values[_along(k, 1, None, 2)], values[_along(k, 0, None, 2)].copy()
            values[_along(k, None, odd.shape[k])] += odd
        return values


def _along(index: int, *limits: int | None) -> tuple[slice, ...]:
    return (slice(None),) * index + (slice(*limits),)

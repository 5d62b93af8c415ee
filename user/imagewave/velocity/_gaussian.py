"""A Gaussian process, given noisy values of it (Rasmussen and Williams, 2006, chapters 2 and 5)."""

import numpy as np


def matern(distance: np.ndarray) -> np.ndarray:
    """The correlation of order 3/2, at distances in correlation lengths."""
    scaled = np.sqrt(3) * abs(distance)
    return (1 + scaled) * np.exp(-scaled)


class Posterior:
    """For ``values`` of zero mean, whose ``covariance`` includes their errors.

    ``cost`` is minus the logarithm of their density, but for a constant.
    """

    def __init__(self, covariance: np.ndarray, values: np.ndarray) -> None:
        from scipy.linalg import cholesky, lapack

        factor = cholesky(covariance)
        upper = lapack.dpotri(factor)[0]
        self.inverse = upper + np.triu(upper, 1).T
        self.pull = self.inverse @ values
        self.cost = float(0.5 * values @ self.pull + np.log(factor.diagonal()).sum())

    def left_out(self) -> tuple[np.ndarray, np.ndarray]:
        """By how much all the others miss each value, and the variance of that miss."""
        variance = 1 / self.inverse.diagonal()
        return self.pull * variance, variance

    def predict(self, cross: np.ndarray, own: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Mean and variance of points with the variance ``own`` and the covariances ``cross``."""
        return cross @ self.pull, own - np.sum(cross @ self.inverse * cross, axis=-1)

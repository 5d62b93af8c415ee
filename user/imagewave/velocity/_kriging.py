"""A velocity field, with its error, through scattered picks of known error.

ln v is a Gaussian process: a constant, a trend with time, a smooth variation, and a scatter of each
pick beyond its own error. How large the last three are is not known beforehand, so a few sizes of
each are tried and weighted by how well they explain the picks.
"""

import itertools

import numpy as np

from imagewave.velocity._gaussian import Posterior

# Standard deviations in ln v, with their prior probabilities.
_TRENDS = {0.0: 0.6, 0.05: 0.1, 0.4: 0.3}
_VARIATIONS = {0.0: 0.7, 0.01: 0.1, 0.03: 0.1, 0.12: 0.1}
_SCATTERS = {0.0: 0.6, 0.003: 0.1, 0.01: 0.1, 0.03: 0.1, 0.1: 0.1}
_CORRELATION_LENGTH = 0.35


class Kriging:
    """``places`` (n, 2) are time and position, as parts of the record and of the line.

    ``covariance`` is that of the errors of the ``values``. ``strays`` is the prior density, in
    ln v, of each pick having nothing to do with the velocity.
    """

    def __init__(
        self, places: np.ndarray, values: np.ndarray, covariance: np.ndarray, strays: np.ndarray
    ) -> None:
        self.kept = np.arange(len(values))
        self._level, self._middle = float(np.median(values)), places[:, 0].mean()
        while True:
            self._places = places[self.kept]
            stray = strays[self.kept] * self._solve(
                values[self.kept] - self._level, covariance[np.ix_(self.kept, self.kept)]
            )
            if self.kept.size < 3 or stray.max() < 1 or self.kept.size < 0.6 * len(values):
                break
            self.kept = np.delete(self.kept, stray.argmax())

    def _parts(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The covariances of a unit trend and of a unit variation."""
        distance = ((a[:, None] - b) ** 2).sum(axis=-1) / _CORRELATION_LENGTH**2
        return np.array(
            [np.outer(a[:, 0] - self._middle, b[:, 0] - self._middle), np.exp(-distance / 2)]
        )

    def _solve(self, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Weigh the models; return 1 over the density that the other picks give to each."""
        parts = self._parts(self._places, self._places)
        models, evidence, surprise = [], [], []
        for choice in itertools.product(_TRENDS.items(), _VARIATIONS.items(), _SCATTERS.items()):
            sizes, priors = np.array(choice).T
            covariance = 1 + np.tensordot(sizes[:2] ** 2, parts, 1)
            covariance += errors + (sizes[2] ** 2 + 1e-10) * np.eye(values.size)
            posterior = Posterior(covariance, values)
            models.append((sizes[:2] ** 2, posterior))
            evidence.append(np.log(priors).sum() - posterior.cost)
            # Minus the log density of each pick, as predicted from all the others.
            miss, variance = posterior.left_out()
            surprise.append(0.5 * (miss**2 / variance + np.log(2 * np.pi * variance)))
        odds = np.array(evidence) - np.logaddexp.reduce(evidence)
        likely = np.flatnonzero(odds > odds.max() - 5)
        self._models = [models[k] for k in likely]
        self._weights = np.exp(odds[likely]) / np.exp(odds[likely]).sum()
        without = np.logaddexp.reduce(odds[:, None] + surprise, axis=0)
        return np.exp(np.minimum(without, 200))

    def at(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value and its standard deviation at each place."""
        own = np.array([(places[:, 0] - self._middle) ** 2, np.ones(len(places))])
        return self._estimate(self._parts(places, self._places), own)

    def mean(self) -> tuple[float, float]:
        """The mean of the field over the places of the picks, and its standard deviation."""
        parts = self._parts(self._places, self._places).mean(axis=1, keepdims=True)
        value, error = self._estimate(parts, parts.mean(axis=2))
        return float(value[0]), float(error[0])

    def _estimate(self, cross: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        each = [
            posterior.predict(1 + np.tensordot(sizes, cross, 1), 1 + sizes @ own)
            for sizes, posterior in self._models
        ]
        means, variances = np.swapaxes(each, 0, 1)
        mean = self._weights @ means
        # A mixture's variance is ruled by its unlikely, wide members; its 90% interval is not.
        spread = np.maximum(variances, 1e-10) + (means - mean) ** 2
        return self._level + mean, np.exp(0.5 * self._weights @ np.log(spread))

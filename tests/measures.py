"""Measures that many tests share."""

import numpy as np


def correlation(a, b):
    a, b = np.asarray(a, float).ravel(), np.asarray(b, float).ravel()
    return a @ b / np.sqrt((a @ a) * (b @ b))


def relative_error(found, expected):
    found, expected = np.asarray(found), np.asarray(expected)
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def dot_test(forward, adjoint, shape, seed=0):
    """The relative difference of <Lm, d> and <m, L'd>, for functions of arrays."""
    rng = np.random.default_rng(seed)
    model = rng.standard_normal(shape).astype(np.float32)
    modelled = np.asarray(forward(model), float)
    # With a part along Lm, the products cannot be near zero by chance.
    data = (rng.standard_normal(modelled.shape) + 0.1 * modelled / modelled.std()).astype(
        np.float32
    )
    left, right = np.vdot(modelled, data), np.vdot(model, np.asarray(adjoint(data), float))
    return abs(left - right) / abs(left)

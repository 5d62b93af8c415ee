"""The kernels of the parabolic Radon transform, against its matrices in double precision."""

import numpy as np
import pytest

from imagewave.processing._parabolas import Parabolas


@pytest.mark.parametrize(("offsets", "count"), [(6, 17), (48, 80), (90, 30)])
def test_the_fit_is_that_of_the_dense_equations(offsets, count):
    rng = np.random.default_rng(offsets)
    frequency, curvatures = np.linspace(0.3, 75, 61), -0.06 + 0.013 * np.arange(count)
    squares = rng.uniform(0, 1, offsets) ** 2
    squares[1] = squares[0]
    basis = np.exp(-2j * np.pi * frequency[:, None, None] * np.outer(squares, curvatures))
    adjoint = basis.conj().swapaxes(1, 2)
    noise = rng.normal(size=(61, offsets, 2)) @ [1, 1j]
    data = (basis[..., 4] - 0.5 * basis[..., 12] + 0.3 * noise)[..., None]
    power = np.ones(count)
    for _ in range(3):
        power /= power.sum()
        normal = (basis * power) @ adjoint + 0.02 * np.eye(offsets)
        model = power[:, None] * (adjoint @ np.linalg.solve(normal, data))
        size = np.linalg.norm(model[..., 0], axis=0)
        power = size + 0.02 * size.max()

    parabolas = Parabolas(frequency, squares, curvatures)
    found = parabolas.fit(data[..., 0].T.astype(np.complex64))
    assert np.linalg.norm(found - model[..., 0].T) < 1e-3 * np.linalg.norm(model)
    back = (basis @ model)[..., 0].T
    assert np.linalg.norm(parabolas.spectra(model[..., 0].T) - back) < 1e-4 * np.linalg.norm(back)

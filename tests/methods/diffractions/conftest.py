import numpy as np
import pytest


@pytest.fixture(scope="session")
def moveout():
    """The depth of a migrated diffraction at each x, by brute force: the envelope of isochrons."""

    def depth(x, point, ratio, h):
        m = point[0] + np.linspace(-3, 3, 3001) * point[1]
        legs = np.hypot(m - h - point[0], point[1]) + np.hypot(m + h - point[0], point[1])
        a = ratio * legs / 2
        squares = (a**2 - h**2) * (1 - (x[:, None] - m) ** 2 / a**2)
        best = squares.argmax(1) if ratio < 1 else squares.argmin(1)
        square = squares[np.arange(x.size), best]
        return np.sqrt(np.where((best > 0) & (best < m.size - 1) & (square > 0), square, np.nan))

    return depth

import numpy as np
import pytest

from imagewave import Grid
from imagewave.processing._signal import ricker
from imagewave.synthetic._gradient import gradient_time


@pytest.fixture(scope="session")
def diffractions():
    """Zero-offset data on the exact traveltimes of points in v = v0 + gx·x + gz·z."""

    def make(time, line, points, v0, gx, gz):
        data = 0
        for x, z in points:
            distance = np.hypot(line.values - x, z)[:, None]
            ends = v0 + gx * line.values[:, None], v0 + gx * x + gz * z
            arrival = 2 * gradient_time(distance, *ends, np.hypot(gx, gz))
            data = data + (z / distance) ** 1.5 * ricker(time.values - arrival, 18)
        return Grid(data, (time, line))

    return make

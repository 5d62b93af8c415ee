import numpy as np
import pytest

from imagewave import Axis, Grid
from imagewave.operators.migration._traveltimes import traveltime_tables
from imagewave.synthetic._gradient import gradient_time


def speed(z, x):
    return 2000 + 0.4 * x + 0.4 * z


def model(depth, lateral, length=1.0, time=1.0):
    values = speed(depth.values, lateral.values[:, None]) * length / time
    axes = [Axis(axis.n, axis.o * length, axis.d * length) for axis in (depth, lateral)]
    return Grid(values.astype(np.float32), axes)


def exact(positions, depth, lateral):
    s, z, x = np.array(positions)[:, None, None], depth.values, lateral.values[:, None]
    return gradient_time(np.hypot(x - s, z), speed(0, s), speed(z, x), np.hypot(0.4, 0.4))


@pytest.mark.parametrize(("length", "time"), [(1, 1), (1e-3, 1), (1e-3, 1e9), (3.28, 1e3)])
def test_times_match_the_analytic_gradient_in_any_units(length, time):
    depth, lateral = Axis(101, 0, 20), Axis(121, 0, 25)
    positions = np.array([0, 1234.5, 1500, 2987])
    found = traveltime_tables(model(depth, lateral, length, time), positions * length) / time
    # Rays to the bottom and the fast side would leave the model.
    error = abs(found - exact(positions, depth, lateral))[:, :-8, :-8]
    assert error.max() < 1e-4


def test_a_coarse_reversed_model_gives_times_on_other_axes():
    depth, lateral = Axis(150, 303, 7), Axis(90, 2500, -21)
    coarse = model(Axis(41, 1930, -50), Axis(61, 3000, -50))
    found = traveltime_tables(coarse, [777.0], (depth, lateral))
    assert abs(found - exact([777.0], depth, lateral)).max() < 2e-4


def test_the_model_extends_to_sources_beyond_it():
    depth, lateral = Axis(30, 100, 10), Axis(1, 50)
    found = traveltime_tables(Grid(np.full((1, 30), 1500, np.float32), (depth, lateral)), [-333.0])
    np.testing.assert_allclose(found[0, 0], np.hypot(383, depth.values) / 1500, rtol=1e-5)

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.processing._signal import ricker
from measures import correlation, dot_test, relative_error

TIME, X = Axis(200, 0, 0.004, unit="s"), Axis(220, 0, 0.01, unit="km")


@pytest.mark.parametrize(
    "axes",
    [
        [Axis(60, 0, 0.004), Axis(21, 0, 0.01)],
        [Axis(45, 0.3013, -0.004), Axis(20, 5, -0.01)],
        [Axis(40, -0.021, 0.004), Axis(9, 0, 0.01), Axis(6, 0, 0.02)],
    ],
)
def test_modelling_is_the_adjoint_of_migration(axes):
    def operator(function):
        return lambda array: function(Grid(array, axes), 2.0)

    shape = [axis.n for axis in reversed(axes)]
    assert dot_test(operator(iw.stolt_demigrate), operator(iw.stolt_migrate), shape) < 1e-5


def test_plane_keeps_its_height_and_phase():
    cos, sin = np.cos(np.radians(20)), np.sin(np.radians(20))
    image = iw.stolt_migrate(iw.plane_data([TIME, X], [(1.1, 0.35, 20)], 2.0, 20), 2.0)
    expected = ricker(TIME.values * cos - 0.35 * cos - (X.values[:, None] - 1.1) * sin, 20)
    assert relative_error(image.data[90:130], expected[90:130]) < 0.01


def test_modelling_agrees_with_kirchhoff_and_is_inverted_by_continuation():
    image = iw.spike_data([TIME, X], [(1.0, 0.3)], 15)
    data = iw.stolt_demigrate(image, 2.0)
    assert correlation(data, iw.demigrate(image, 2.0)) > 0.98
    down = iw.continue_section(image, 2.0, Axis(1, 0), method="chebyshev")
    assert relative_error(data, down.data[:, 0]) < 0.01


def test_point_focuses_in_three_dimensions_with_mixed_units():
    axes = Axis(100, 0, 0.004, unit="s"), Axis(31, 0, 0.015, unit="km"), Axis(25, 0, 20, unit="m")
    y, x = np.ix_(axes[2].values / 1000, axes[1].values)
    arrival = np.sqrt(0.2**2 + (x - 0.21) ** 2 + (y - 0.26) ** 2)
    image = iw.stolt_migrate(Grid(ricker(axes[0].values - arrival[..., None], 15), axes), 2.0)
    energy = (image.data**2).sum(axis=-1)
    assert np.unravel_index(energy.argmax(), energy.shape) == (13, 14)
    assert energy[10:17, 10:19].sum() > 0.8 * energy.sum()


def test_program(shell):
    shell("sfmvaevents nt=90 dt=0.004 nx=40 dx=0.01 spikes=0.2,0.2 > spike.rsf")
    shell("sfmvastolt < spike.rsf v0=2 model=y > data.rsf")
    expected = iw.stolt_demigrate(iw.read_rsf("spike.rsf"), 2.0)
    assert relative_error(iw.read_rsf("data.rsf"), expected) < 1e-6

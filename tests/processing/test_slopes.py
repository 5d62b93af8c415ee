import numpy as np
import pytest
from scipy.io import loadmat

import imagewave as iw
from imagewave import Axis, Grid, InputError
from imagewave.processing._signal import ricker
from measures import correlation

TIME, LINE = Axis(200, 0, 0.004, "Time", "s"), Axis(120, 0, 12.5, "Midpoint", "m")


@pytest.mark.parametrize("samples", [0.3, -1.0, 3.2])
@pytest.mark.parametrize("line", [LINE, Axis(60, 900, -10, unit="ft")])
def test_the_slope_of_a_plane_wave(samples, line):
    slope = samples * TIME.d / line.d
    lag = TIME.values - 0.4 - slope * (line.values[:, None] - line.values.mean())
    wave = Grid(1e-15 * ricker(lag, 22), [TIME, line])
    found = iw.local_slopes(wave)
    on_event = (abs(lag) < 0.02) & (abs(TIME.values - 0.4) < 0.3)
    np.testing.assert_allclose(found.data[on_event], slope, rtol=0.01)
    assert found.unit == f"s/{line.unit}"


def test_slopes_follow_a_curve_through_noise():
    x = LINE.values[:, None]
    lag = TIME.values - 0.4 - 0.05 * np.sin(x / 250)
    found = iw.local_slopes(iw.add_noise(Grid(ricker(lag, 25), [TIME, LINE]), 1, white=True))
    error = (found.data - 2e-4 * np.cos(x / 250))[abs(lag) < 0.01]
    assert error.std() < 1e-5


def test_diffractions_come_out_from_under_strong_reflections(shell):
    weak = iw.diffraction_data([TIME, LINE], [(500, 250), (1000, 400)], 2000, 25).data
    layers = iw.plane_data([TIME, LINE], [(0, z, 6) for z in range(90, 800, 90)], 2000, 25)
    iw.write_rsf("data.rsf", layers.with_data(5 * layers.data + weak))
    shell("sfmvaslopes <data.rsf width=150 >p.rsf; sfmvaseparate <data.rsf slopes=p.rsf >out.rsf")
    assert correlation(iw.read_rsf("data.rsf"), weak) < 0.1
    assert correlation(iw.read_rsf("out.rsf"), weak) > 0.8


def test_silence_one_trace_and_foreign_slopes():
    assert not iw.separate_diffractions(Grid(np.zeros((9, 20)), [Axis(20), Axis(9)])).data.any()
    trace = Grid(np.arange(20.0), [Axis(20)])
    assert not iw.local_slopes(trace).data.any()
    with pytest.raises(InputError, match="axes of the section"):
        iw.separate_diffractions(trace, slopes=Grid(np.zeros(9), [Axis(9)]))


def test_the_public_synthetic_is_separated(public_data):
    content = loadmat(public_data / "seismic/diffr_syn_2d.mat")
    section = Grid(content["data"].T, [Axis(800, 0, 0.004), Axis(501, 0, 0.02)])
    assert correlation(iw.separate_diffractions(section), content["diffr"].T) > 0.9

import numpy as np
import pytest
from scipy.special import hankel2

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.processing._signal import ricker
from measures import correlation, relative_error

AXES = Axis(121, 0, 5, "Depth", "m"), Axis(301, 0, 5, "Distance", "m")
TIME = Axis(200, 0.1, 0.004, "Time", "s")


def model(values):
    return Grid(np.broadcast_to(values, (301, 121)).astype(np.float32), AXES, unit="m/s")


def test_a_weak_step_reflects_as_the_wave_equation_says():
    background = Grid(np.full((2, 2), 2.0), (Axis(2, 0, 0.6, unit="km"),) * 2, unit="km/s")
    layered = model(np.where(AXES[0].values > 302, 2010, 2000))
    offsets = Axis(2, 0, 300)
    found = iw.born_shots(layered, background, TIME, offsets, Axis(1, 600), 15).data[0]
    omega = 2 * np.pi * np.fft.rfftfreq(1024, 0.004)[1:]
    wavelet = np.fft.rfft(ricker(0.004 * np.fft.fftfreq(1024, 1 / 1024), 15))[1:]
    for trace, offset in zip(found, offsets.values, strict=True):
        way = np.hypot(605, offset)
        reflection = 10 / 4010 * (way / 605) ** 2
        green = -0.25j * hankel2(0, omega * way / 2000)
        expected = reflection * np.fft.irfft(np.append(0, wavelet * green))[25:225]
        # The model's base reflects later.
        assert relative_error(trace[:90], expected[:90]) < 0.06


def test_a_diffraction_follows_the_curved_rays_of_a_gradient():
    gradient, (x, z) = 1.5, (900, 400)
    background = model(1500 + gradient * AXES[0].values)
    rough = background.with_data(background.data.copy())
    rough.data[x // 5, z // 5] *= 1.1
    offsets, shots = Axis(3, -100, -200), Axis(2, 700, 200)
    found = iw.born_shots(rough, background, TIME, offsets, shots, 20).data

    def one_way(station):
        squared = (station - x) ** 2 + z**2
        return np.arccosh(1 + gradient**2 * squared / (2 * 1500 * 2100)) / gradient

    source = shots.values[:, None, None]
    lag = TIME.values - one_way(source) - one_way(source + offsets.values[:, None])
    assert correlation(found, ricker(lag + 1e-4, 20) - ricker(lag - 1e-4, 20)) > 0.99


def test_smoothing_has_the_stated_correlation_length():
    slowness = np.full((301, 121), 1 / 2000)
    slowness[150, 60] *= 50
    change = 1 / iw.smooth_model(model(1 / slowness), 50).data - 1 / 2000
    assert change[[160, 150], [60, 70]] / change[150, 60] == pytest.approx(np.exp(-1), rel=0.01)


@pytest.mark.parametrize("offsets", [Axis(8, -100, -25), Axis(8, 110, 30), Axis(9, -100, 25)])
def test_sorted_shots_are_the_midpoint_gathers(offsets):
    shots, plane = Axis(50, 2225, -25), [(1500, 600, 10)]
    records = np.empty((shots.n, offsets.n, TIME.n), np.float32)
    for k, offset in enumerate(offsets.values):
        axes = TIME, Axis(1, offset / 2), Axis(shots.n, shots.o + offset / 2, shots.d)
        records[:, k] = iw.plane_data(axes, plane, 2000, 15).data[:, 0]
    gathers = iw.sort_shots(Grid(records, (TIME, offsets, shots)))
    expected = iw.plane_data(gathers.axes, plane, 2000, 15).data
    assert gathers.axes[1].d > 0
    assert relative_error(gathers.data[14:-14], expected[14:-14]) < 0.005
    assert np.sum(gathers.data**2) == pytest.approx(np.sum(records**2), rel=0.02)
    assert not gathers.data[0].any(axis=-1).all()

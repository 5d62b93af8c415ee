import threading

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, ImagewaveWarning, InputError
from imagewave.compute._blocks import run_blocks, thread_count
from imagewave.core._checks import check_velocity
from imagewave.processing._interpolation import sinc_matrix
from imagewave.processing._signal import dominant_period, ricker, smooth
from imagewave.processing._velocity_field import velocity_field


def test_a_grid_says_when_its_axes_are_in_the_wrong_order():
    with pytest.raises(InputError, match="fastest first"):
        Grid(np.zeros((2, 3)), [Axis(2), Axis(3)])


def test_sinc_interpolation_holds_its_stated_error():
    place = np.random.default_rng(0).uniform(10, 50, 200)
    waves = np.pi * np.linspace(0, 0.7, 30)[:, None]
    found = np.exp(1j * waves * np.arange(60)) @ sinc_matrix(place, 60).T
    assert abs(found - np.exp(1j * waves * place)).max() < 0.005


@pytest.mark.parametrize("radius", [2.5, 90, 1000])
def test_smoothing_is_a_mirrored_triangle(radius):
    data = np.random.default_rng(0).random((3, 150, 2))
    reach = min(int(np.ceil(radius)) - 1, 150)
    taps = radius - abs(np.arange(-reach, reach + 1))
    expected = np.convolve(np.pad(data[1, :, 0], reach, "symmetric"), taps / taps.sum(), "valid")
    assert smooth(data, {1: radius})[1, :, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "keep", [np.s_[3:9,], np.s_[:, 1:3], np.s_[2:3, 0:4, 10:140], np.s_[5:20, 2:3, 149:]]
)
def test_a_part_of_the_smoothing_is_that_part_of_the_whole(keep):
    data, radii = np.random.default_rng(0).random((20, 4, 150)), {-1: 7.5, 0: 4}
    assert smooth(data, radii, keep) == pytest.approx(smooth(data, radii)[keep])


def test_the_dominant_period_withstands_white_noise():
    time = Axis(500, 0, 0.002)
    section = Grid(np.tile(ricker(time.values - 0.5, 25), (200, 1)), [time, Axis(200)])
    noisy = iw.add_noise(section, 3, white=True)
    assert dominant_period(noisy.data, time) == pytest.approx(1 / 25, rel=0.1)


def test_a_velocity_field_is_converted_and_interpolated():
    field = Grid(np.array([1500.0, 2500.0]), [Axis(2, 0, 1000, unit="ms")], unit="m/s")
    found = velocity_field(field, Axis(4, 0, 0.5, unit="s"), Axis(2, unit="km"))
    assert found == pytest.approx(np.tile([1.5, 2, 2.5, 2.5], (2, 1)))


def test_a_slip_of_units_draws_a_warning():
    with pytest.warns(ImagewaveWarning, match="here km/s"):
        check_velocity(2000, "v0", "km/s")


def test_blocks_follow_the_thread_setting_and_do_not_nest(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    together = threading.Barrier(3, timeout=60)

    def work(block):
        together.wait()
        return block, thread_count()

    assert run_blocks(work, range(3)) == [(0, 1), (1, 1), (2, 1)]


def test_threads_do_not_change_a_scan(monkeypatch):
    axes = [Axis(80, 0, 0.004), Axis(2, 0, 0.05), Axis(40, 0, 0.01)]
    data = iw.diffraction_data(axes, [(0.2, 0.2)], 2, 25)
    results = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        gathers = iw.migrate(data, 1.8)
        scans = [iw.scan_gathers(gathers, 1.8, Axis(5, 1.8, 0.1), dmo=dmo) for dmo in (False, True)]
        results.append(np.array([scan.semblance.data for scan in scans]))
    assert results[0] == pytest.approx(results[1], abs=1e-3)

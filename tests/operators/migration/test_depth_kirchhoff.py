import numpy as np
import pytest
from scipy.signal import hilbert

import imagewave as iw
from imagewave import Axis, Grid, InputError
from imagewave.processing._signal import ricker
from measures import correlation, dot_test, relative_error

TIME = Axis(260, 0, 0.004, "Time", "s")
LINE = Axis(101, 0, 15, "Midpoint", "m")
DEPTH = Axis(141, 0, 5, "Depth", "m")
MODEL = iw.GradientModel(diffractors=[(750, 500)], reflectors=[])


def test_the_modelled_reflector_is_a_ricker_wavelet_of_the_stated_height():
    flat = iw.GradientModel(2000, 0, 0, [], [(-500, 2000, 400)]).data(TIME, Axis(1, 750))
    expected = ricker(TIME.values - 0.4, 20) / np.sqrt(800)
    assert relative_error(flat.data[0], expected) < 0.06


@pytest.mark.parametrize("h", [0, 300])
def test_a_flat_reflector_keeps_its_depth_height_and_phase(h):
    data = iw.plane_data((TIME, Axis(1, h), LINE), [(0, 400, 0)], 2000, 20)
    trace = iw.migrate_depth(data, 2000, DEPTH).data[50, 0]
    expected = ricker((np.hypot(DEPTH.values, h) - np.hypot(400, h)) / 1000, 20)
    assert correlation(trace, expected) > 0.99
    assert trace.max() == pytest.approx(1, abs=0.06)


def test_a_diffraction_in_a_gradient_focuses_on_its_point():
    velocity = MODEL.velocity(DEPTH, Axis(150, -350, 15, unit="m"))
    image = iw.migrate_depth(MODEL.data(TIME, LINE, h=300), velocity, h=300)
    i, k = np.unravel_index(abs(hilbert(image.data)).argmax(), image.data.shape)
    assert (LINE.values[i], DEPTH.values[k]) == pytest.approx((750, 500), abs=5)


def test_units_directions_and_full_offsets_change_nothing():
    data, velocity = MODEL.data(TIME, LINE, h=150), MODEL.velocity(DEPTH, LINE)
    expected = iw.migrate_depth(data, velocity, h=150, spacing=30).data
    line = Axis(LINE.n, 1.5, -0.015, unit="km")
    other = Grid(data.data[::-1, None], (Axis(260, 0, 4, unit="ms"), Axis(1, 300, unit="m"), line))
    image = iw.migrate_depth(
        other, velocity, Axis(141, 700, -5, unit="m"), half=False, spacing=0.03
    )
    assert relative_error(image.data[::-1, 0, ::-1], expected) < 0.02


def test_antialiasing_quiets_a_coarsely_sampled_reflector():
    data = iw.plane_data((TIME, Axis(41, 0, 60)), [(0, 600, 0)], 2000, 30)
    trace = iw.migrate_depth(data, 2000, DEPTH).data[20]
    assert abs(trace[:100]).max() < 0.1 * abs(trace).max()


@pytest.mark.parametrize("varying", [False, True])
def test_modelling_is_the_adjoint(varying):
    time, depth = Axis(90, 0.1, 0.004), Axis(40, 50, 10)
    lateral = Axis(2, 0, 120), Axis(37, 900, -20)
    velocity = MODEL.velocity(depth, lateral[1]) if varying else 2000
    mismatch = dot_test(
        lambda m: iw.demigrate_depth(Grid(m, (depth, *lateral)), velocity, time, aperture=400),
        lambda d: iw.migrate_depth(Grid(d, (time, *lateral)), velocity, depth, aperture=400),
        (37, 2, 40),
    )
    assert mismatch < 1e-4


def test_one_blank_trace_migrates_to_the_default_depths():
    image = iw.migrate_depth(Grid(np.zeros((1, 260)), (TIME, Axis(1))), 2000)
    assert image.axes[0].d == 4
    assert not image.data.any()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"h": 10}, "offset axis"), ({"aperture": 0}, "aperture"), ({"spacing": -1}, "spacing")],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        iw.migrate_depth(Grid(np.ones((101, 1, 260)), (TIME, Axis(1), LINE)), 2000, **options)

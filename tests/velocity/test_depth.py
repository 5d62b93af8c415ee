import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.processing._signal import ricker
from measures import relative_error

TIME = Axis(400, 0, 0.004, "Time", "s")
X = Axis(5, 0, 1.0, "Midpoint", "km")
SURFACE = 1.5 + 0.1 * X.values[:, None]
# v = v0 + z/2 is v0 exp(t/4) against two-way time.
VELOCITY = Grid(SURFACE * np.exp(TIME.values / 4), [TIME, X], unit="km/s")


def events(time):
    return Grid(np.tile(ricker(time.values - 1.2, 20), (X.n, 1)), [time, X])


@pytest.mark.parametrize("time", [TIME, Axis(200, 0.802, 0.004), Axis(400, 1.6, -0.004)])
def test_event_reaches_its_analytic_depth(time):
    image = iw.time_to_depth(events(time), VELOCITY)
    z = image.axes[0].values
    assert image.axes[0].unit == "km"
    assert relative_error(image, ricker(4 * np.log1p(z / 2 / SURFACE) - 1.2, 20)) < 0.01


def test_velocity_converts_itself_in_another_unit_and_back():
    depth = Axis(120, 0, 10.0, unit="m")
    model = iw.time_to_depth(VELOCITY, VELOCITY, depth)
    assert relative_error(model, SURFACE + depth.values / 2000) < 1e-5
    back = iw.depth_to_time(model, model, Axis(250, 0, 0.004))
    assert back.axes[0].unit == "s"
    assert relative_error(back, VELOCITY.data[:, :250]) < 1e-4


def test_gathers_and_cubes_take_the_velocity_of_their_position():
    section = events(TIME)
    expected = iw.time_to_depth(section, VELOCITY).data
    gathers = Grid(np.stack([section.data] * 3, axis=1), [TIME, Axis(3), X])
    np.testing.assert_array_equal(iw.time_to_depth(gathers, VELOCITY).data[:, 2], expected)
    axes = [TIME, X, Axis(2)]
    speeds = Grid(np.stack([np.full_like(VELOCITY.data, 2), VELOCITY.data]), axes)
    cube = iw.time_to_depth(Grid(np.stack([section.data] * 2), axes), speeds)
    np.testing.assert_allclose(cube.data[1], expected, atol=1e-6)
    assert cube.axes[0].values[cube.data[0, 0].argmax()] == pytest.approx(1.2, abs=0.003)


def test_coarse_depths_do_not_alias():
    tone = Grid(np.cos(2 * np.pi * 100 * TIME.values), [TIME])
    assert abs(iw.time_to_depth(tone, 2.0, Axis(100, 0.3, 0.01)).data).max() < 0.01


def test_programs_go_from_picks_to_depth_and_back(shell):
    iw.write_rsf("interval.rsf", VELOCITY)
    iw.write_rsf("image.rsf", events(TIME))
    shell(
        "sfmvarms < interval.rsf | sfmvadix width=0 > dix.rsf;"
        "sfmvatime2depth < dix.rsf > model.rsf;"
        "sfmvatime2depth < image.rsf velocity=interval.rsf"
        "| sfmvadepth2time velocity=model.rsf nt=400 dt=0.004 > back.rsf"
    )
    assert relative_error(iw.read_rsf("back.rsf"), events(TIME)) < 0.02
    assert "v0=" in shell("sfmvatime2depth < image.rsf > out.rsf", status=1).stderr

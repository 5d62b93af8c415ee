import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid

TIME = Axis(301, 0, 0.01, "Time", "s")
X = Axis(12, 0, 0.5, "Midpoint", "km")


def gradient(time=TIME, scale=1.0, slope=0.8):
    """v = 1.5 + slope t, and its rms velocity in closed form."""
    t = np.maximum(time.values, 0) * 3 / max(time.bounds)
    rms = np.sqrt(1.5**2 + 1.5 * slope * t + (slope * t) ** 2 / 3)
    return Grid(scale * (1.5 + slope * t), [time]), Grid(scale * rms, [time])


def worst(found, expected):
    return abs(np.asarray(found) / np.asarray(expected) - 1).max()


@pytest.mark.parametrize("time", [TIME, Axis(301, 3, -0.01), Axis(311, -0.1, 0.01)])
def test_rms_velocity_of_a_gradient(time):
    interval, rms = gradient(time)
    assert worst(iw.rms_velocity(interval), rms) < 1e-4


@pytest.mark.parametrize(
    ("time", "scale"),
    [
        (TIME, 1),
        (Axis(200, 1.0, 0.01), 1000),
        (Axis(301, 3, -0.01), 1),
        (Axis(500, -2, 0.1, "Time", "ns"), 0.05),
    ],
)
def test_dix_recovers_a_gradient(time, scale):
    interval, rms = gradient(time, scale)
    assert worst(iw.interval_velocity(rms), interval) < 0.01


def test_fine_resolution_recovers_layers():
    layers = Grid(np.select([TIME.values < 1, TIME.values < 2], [1.5, 3.0], 2.2), [TIME])
    found = iw.interval_velocity(iw.rms_velocity(layers), resolution=0.04)
    inside = abs(TIME.values % 1 - 0.5) < 0.35
    assert worst(found.data[inside], layers.data[inside]) < 0.005


def test_noise_is_not_amplified_as_by_the_plain_formula():
    interval, rms = gradient()
    noisy = rms.data * (1 + 0.01 * np.random.default_rng(1).standard_normal((X.n, TIME.n)))
    plain = np.diff(TIME.values * noisy**2) / TIME.d
    assert plain.min() < 0
    found = iw.interval_velocity(Grid(noisy, [TIME, X]))
    assert np.median(abs(found.data / interval.data - 1)) < 0.01


def test_uncertain_picks_are_passed_over_in_a_cube():
    interval, rms = gradient()
    axes = [TIME, X, Axis(3, 0, 0.5, "y", "km")]
    bad = np.broadcast_to(abs(TIME.values - 1.5) < 0.2, (3, X.n, TIME.n))
    picks = Grid(rms.data * np.where(bad, 1.08, 1), axes)
    found = iw.interval_velocity(picks, uncertainty=Grid(np.where(bad, 1.0, 0.01), axes))
    assert worst(found, interval) < 0.01
    assert worst(iw.interval_velocity(picks), interval) > 0.2


def test_impossible_picks_meet_the_bound_with_a_warning():
    picks = Grid(np.where(TIME.values < 1.5, 3.0, 1.6), [TIME])
    with pytest.warns(iw.ImagewaveWarning, match="falls faster"):
        assert iw.interval_velocity(picks).data.min() == pytest.approx(0.8, rel=1e-3)
    bounded = iw.interval_velocity(picks, minimum=1.4, maximum=2.5).data
    assert (bounded.min(), bounded.max()) == pytest.approx((1.4, 2.5), rel=1e-3)


def test_bad_input_is_refused():
    _, rms = gradient()
    with pytest.raises(iw.InputError, match="positive"):
        iw.interval_velocity(rms.with_data(rms.data - 2))
    with pytest.raises(iw.InputError, match="axes of the velocity"):
        iw.interval_velocity(rms, uncertainty=Grid(np.ones(5), [Axis(5)]))
    with pytest.raises(iw.InputError, match="maximum"):
        iw.interval_velocity(rms, minimum=2, maximum=1)

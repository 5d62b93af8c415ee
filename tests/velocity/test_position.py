"""Errors of position, against closed forms, real migration, and sampled velocities."""

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.processing._envelope import analytic

TIME, LINE = Axis(501, 0, 0.004, "Time", "s"), Axis(161, 0, 12.5, "Position", "m")
T = TIME.values


def field(values, unit="m/s"):
    return Grid(values * np.ones((LINE.n, TIME.n)), [TIME, LINE], unit=unit)


def test_a_common_error_scales_everything():
    velocity = iw.rms_velocity(field(1800 + 900 * T))
    errors = iw.position_uncertainty(
        velocity, field(0.02 * velocity.data), correlation_time=1e4, correlation_length=1e9
    )
    assert errors.depth.data[9] == pytest.approx(0.02 * (900 * T + 225 * T**2), abs=0.2)
    assert errors.interval.data[9, 40:-40] == pytest.approx(
        0.02 * (1800 + 900 * T[40:-40]), rel=0.02
    )
    assert errors.lateral.data.max() < 0.01


def test_a_dip_moves_as_migration_moves_it():
    data = iw.plane_data([TIME, LINE], [(1000, 700, 25)], 2000, 25)

    def depth(speed):
        envelope = abs(analytic(iw.migrate(data, speed).at(1, 800).data)) ** 8
        return speed * (envelope @ T) / envelope.sum() / 2

    errors = iw.position_uncertainty(
        field(2000), field(40), iw.migrate(data, 2000), correlation_length=1e9
    )
    z, t = depth(2000), depth(2000) / 1000
    assert errors.depth.at(1, 800).at(0, t).data == pytest.approx(
        (depth(2040) - depth(1960)) / 2, rel=0.03
    )
    sideways = 2 * z * np.tan(np.radians(25)) * 0.02
    assert errors.lateral.at(1, 800).at(0, t).data == pytest.approx(sideways, rel=0.05)


def test_it_agrees_with_sampled_velocities():
    """Each sample goes through Dix's formula and has its rays traced, with nothing linearised."""
    time, line = Axis(101, 0, 0.02, unit="s"), Axis(3, 0, 100, unit="m")
    t, rng = time.values, np.random.default_rng(0)
    layers = np.where(t < 0.9, 1800, 2600) + 300 * t
    velocity = iw.rms_velocity(Grid(np.tile(layers, (3, 1)), [time, line], unit="m/s"))
    relative = 0.004 + 0.004 * t
    roots = [
        np.linalg.cholesky((1 + r) * np.exp(-r) + 1e-12 * np.eye(len(r)))
        for a, size in ((t, 0.8), (line.values, 3000))
        for r in [np.sqrt(3) * abs(a[:, None] - a) / size]
    ]
    drawn = velocity.data * (
        1 + relative * (roots[1] @ rng.normal(size=(4000, 3, 101)) @ roots[0].T)
    )
    moments = drawn**2 * t
    speeds = np.sqrt(np.diff(moments) / time.d)
    angles = np.cumsum(speeds[:, 0] - speeds[:, 2], axis=1) / 200 * time.d / 2
    depths, places = (np.cumsum(speeds[:, 1] * f(angles), 1) * time.d / 2 for f in (np.cos, np.sin))
    errors = iw.position_uncertainty(
        velocity,
        velocity.with_data(relative * velocity.data),
        interval=velocity.with_data(np.tile(layers, (3, 1))),
        correlation_time=0.8,
        correlation_length=3000,
        resolution=0.4,
    )
    for k in (30, 70, 88):
        assert errors.depth.data[1, k] == pytest.approx(depths[:, k - 1].std(), rel=0.05)
        assert errors.lateral.data[1, k] == pytest.approx(places[:, k - 1].std(), rel=0.08)
        layer = np.sqrt((moments[:, 1, k + 10] - moments[:, 1, k - 10]) / 0.4)
        assert errors.interval.data[1, k] == pytest.approx(layer.std(), rel=0.06)


def test_a_smoothed_interval_velocity_and_time_zero_count_as_errors():
    exact = iw.position_uncertainty(field(2000), field(0), timing=0.01)
    assert exact.depth.data == pytest.approx(10, rel=1e-3)
    off = iw.position_uncertainty(field(2000), field(0), interval=field(2020))
    assert off.depth.data[0] == pytest.approx(10 * T, rel=0.01)


def test_units_and_direction_do_not_matter():
    image = iw.migrate(iw.plane_data([TIME, LINE], [(1000, 700, 25)], 2000, 25), 2000)
    sigma = 20 + LINE.values[:, None] / 100
    usual = iw.position_uncertainty(field(2000), field(sigma), image)
    axes = Axis(TIME.n, 0, 4, unit="ms"), Axis(LINE.n, 2, -0.0125, unit="km")
    speed, error = (Grid(field(a).data[::-1], axes, unit="m/s") for a in (2000, sigma))
    other = iw.position_uncertainty(speed, error, image)
    assert (other.depth.unit, other.interval.unit) == ("km", "m/s")
    for name, scale in (("depth", 1000), ("lateral", 1000), ("interval", 1)):
        found = scale * getattr(other, name).data[::-1]
        assert found == pytest.approx(getattr(usual, name).data, rel=0.01, abs=0.05)


def test_bad_input_is_named():
    with pytest.raises(iw.InputError, match="axes of the velocity"):
        iw.position_uncertainty(field(2000), field(20).at(1, 0))
    with pytest.raises(iw.InputError, match="correlation_time"):
        iw.position_uncertainty(field(2000), field(20), correlation_time=0)

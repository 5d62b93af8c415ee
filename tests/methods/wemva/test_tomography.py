"""Lenses and layers, from finite differences. benchmarks/anomalies.py has the larger cases."""

from dataclasses import replace

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.methods.wemva import _descent, _tomography
from imagewave.methods.wemva._rays import Tracer
from measures import relative_error

TIME, DEPTH, X = (
    Axis(300, 0, 0.005, unit="s"),
    Axis(72, 0, 12.5, unit="m"),
    Axis(170, 0, 12.5, unit="m"),
)
START = iw.linear_velocity(DEPTH, X, 1900, gz=0.4, unit="m/s")
LENS = iw.linear_velocity(DEPTH, X, 1900, gz=0.4, unit="m/s", lenses=[(1000, 330, 280, 130, -0.1)])
LIT = np.s_[35:135, 6:56]


def section(velocity, seed=0):
    rng, points = np.random.default_rng(seed), np.zeros(velocity.data.shape)
    points[rng.integers(20, 150, 40), rng.integers(16, 66, 40)] = rng.choice([-1, 1], 40)
    data = iw.finite_difference_data(velocity, TIME, 17, reflectivity=velocity.with_data(points))
    return iw.add_noise(data, 0.3)


def error(velocity, true=LENS):
    return np.sqrt(np.mean((velocity / true.data - 1)[LIT] ** 2))


@pytest.fixture(scope="module")
def data():
    return section(LENS)


@pytest.fixture(scope="module")
def result(data):
    return iw.wemva(data, START)


def test_a_lens_is_found_that_smooth_updates_only_hint_at(data, result):
    smooth = iw.wemva(data, START, refine=False)
    assert error(result.velocity.data) < error(START.data) / 3
    assert error(result.velocity.data) < error(smooth.velocity.data) / 2
    assert (np.diff(result.focusing) > 0).all()
    assert smooth.sigma is None


def test_a_dipping_layer_in_radar_units():
    true = iw.linear_velocity(DEPTH, X, 1900, gz=0.4, unit="m/s", layers=[(420, -0.1, 230, 0.1)])
    time, line = replace(TIME, d=0.25, unit="ns"), replace(X, d=X.d / 400)
    start = Grid(START.data / 2e4, (replace(DEPTH, d=DEPTH.d / 400), line), unit="m/ns")
    found = iw.wemva(Grid(section(true, 1).data, (time, line)), start).velocity
    assert error(2e4 * found.data, true) < error(START.data, true) / 3


@pytest.mark.filterwarnings("ignore:the velocity is unchanged")
def test_a_right_start_comes_to_no_harm(data):
    assert error(iw.wemva(data, LENS).velocity.data) < 0.005


def test_the_last_bits_of_the_data_do_not_matter(data, result):
    bits = 1 + 1e-7 * np.random.default_rng(1).standard_normal(data.data.shape)
    again = iw.wemva(data.with_data(data.data * bits), START)
    assert relative_error(again.velocity, result.velocity) < 0.002


def test_the_error_is_larger_where_sigma_says_so():
    # Points on the left alone leave the right-hand lens unseen.
    lenses = [(650, 300, 250, 120, -0.07), (1750, 450, 300, 200, 0.04)]
    true = iw.linear_velocity(DEPTH, X, 1900, gz=0.4, unit="m/s", lenses=lenses)
    rng, points = np.random.default_rng(2), np.zeros(true.data.shape)
    points[rng.integers(15, 85, 25), rng.integers(16, 60, 25)] = 1
    data = iw.finite_difference_data(true, TIME, 17, reflectivity=true.with_data(points))
    found = iw.wemva(iw.add_noise(data, 0.3), START)
    errors, sigma = abs(found.velocity.data - true.data), found.sigma.data
    sure, unsure = sigma < np.quantile(sigma, 1 / 3), sigma > np.quantile(sigma, 2 / 3)
    assert errors[unsure].mean() > 1.5 * errors[sure].mean()
    assert np.mean(errors < 1.645 * sigma) > 0.85
    assert np.median(sigma[sure] / true.data[sure]) < 0.02


def test_a_mask_bounds_and_smoothing_steer_the_refinement(data):
    known = Grid((DEPTH.values < 100) * 1.0, (DEPTH,))
    held = iw.wemva(data, START, known=known, vmin=1900)
    assert held.velocity.data[:, :7] == pytest.approx(START.data[:, :7], rel=1e-6)
    assert not held.sigma.data[:, :7].any()
    assert held.velocity.data.min() == pytest.approx(1900)
    assert error(held.velocity.data) < error(START.data) / 2
    assert error(iw.wemva(data, START, smoothing=20000).velocity.data) > error(START.data) / 2


def test_a_kill_in_the_refinement_loses_one_round(data, result, tmp_path, monkeypatch):
    calls, measure = [], _tomography.fan_equations

    def dies_the_third_time(*arguments):
        calls.append(None)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return measure(*arguments)

    monkeypatch.setattr(_tomography, "fan_equations", dies_the_third_time)
    with pytest.raises(KeyboardInterrupt):
        iw.wemva(data, START, checkpoint=tmp_path / "state")
    resumed = iw.wemva(data, START, checkpoint=tmp_path / "state")
    # One call comes before the descent, and one was killed.
    assert len(calls) == _tomography.ROUNDS + 2
    assert relative_error(resumed.velocity, result.velocity) < 1e-5
    assert relative_error(resumed.sigma, result.sigma) < 1e-3


def test_noise_draws_a_warning_and_claims_nothing():
    noise = Grid(np.random.default_rng(0).standard_normal((X.n, TIME.n)), (TIME, X))
    with pytest.warns(iw.ImagewaveWarning, match="too few foci|unchanged"):
        found = iw.wemva(noise, START, fmax=40)
    assert found.sigma.data == pytest.approx(0.1 * found.velocity.data)


def test_reflections_of_exact_hyperbolas_correct_a_slow_start(shell):
    axes = Axis(190, 0, 0.006, unit="s"), Axis(22, 0, 20, unit="m"), Axis(64, 0, 20, unit="m")
    planes = [(640, depth, dip) for depth, dip in ((330, 4), (480, -3), (640, 6), (790, 0))]
    gathers = iw.add_noise(iw.plane_data(axes, planes, 2000, 16), 0.3)
    iw.write_rsf("data.rsf", replace(gathers, axes=(axes[0], replace(axes[1], d=40), axes[2])))
    iw.write_rsf("start.rsf", Grid(np.full(DEPTH.n, 1820.0), (DEPTH,), unit="m/s"))
    command = "sfmvawemva < data.rsf velocity=start.rsf half=n sigma=s.rsf checkpoint=state"
    shell(f"{command} niter=1 > first.rsf; {command} niter=3 history=h.csv > v.rsf")
    errors = (iw.read_rsf("v.rsf").data - 2000)[16:48, 5:56]
    assert np.sqrt(np.mean(errors**2)) < 15
    assert (abs(errors) < 3 * iw.read_rsf("s.rsf").data[16:48, 5:56]).all()
    assert (np.diff(np.loadtxt("h.csv", delimiter=",", skiprows=1)[:, 1]) > 0).all()


def test_gathers_that_cannot_serve_are_refused_or_leave_the_start():
    def gathers(count):
        return Grid(
            np.zeros((32, count, 100)), (replace(TIME, n=100), Axis(count, 0, 25), replace(X, n=32))
        )

    start = START.at(1, 0)
    with pytest.raises(iw.InputError, match="4 or more offsets"):
        iw.wemva(gathers(2), start)
    with pytest.raises(iw.InputError, match="need a zero-offset section"):
        iw.wemva(gathers(8), start, weighting="diagonal")
    with pytest.warns(iw.ImagewaveWarning, match="no reflection is coherent"):
        assert iw.wemva(gathers(8), start).velocity.data[5] == pytest.approx(start.data)


def test_rays_in_a_tilted_gradient_have_the_analytic_times():
    velocity = iw.linear_velocity(DEPTH, X, 1500, gx=0.35, gz=0.6)
    tracer = Tracer(
        1 / velocity.data,
        velocity.axes,
        (Axis(40, 0, DEPTH.last / 39), Axis(30, 0, X.last / 29)),
        20,
    )
    paths = tracer.trace(np.array(1000.0), np.array(800.0), np.radians([-40.0, 0, 15, 45]))
    ends = (1500 + 350 + 480) * (1500 + 0.35 * paths.landing)
    gradient, square = np.hypot(0.35, 0.6), (paths.landing - 1000) ** 2 + 800**2
    assert paths.time == pytest.approx(
        np.arccosh(1 + gradient**2 * square / (2 * ends)) / gradient, rel=5e-4
    )
    assert paths.matrix.sum(axis=1) == pytest.approx(paths.time, rel=1e-5)


def test_taylor_of_the_entropy():
    image, change = np.random.default_rng(0).standard_normal((2, 30, 40))
    value, gradient = _descent.entropy(image, np.array([4, 3]))
    first, second = (
        _descent.entropy(image + h * change, np.array([4, 3]))[0]
        - value
        - h * np.vdot(gradient, change)
        for h in (1e-3, 1e-4)
    )
    assert first / second == pytest.approx(100, rel=0.05)

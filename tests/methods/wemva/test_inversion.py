from dataclasses import replace

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.methods.wemva import _ratio_updates
from measures import relative_error

TIME, DEPTH, X = (
    Axis(220, 0, 0.005, unit="s"),
    Axis(40, 0, 20, unit="m"),
    Axis(100, 0, 16, unit="m"),
)
POINTS = [(300, 300), (450, 600), (650, 420), (850, 650), (950, 280), (1150, 520), (1330, 350)]
TRUE = iw.linear_velocity(DEPTH, X, 1800, gx=0.1, gz=0.5, unit="m/s")
START = Grid(0.93 * TRUE.data[50], (DEPTH,), unit="m/s")
LIT = np.s_[18:84, :32]


@pytest.fixture(scope="module")
def data(diffractions):
    return iw.add_noise(diffractions(TIME, X, POINTS, 1800, 0.1, 0.5), 0.3)


@pytest.fixture(scope="module")
def result(data):
    return iw.wemva(data, START)


def error(velocity):
    return np.sqrt(np.mean((velocity / TRUE.data - 1)[LIT] ** 2))


def test_defaults_cut_the_error_in_a_tilted_gradient(result):
    assert error(result.velocity.data) < error(START.data) / 5
    assert result.velocity.axes[1].matches(X)
    assert (np.diff(result.focusing) > 0).all()


def test_the_papers_weighting_helps_less(data, result):
    paper = iw.wemva(data, START, weighting="diagonal", iterations=2)
    assert error(result.velocity.data) < error(paper.velocity.data) < error(START.data) / 2


def test_radar_units_reversed_axes_and_a_fast_start(data):
    time, x = replace(TIME, d=0.25, unit="ns"), Axis(100, 500, -0.04, unit="m")
    scale = 0.04 / 16 / 50
    start = Grid(1.09 * scale * TRUE.data[50, ::-1], (Axis(40, 195, -5, unit="cm"),))
    found = iw.wemva(Grid(1e-20 * data.data, (time, x)), start, iterations=2).velocity
    assert found.unit == "m/ns"
    assert error(found.data[:, ::-1] / scale) < 0.09 / 4


def test_bounds_and_the_mask_hold(data):
    known = Grid((DEPTH.values < 90) * 1.0, (DEPTH,))
    found = iw.wemva(data, START, iterations=1, known=known, vmax=2100).velocity.data
    assert found[:, :5] == pytest.approx(np.tile(START.data[:5], (X.n, 1)), rel=1e-6)
    assert found.max() == pytest.approx(2100)
    assert (found[50, 6:20] > 1.03 * START.data[6:20]).all()


def test_a_run_that_was_killed_resumes_to_the_same_result(data, result, tmp_path, monkeypatch):
    path, calls, find = tmp_path / "state", [], _ratio_updates.find_foci

    def dies_the_second_time(*arguments):
        calls.append(None)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return find(*arguments)

    monkeypatch.setattr(_ratio_updates, "find_foci", dies_the_second_time)
    with pytest.raises(KeyboardInterrupt):
        iw.wemva(data, START, checkpoint=path)
    resumed = iw.wemva(data, START, checkpoint=path)
    assert relative_error(resumed.velocity, result.velocity) < 1e-5
    assert len(calls) <= len(result.foci) + 2
    calls.clear()
    assert iw.wemva(data, START, checkpoint=path).focusing == resumed.focusing
    assert not calls
    with pytest.raises(iw.InputError, match="other data or settings"):
        iw.wemva(data, START, checkpoint=path, epsilon=2)
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(iw.InputError, match="not a checkpoint"):
        iw.wemva(data, START, checkpoint=path)


def test_false_picks_cannot_worsen_the_focus(data, monkeypatch):
    find = _ratio_updates.find_foci

    def biased(*arguments):
        picks = find(*arguments)
        return replace(picks, ratio=1.1 * picks.ratio)

    monkeypatch.setattr(_ratio_updates, "find_foci", biased)
    with pytest.warns(iw.ImagewaveWarning, match="no update focused better"):
        assert error(iw.wemva(data, TRUE, linear_iterations=4, refine=False).velocity.data) < 1e-6


@pytest.mark.parametrize("traces", [1, 100])
@pytest.mark.parametrize("size", [0, 1])
def test_data_without_diffractions_leave_the_start(traces, size):
    flat = iw.plane_data((TIME, replace(X, n=traces)), [(0, 400, 0)], 2000, 18)
    with pytest.warns(iw.ImagewaveWarning, match="unchanged"):
        found = iw.wemva(flat.with_data(size * flat.data), START).velocity
    assert found.data[0] == pytest.approx(START.data)


def test_the_linear_inversion_recovers_a_slowness_change(data):
    operator = iw.BornOperator(data, TRUE, depth=Axis(64, 0, 12))
    change = operator.slowness.data * np.linspace(-0.01, 0.03, X.n)[:, None]
    perturbation = operator.apply(operator.slowness.with_data(change))
    found = iw.invert_perturbation(operator, perturbation, iterations=15)
    assert relative_error(found.data[18:84, :50], change[18:84, :50]) < 0.15


def test_bad_settings_are_refused(data):
    for options, message in (
        ({"vmin": 3000, "vmax": 2000}, "vmin must be below"),
        ({"iterations": -1}, "whole number"),
        ({"weighting": "paper"}, "one of focus"),
        ({"known": START}, "1 where the velocity is known"),
    ):
        with pytest.raises(iw.InputError, match=message):
            iw.wemva(data, START, **options)


def test_programs(data, shell):
    iw.write_rsf("data.rsf", data)
    iw.write_rsf("start.rsf", START)
    shell("sfmvawemva < data.rsf velocity=start.rsf niter=1 history=h.csv image=i.rsf > v.rsf")
    assert error(iw.read_rsf("v.rsf").data) < error(START.data) / 3
    assert np.loadtxt("h.csv", delimiter=",", skiprows=1).shape == (2, 3)
    shell("sfmvaresmig < i.rsf nrho=3 orho=0.9 drho=0.1 > scan.rsf")
    scan = iw.read_rsf("scan.rsf")
    assert abs(scan.data).max(axis=(0, 2)).argmax() == 1


def test_a_cap_changes_no_update(data, folder):
    def update():
        return iw.wemva(data, START, iterations=1, linear_iterations=3).velocity.data - START.data

    expected = update()
    with iw.Workspace("1M"):
        assert relative_error(update(), expected) < 1e-3


def test_a_start_in_other_units_than_the_data_comes_back_in_its_own(data):
    line = replace(X, d=X.d / 1000, unit="km")
    start = TRUE.with_data(0.93 * TRUE.data)
    found = iw.wemva(Grid(data.data, (TIME, line)), start, iterations=1, vmax=3).velocity
    assert (found.unit, found.axes[1]) == ("m/s", X)
    assert error(found.data) < error(start.data) / 2

"""`analyze` with the user's own velocity, or with a guide."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from radar_lines import Site
from vti import gathers

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")
PIPES = [(1.5, 0.6, 0, 0), (3.4, 0.9, 0, 0), (5.2, 0.5, 0, 0)]


def said(result, words):
    return any(words in one for one in result.warnings)


@pytest.fixture(scope="module")
def radar():
    return Site(targets=PIPES).survey()


def test_a_given_velocity_is_used_and_checked(radar):
    right, wrong = (iw.analyze(radar, velocity=v) for v in (0.1, 0.13))
    assert (right.typical, right.given, wrong.typical) == (0.1, True, 0.13)
    assert wrong.velocity.data == pytest.approx(0.13)
    assert wrong.measured[0] == pytest.approx(0.1, rel=0.04)
    assert not said(right, "contradict")
    assert said(wrong, "contradict")
    assert abs(right.image.data).max() > 1.5 * abs(wrong.image.data).max()
    assert wrong.depth_image.axes[0].last == pytest.approx(
        1.3 * right.depth_image.axes[0].last, rel=0.01
    )
    # The depths follow the wrong velocity, and their errors reach back to the truth.
    for target, (_, depth, _, _) in zip(wrong.targets, PIPES, strict=True):
        assert 0.2 * depth < target.depth - depth < 1.645 * target.depth_uncertainty
    assert iw.analyze(radar, permittivity=9).typical == pytest.approx(0.2998 / 3, rel=1e-3)


def test_a_line_that_says_nothing_gets_depths_at_the_given_velocity(tmp_path):
    found = iw.analyze(Site(beds=2).survey(), velocity=0.08)
    assert (found.typical, found.measured) == (0.08, None)
    assert found.depth_image.axes[0].last == pytest.approx(
        0.04 * found.image.axes[0].last, rel=0.01
    )
    assert "cannot check" in found.verdict
    assert not said(found, "guess")
    assert iw.analyze_site({"a": found}).typical is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"velocity": 0.1, "permittivity": 9}, "not both"),
        ({"permittivity": 0.5}, "81 in water"),
        ({"velocity": 100}, "faster than light"),
        ({"velocity": -1}, "positive"),
        ({"velocity": 1e-4}, "units of the line"),
        ({"velocity": Grid(np.ones(5) / 10, [Axis(5, unit="m")])}, "against depth"),
        ({"guide": [(1, 2, 3)]}, "must be a Guide"),
    ],
)
def test_what_cannot_be_meant_is_refused(radar, options, message):
    with pytest.raises(iw.InputError, match=message):
        iw.analyze(radar, **options)


def test_a_guide_rejects_a_curve_and_cannot_invent_one(radar):
    guide = iw.Guide([3.4, 2.5, 1.5], [18, 27, 12], 0.1, use=[0, 1, 1])
    found = iw.analyze(radar, guide=guide)
    assert [round(one.x, 1) for one in found.targets] == [1.5, 5.2]
    assert [round(one.x, 1) for one in found.diffractors if one.kind == "rejected"] == [3.4]
    assert said(found, "no curve near 1 of")


def test_a_guide_does_not_make_a_velocity_of_noise():
    for seed in range(4):
        line = Site(clutter=0.05, seed=seed).survey()
        assert iw.analyze(line, guide=iw.Guide([2, 4], [12, 20], 0.1)).typical is None


def test_a_guide_far_from_every_curve_gives_no_velocity(radar):
    found = iw.analyze(radar, guide=iw.Guide(3, [5, 25], 0.06))
    assert found.typical is None
    assert found.velocity.data == pytest.approx(0.06)
    assert {one.kind for one in found.diffractors if one.score > 20} == {"unguided"}


@pytest.fixture(scope="module")
def two_trends():
    """Events of 2000 and of 2500 m/s, where no single earth has both."""
    axes = (
        Axis(400, 0, 0.004, unit="s"),
        Axis(24, 25, 25, "Half-offset", "m"),
        Axis(40, 0, 25, unit="m"),
    )
    pairs = [(t + lag, v) for t in (0.5, 0.85, 1.2) for lag, v in ((0, 2500), (0.07, 2000))]
    return gathers(axes, [np.hypot(t, 2 * axes[1].values / v) for t, v in pairs], 28, 0.3)


@pytest.mark.parametrize("true", [2000, 2500])
def test_a_guide_that_is_4_percent_off_chooses_its_trend(two_trends, true):
    found = iw.analyze(two_trends, guide=iw.Guide(500, [0.5, 1.3], 1.04 * true))
    assert [v for _, v, _ in found.profile] == pytest.approx([true] * len(found.profile), rel=0.01)
    assert found.typical == pytest.approx(true, rel=0.01)


def test_a_guide_with_one_shallow_row_leaves_the_deep_reflections_free():
    line = iw.field_line(seed=6, shots=14, gradient=1.2, dip=0)
    t = line.horizons[:, 0]
    true = np.interp(t, line.velocity.axes[0].values, line.velocity.data[0])
    found = iw.analyze(line.traces, guide=iw.Guide(0, t[0], true[0]))
    assert true[-1] > 1.25 * true[0]
    assert found.velocity.at(1, 300).at(0, t[-1]).data == pytest.approx(true[-1], rel=0.03)


def test_the_command_takes_a_number_a_table_or_a_grid(shell, two_trends):
    iw.write_rsf("line.rsf", iw.window(two_trends, 2, high=400))
    Path("picks.txt").write_text("TWT (ms);Vrms (km/s)\r\n0;2,0\r\n1600;2,4\r\n")
    grid = Grid(np.array([2000, 2400.0]), [Axis(2, 0, 1.6, unit="s")], unit="m/s")
    iw.write_rsf("grid.rsf", grid)
    for word in ("2200", "picks.txt", "grid.rsf"):
        assert "as given" in shell(f"imagewave analyze line.rsf out velocity={word}").stdout
        assert iw.read_rsf("out/velocity.rsf").at(0, 0.8).data == pytest.approx(2200)
        assert Path("out/depth.rsf").exists()
    assert "for radar" in shell("imagewave analyze line.rsf out permittivity=9", 1).stderr
    assert "cannot read 2km" in shell("imagewave analyze line.rsf out velocity=2km", 1).stderr


def test_a_saved_table_is_read_in_the_units_of_the_line(folder, radar):
    Path("g.csv").write_text(
        "x (cm),time,velocity (cm/ns),radius (cm),use\n150,12,10,5,1\n340,18,7,,0\n"
    )
    guide = iw.read_guide("g.csv", radar)
    assert np.array([guide.x, guide.radius, guide.use]) == pytest.approx(
        np.array([[1.5, 3.4], [0.05, 0], [1, 0]])
    )
    assert iw.read_picks("g.csv", radar).data == pytest.approx(10)
    with pytest.raises(iw.InputError, match="1, 0 or nothing"):
        replace(guide, use=2)


def test_accepted_curves_give_a_velocity_where_the_line_alone_gives_none():
    line = Site(targets=PIPES, beam=16, clutter=0.08, noise=0.1, seed=2).survey()
    assert iw.analyze(line).typical is None
    x, depth, _, _ = np.transpose(PIPES)
    found = iw.analyze(line, guide=iw.Guide(x, 20 * depth, 0.106, use=1))
    assert abs(found.typical - 0.1) < 2 * found.typical_uncertainty < 0.02

"""Raw radar lines with the flaws of real ones."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave import plot
from imagewave.field._result import medium_of
from imagewave.field._section import Line
from imagewave.field._targets import water_content
from radar_lines import Site

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")

STONES = [(1.4, 0.5, 0, 0), (3.3, 0.8, 0, 0), (5.2, 0.6, 0, 0)]
BARS = [(x, 0.25, 0, 0) for x in np.arange(0.4, 6.8, 0.6)]
FLAWS = {
    "wander and clipping": Site(targets=STONES, wander=0.3, clip=2.5),
    "a late start and ringing": Site(targets=STONES, lead=3.5, ringing=0.5, phase=1),
    "bars in a short record": Site(targets=BARS, periods=8, beam=30),
    "short flanks": Site(targets=STONES, beam=16),
    "mounds": Site(targets=STONES, relief=0.3),
    "beds and clutter": Site(targets=STONES, beds=1, clutter=0.08, seed=3),
}


def estimate(survey):
    return Line(survey.data, survey, medium_of(*survey.data.axes)).estimate


def said(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("name", FLAWS)
def test_velocity_and_depths_hold(name):
    site = FLAWS[name]
    found = estimate(site.survey())
    assert found.typical == pytest.approx(site.velocity, rel=min(0.04, 1.645 * found.error))
    assert len(found.targets) >= 2 / 3 * len(site.targets)
    for one in found.targets:
        x, depth, *_ = min(site.targets, key=lambda target: abs(target[0] - one.x))
        assert one.x == pytest.approx(x, abs=0.03)
        assert one.depth == pytest.approx(depth, abs=min(0.03, 2 * one.depth_uncertainty))


@pytest.mark.parametrize("seed", range(3))
def test_crests_and_clutter_give_no_velocity(seed):
    assert estimate(Site(beds=3, clutter=0.1, wander=0.2, seed=seed).survey()) is None


def test_a_wide_pipe_has_a_radius_and_does_not_make_the_ground_fast():
    found = estimate(Site(targets=[*STONES[::2], (3.3, 0.6, 0.25, 0)], beam=60).survey())
    assert found.typical == pytest.approx(0.1, rel=0.02)
    assert [one.radius for one in found.targets] == pytest.approx([0, 0.25, 0], abs=0.06)
    assert found.targets[1].depth == pytest.approx(0.6, abs=0.02)


def test_a_pipe_by_finite_differences_under_air():
    site = Site(periods=12, per_wavelength=5, traces=44, lead=1.5, targets=[(0, 0.5, 0.03, 0)])
    found = estimate(site.modelled(0.5))
    assert found.typical == pytest.approx(0.1, rel=min(0.08, 2 * found.error))


def test_a_separation_that_is_assumed_is_named_and_costs_certainty():
    site = Site(targets=BARS, periods=8, separation=0.2)
    known, assumed = (iw.analyze(site.survey(stated=stated)) for stated in (True, False))
    assert said(assumed, "separation")
    assert not said(known, "separation")
    assert assumed.bounds[0] < 0.1 < assumed.bounds[1]
    assert assumed.typical_uncertainty > known.typical_uncertainty


@pytest.mark.parametrize("backwards", [False, True])
def test_a_pause_is_cut_out_of_the_line_and_of_its_coordinates(folder, backwards):
    survey = Site(targets=STONES, clutter=0.08, noise=0.01).survey()
    time, line = survey.data.axes
    rows = np.sort(np.r_[: line.n, np.full(30, 120)])
    noise = 0.01 * np.random.default_rng(1).standard_normal((rows.size, time.n))
    paused = iw.Grid(survey.data.data[rows] + noise, [time, replace(line, n=rows.size)])
    points = np.c_[500 + 0.6 * line.values, 900 + 0.8 * line.values][rows]
    if backwards:
        axis = paused.axes[1]
        paused = iw.Grid(paused.data[::-1], [time, replace(axis, o=axis.last, d=-axis.d)])
        points = points[::-1]
    survey = replace(survey, data=paused, coordinates=points)
    result = iw.analyze(survey)
    iw.write_analysis("out", result, survey=survey, segy=True)
    written = iw.read_survey("out/image.sgy", bin=False).coordinates
    np.testing.assert_allclose(written[:, 0], 500 + 0.6 * result.image.axes[1].values, atol=0.05)
    assert said(result, "stood still")
    assert result.typical == pytest.approx(0.1, rel=0.02)
    assert [one.x for one in result.targets] == pytest.approx([1.4, 3.3, 5.2], abs=0.1)


@pytest.mark.parametrize("backwards", [False, True])
def test_the_image_stands_against_elevation(backwards):
    site = FLAWS["mounds"]
    survey = site.survey()
    if backwards:
        time, line = survey.data.axes
        turned = iw.Grid(survey.data.data[::-1], [time, replace(line, o=line.last, d=-line.d)])
        survey = replace(survey, data=turned)
    result = iw.analyze(survey)
    height, line = result.depth_image.axes
    assert (height.label, line) == ("Elevation", survey.data.axes[1])
    _, (ax,) = plot.panels()
    plot.image(ax, result.depth_image)
    assert not ax.yaxis_inverted()
    for (x, depth, *_), one in zip(STONES, result.targets, strict=True):
        focus = height.values[abs(result.depth_image.at(1, x).data).argmax()]
        assert [focus, one.elevation] == pytest.approx([site.ground(x) - depth] * 2, abs=0.04)


@pytest.mark.parametrize("slope", [0, 1e-7, 0.003])
def test_the_datum_changes_nothing_but_the_elevations(slope):
    survey = Site(targets=STONES[:2], traces=150).survey()
    line = survey.data.axes[1]
    found = {
        datum: estimate(
            replace(survey, elevation=iw.Grid(datum + slope * line.values, [line], unit="m"))
        )
        for datum in (0, -430, 5000)
    }
    for datum, one in found.items():
        assert one.typical == pytest.approx(0.1, rel=0.02)
        assert one.typical == pytest.approx(found[0].typical, rel=1e-6)
        heights = [target.elevation - datum for target in one.targets]
        assert heights == pytest.approx([slope * x - z for x, z, *_ in STONES[:2]], abs=0.02)


def test_the_command_takes_topography_and_lists_targets_and_water(shell):
    site = FLAWS["mounds"]
    iw.write_survey("line.rsf", site.survey())
    np.savetxt("levels.csv", np.c_[site.x, site.ground(site.x)][::6], delimiter=",")
    assert "Permittivity" in shell("imagewave analyze line.rsf out topography=levels.csv").stdout
    rows = list(csv.DictReader(Path("out/targets.csv").read_text().splitlines()))
    assert [float(row["depth (m)"]) for row in rows] == pytest.approx([0.5, 0.8, 0.6], abs=0.02)
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["permittivity"] == pytest.approx(8.99, rel=0.04)
    assert summary["water_content"] == pytest.approx(0.168, abs=0.01)


def test_topp_s_relation():
    assert [water_content(4), water_content(25)] == pytest.approx([0.0553, 0.4004], abs=1e-4)


def test_the_public_trench_line(public_data):
    result = iw.analyze(iw.read_survey(public_data / "gpr/trench_and_pipes.su"))
    assert result.bounds[0] < 0.165 < result.bounds[1] < 0.18
    doubt = result.uncertainty.with_data(result.uncertainty.data / result.velocity.data)
    # Model-labelled places in the gneiss, beside and beneath the trench, and one in its sand.
    assert min(doubt.at(1, x).at(0, t).data for x, t in [(4, 45), (11, 75), (22, 40)]) > 0.05
    assert doubt.at(1, 18).at(0, 15).data < 0.05


@pytest.mark.parametrize("name", ["DAT_0097.rd3", "Prof1.rd3"])
def test_public_lines_of_beds_and_clutter_are_null(public_data, name):
    assert estimate(iw.read_survey(public_data / "gpr" / name)) is None


def test_the_public_lines_on_one_wall_agree(public_data):
    found = [estimate(iw.read_survey(path)) for path in (public_data / "gpr/wall").glob("*.dt")]
    logs, errors = np.log([one.typical for one in found]), np.array([one.error for one in found])
    assert len(found) == 3
    assert (abs(logs - logs[:, None]) < 1.645 * np.hypot(errors, errors[:, None])).all()

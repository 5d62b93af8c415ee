"""The whole analysis, on lines made from analytic traveltimes."""

import html
import json
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import imagewave as iw
from imagewave import Axis, Grid, InputError, Survey
from imagewave.field._result import medium_of
from imagewave.field._section import Line
from imagewave.processing._signal import ricker, smooth

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")

TIME, LINE = Axis(120, 0, 0.4, "Time", "ns"), Axis(120, 0, 0.05, "Midpoint", "m")
PIPES = [(1.5, 0.7), (3.1, 1.2), (4.6, 0.9)]


def radar(pipes=PIPES, velocity=0.11, noise=0.5, axes=(TIME, LINE)):
    return iw.add_noise(iw.diffraction_data(axes, pipes, velocity, 0.4), noise)


def said(result, words):
    return any(words in warning for warning in result.warnings)


def search(section):
    """The diffractors and the estimate, without the cost of imaging."""
    return Line(section, Survey(section), medium_of(*section.axes))


def test_a_raw_radar_line_with_separated_antennas():
    late = replace(TIME, n=135, o=-5.3)
    pipes = iw.diffraction_data([late, Axis(1, 0.3), LINE], PIPES, 0.11, 0.4).at(1, 0.3)
    direct = 30 * ricker(late.values - 0.6 / 0.2998, 0.4) + 8 * np.exp(-late.values / 30) + 500
    raw = Grid(iw.add_noise(pipes, 0.5).data + direct, [replace(late, o=0), LINE])
    result = iw.analyze(Survey(raw, offset=0.6))
    assert result.typical == pytest.approx(0.11, rel=0.01)
    assert result.time_zero == pytest.approx(5.3, abs=0.1)
    found = sorted((one.x, one.depth) for one in result.diffractors)
    np.testing.assert_allclose(found, PIPES, atol=0.02)
    assert result.warnings == ()
    depth, midpoint = result.depth_image.axes
    ix, iz = np.unravel_index(abs(result.depth_image.data).argmax(), result.depth_image.data.shape)
    assert min(np.hypot(midpoint.values[ix] - x, depth.values[iz] - z) for x, z in PIPES) < 0.06


def test_velocity_that_grows_with_time_on_a_line_in_feet_recorded_backwards():
    time, line = Axis(200, 100, 6, "Time", "ms"), Axis(140, 9000, -50, "Midpoint", "ft")
    apexes = [(3500, 300), (7500, 450), (5000, 650), (6500, 900), (4000, 950)]
    data = sum(
        iw.diffraction_data([time, line], [(x, v * t / 2)], v, 0.025).data
        for x, t in apexes
        for v in [6 + 0.003 * t]
    )
    result = iw.analyze(iw.add_noise(Grid(1e12 * data, [time, line]), 0.5))
    assert (result.velocity.unit, result.image.axes) == ("ft/ms", (time, line))
    for x, t in apexes:
        assert result.velocity.at(1, x).at(0, t).data == pytest.approx(6 + 0.003 * t, rel=0.01)


def test_the_90_percent_interval_holds_the_truth_as_often():
    typical, local = [], []
    for seed in range(52):
        rng = np.random.default_rng(seed)
        v, f, units = (0.1, 0.4, ("ns", "m")) if seed % 2 else (2400, 25, ("s", "m"))
        axes = Axis(90, 0, 0.2 / f, "Time", units[0]), Axis(80, 0, 0.2 * v / f, unit=units[1])
        v *= rng.uniform(0.9, 1.3)
        points = rng.uniform(0.25, 0.7, (3, 2)) * (axes[1].last, axes[0].last * v / 2)
        data = iw.diffraction_data(axes, points, v, f)
        estimate = search(iw.add_noise(data, rng.uniform(0.5, 1.5), seed=seed)).estimate
        if estimate is None:
            continue
        typical.append(np.log(estimate.typical / v) / estimate.error)
        misses = estimate.velocity.with_data(np.log(estimate.velocity.data / v) / estimate.errors)
        local += [misses.at(1, x).at(0, 2 * z / v).data for x, z in points]
    assert len(typical) >= 50
    assert 0.8 <= np.mean(np.abs(typical) < 1.645) <= 0.97
    assert 0.8 <= np.mean(np.abs(local) < 1.645) <= 0.97


NOISE = np.random.default_rng(1).standard_normal((LINE.n, TIME.n))
WITHOUT_DIFFRACTIONS = {
    "white noise": NOISE,
    "smooth noise": smooth(NOISE, {0: 4, 1: 3}),
    "level layers": iw.plane_data([TIME, LINE], [(0, 0.8, 0), (0, 1.7, 0)], 0.1, 0.4).data,
    "crossing planes": iw.plane_data([TIME, LINE], [(3, 1, 25), (3, 1, -25)], 0.1, 0.4).data,
    "silence": 0 * NOISE,
}


@pytest.mark.parametrize("name", WITHOUT_DIFFRACTIONS)
def test_no_diffractions_give_no_velocity(name):
    assert search(Grid(WITHOUT_DIFFRACTIONS[name], [TIME, LINE])).estimate is None


@pytest.mark.parametrize("name", ["white noise", "silence"])
def test_without_a_velocity_there_is_still_an_image_and_a_reason(name):
    result = iw.analyze(Grid(WITHOUT_DIFFRACTIONS[name], [TIME, LINE]))
    assert (result.typical, result.interval) == (None, None)
    assert said(result, "too few diffractions")
    assert (result.uncertainty.data > 0.25 * result.velocity.data).all()
    assert np.isfinite(result.image.data).all()


def test_a_level_event_is_not_taken_for_time_zero_against_the_diffractions():
    line = search(radar().with_data(radar().data + 10 * ricker(TIME.values - 4, 0.4)))
    assert (line.line.shift, line.estimate.typical) == (0, pytest.approx(0.11, rel=0.01))


def test_an_edge_whose_flanks_have_opposite_signs():
    flanks = radar(PIPES[1:2], noise=0).data * np.tanh((LINE.values[:, None] - 3.1) / 0.2)
    (edge,) = iw.analyze(iw.add_noise(Grid(flanks, [TIME, LINE]), 0.3)).diffractors
    assert (edge.x, edge.velocity) == pytest.approx((3.1, 0.11), rel=0.01)


def test_diffractions_through_the_air_are_kept_out():
    trees = iw.diffraction_data([TIME, LINE], [(2.4, 2.2), (3.6, 4)], 0.2998, 0.4).data
    result = iw.analyze(radar().with_data(radar().data + 2 * trees))
    assert result.typical == pytest.approx(0.11, rel=0.01)
    assert said(result, "through the air")
    assert search(radar().with_data(trees)).estimate is None


def test_picks_beyond_the_scan_are_reported_and_not_forced_into_it():
    result = iw.analyze(radar(), vmin=0.05, vmax=0.09)
    assert result.typical is None
    assert said(result, "near 0.11 m/ns, lie at or beyond the edge")


def test_aliased_data_are_named_and_still_measured():
    result = iw.analyze(radar(axes=(TIME, replace(LINE, n=55, d=0.11))))
    assert said(result, "aliased")
    assert result.typical == pytest.approx(0.11, rel=0.02)


def test_far_from_any_diffractor_the_velocity_is_doubted():
    result = iw.analyze(radar([(1, 0.5)]))
    relative = result.velocity.with_data(result.uncertainty.data / result.velocity.data)
    # Even beside it, its radius and its angle to the line leave about 3%.
    assert relative.at(1, 1).at(0, 9).data < 0.04 < 0.1 < relative.at(1, 5).at(0, 40).data
    assert said(result, "only 1 diffraction")


PRESTACK = [Axis(110, 0, 0.008, "Time", "s"), Axis(12, 25, 35, "", "m"), Axis(48, 0, 20, "", "m")]
PLANES = [(480, 330, 0), (480, 520, 15), (480, 720, -10)]


def test_dipping_reflections_in_gathers_with_gaps(folder):
    data = iw.add_noise(iw.plane_data(PRESTACK, PLANES, 2100, 18), 0.5)
    data.data[np.random.default_rng(0).random((48, 12)) < 0.15] = 0
    iw.write_survey("shots.sgy", data)
    result = iw.analyze(iw.read_survey("shots.sgy"))
    assert result.typical == pytest.approx(2100, rel=0.02)
    assert result.velocity.at(1, 480).at(0, 0.49).data == pytest.approx(2100, rel=0.015)


def test_one_gather_and_gathers_of_noise(folder):
    gather = iw.plane_data([*PRESTACK[:2], Axis(1, unit="m")], PLANES[:1], 2100, 18)
    result = iw.analyze(gather)
    assert result.typical == pytest.approx(2100, rel=0.02)
    assert said(result, "too few midpoints")
    iw.write_analysis("one", result)
    assert "too few midpoints" in Path("one/report.html").read_text(encoding="utf-8")
    noise = iw.analyze(Grid(np.random.default_rng(0).standard_normal((48, 12, 110)), PRESTACK))
    assert noise.typical is None


@pytest.mark.parametrize(
    ("line", "options", "cause"),
    [
        (Survey(radar(), missing=("dx",)), {}, r"trace spacing \(dx=\)"),
        (Grid(np.ones(99), [Axis(99)]), {}, "too few"),
        (Grid(np.ones((4, 4, 99)), [Axis(99), Axis(4, label="Inline"), Axis(4)]), {}, "inline="),
        (radar(), {"vmin": 0.2, "vmax": 0.1}, "less than vmax"),
        (radar(), {"vmin": 1500}, "faster than light"),
        (Grid(NOISE, [replace(TIME, unit="m"), LINE]), {}, "time and distance"),
    ],
)
def test_what_cannot_be_analysed_gets_its_cause(line, options, cause):
    with pytest.raises(InputError, match=cause):
        iw.analyze(line, **options)


def test_the_command_writes_its_folder(shell):
    np.save("my line.npy", radar().data)
    assert "(dt=)" in shell("imagewave analyze 'my line.npy' out", 1).stderr
    command = "imagewave analyze 'my line.npy' out/a vmax=0.2 dt=0.4 dx=0.05 segy=y"
    assert "90% interval" in shell(command).stdout
    Path("out").rename("moved")
    summary = json.loads(Path("moved/a/summary.json").read_text())
    assert summary["velocity"] == pytest.approx(0.11, rel=0.01)
    assert (summary["unit"], summary["command"]) == ("m/ns", command)
    assert "units=" in summary["warnings"][0]
    for name in ("velocity", "uncertainty", "image"):
        stored, exported = iw.read_rsf(f"moved/a/{name}.rsf"), iw.read_survey(f"moved/a/{name}.sgy")
        np.testing.assert_array_equal(stored.data, exported.data.data)
        assert stored.axes == exported.data.axes == (TIME, LINE)


PROBE = """<script>addEventListener("load", () => {
  const shown = () => [...document.querySelectorAll("#frames img")].filter(i => i.offsetHeight);
  const seen = [], control = document.getElementById("slider");
  for (const value of [control.min, control.max]) {
    control.value = value;
    control.dispatchEvent(new Event("input"));
    seen.push([shown().length, shown()[0].src.slice(-99), document.getElementById("speed").value]);
  }
  document.body.textContent = JSON.stringify({seen,
    broken: [...document.images].filter(i => !i.naturalWidth || !i.src.startsWith("data:")).length,
    rows: document.querySelectorAll("#diffractors tr").length,
    bold: document.querySelectorAll("b").length,
    text: ["h1", "#header", "#warnings li"].map(s => document.querySelector(s).textContent)});
});</script>"""


def test_the_report_works_in_a_browser(folder):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("there is no chromium on PATH")
    text = "<b>Malå</b> & $title </pre></script>"
    labelled = radar(axes=(TIME, replace(LINE, label=text)))
    survey = Survey(labelled, header=text, warnings=(text,))
    iw.write_analysis("out", iw.analyze(survey), survey=survey, title=text)
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert not re.search(r'(src|href)="(?!data:)|url\(|@import', page)
    Path("probe.html").write_text(page.replace("</body>", PROBE + "</body>"), encoding="utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    command = [browser, *flags, f"--user-data-dir={folder}/profile", "--dump-dom"]
    done = subprocess.run(
        [*command, (folder / "probe.html").as_uri()], capture_output=True, check=True, timeout=180
    )
    state = json.loads(html.unescape(re.search(r"<body>(.*?)</body>", done.stdout.decode())[1]))
    (count, picture, slow), (other_count, other_picture, fast) = state["seen"]
    assert (count, other_count, state["broken"], state["bold"], state["rows"]) == (1, 1, 0, 0, 4)
    assert picture != other_picture
    assert float(slow.split()[0]) < 0.11 < float(fast.split()[0])
    assert state["text"] == [text] * 3


def test_faint_diffractions_under_the_reflections_of_a_public_section(public_data):
    data = loadmat(public_data / "seismic/diffr_syn_2d.mat")["data"].T[:330, :400]
    line = search(Grid(data, [Axis(400, 0, 0.004, "Time", "s"), Axis(330, 0, 20, unit="m")]))
    # Model-labelled: the file states no velocity, and these are of its clearest curves.
    for t, v in ((0.58, 3500), (0.81, 3750), (1.02, 4000)):
        assert line.estimate.velocity.at(1, 3000).at(0, t).data == pytest.approx(v, rel=0.02)

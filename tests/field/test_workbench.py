"""The report in a real browser, from the drag to the rerun."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from radar_lines import Site
from vti import gathers

playwright = pytest.importorskip("playwright.sync_api")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
# Where a place of a viewer's data is on the screen, and the same for its canvas's grey levels.
PLACE = """(canvas, [x, y]) => {
  const box = canvas.getBoundingClientRect(), [left, top] = canvas.viewer.toPixels(x, y);
  return [box.left + left, box.top + top];
}"""
GREYS = """(canvas) => {
  const bitmap = canvas.viewer.panel.bitmap, {width, height} = bitmap;
  const pixels = bitmap.getContext("2d").getImageData(0, 0, width, height).data;
  return [width, Array.from(pixels.filter((_, k) => k % 4 === 0))];
}"""


@pytest.fixture
def report(folder):
    """Opens out/report.html. Any error of the script, or any request, fails the test."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("there is no chromium on PATH")
    faults = []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET)

        def opened(width=1280, **options):
            page = browser.new_page(viewport={"width": width, "height": 850}, **options)
            page.on("pageerror", faults.append)
            page.on("request", lambda one: one.url.startswith("http") and faults.append(one.url))
            page.goto((folder / "out/report.html").as_uri())
            return page

        yield opened
        browser.close()
    assert faults == []


def place(page, name, x, y):
    page.locator(name).scroll_into_view_if_needed()
    return page.locator(name).evaluate(PLACE, [float(x), float(y)])


def drag(page, name, start, end):
    page.mouse.move(*place(page, name, *start))
    page.mouse.down()
    page.mouse.move(*place(page, name, *end), steps=4)
    page.mouse.up()


def read(page, x, y):
    page.mouse.move(*place(page, "#view", x, y))
    parts = page.locator("#readout").text_content().split(" · ")
    return {part.split()[0]: float(part.split()[-1]) for part in parts}


def rerun(page, shell, which):
    with page.expect_download() as saved:
        page.click("#save")
    saved.value.save_as(saved.value.suggested_filename)
    shell(page.locator(which).text_content())
    return json.loads(Path("out/summary.json").read_text(encoding="utf-8"))


def test_radar_curves_are_dragged_rejected_and_run_again(shell, report):
    site = Site(targets=[(1.5, 0.6, 0, 0), (3.4, 0.9, 0, 0), (5.2, 0.5, 0, 0)])
    iw.write_survey("my line.rsf", site.survey())
    shell("imagewave analyze 'my line.rsf' out offset=0.16")
    page = report()
    under = read(page, 3.4, 18)
    assert [*under.values()] == pytest.approx([3.4, 18, 0.9, 0.1], rel=0.04)
    page.mouse.click(*place(page, "#view", 3.4, 18.1))
    assert "Accepted" in page.locator("#curve-state").text_content()
    page.click("#curve-reject")
    page.click("#curve-add")
    middle = page.locator("#view").evaluate("c => [c.viewer.x, c.viewer.y]")
    drag(page, "#view", (np.mean(middle[0]), np.dot(middle[1], (0.6, 0.4))), (2.3, 26))
    page.fill("#curve-velocity", "0.104")
    page.fill("#curve-radius", "0.05")
    rows = np.loadtxt(page.locator("#guide").text_content().splitlines()[1:], delimiter=",")
    assert rows[1] == pytest.approx([2.3, 26, 0.104, 0.05, 1], rel=0.01)
    summary = rerun(page, shell, "#with-guide")
    assert [round(one["x"], 1) for one in summary["targets"]] == [1.5, 5.2]
    assert summary["velocity"] == pytest.approx(0.1, rel=0.04)
    assert any("no curve near 1 of" in one for one in summary["warnings"])
    summary = rerun(report(), shell, "#with-velocity")
    assert summary["given"]
    assert "guide=" not in summary["command"]


def test_picks_flatten_the_gather_and_steer_the_next_run(shell, report):
    axes = (
        Axis(350, 0, 0.004, unit="s"),
        Axis(24, 25, 25, "Half-offset", "m"),
        Axis(30, 0, 25, unit="m"),
    )
    pairs = [(t + lag, v) for t in (0.55, 1.0) for lag, v in ((0, 2500), (0.08, 2050))]
    data = gathers(axes, [np.hypot(t, 2 * axes[1].values / v) for t, v in pairs], 28, 0.2)
    iw.write_rsf("line.rsf", data)
    shell("imagewave analyze line.rsf out")
    page = report()

    def flatness(t):
        width, greys = page.locator("#pick-gather").evaluate(GREYS)
        rows = np.reshape(greys, (-1, width))[round(t / 0.004) - 5 : round(t / 0.004) + 6] - 127.0
        return np.sum(rows.mean(axis=1) ** 2) / np.mean(rows**2, axis=1).sum()

    def picks():
        return page.locator("#pick-semblance").evaluate("c => c.viewer.tool.site.picks")

    other = 2050 if picks()[0][1] > 2300 else 2500
    times = [t for t, v in pairs if v == other]
    before = flatness(times[1])
    while len(picks()) > 1:
        page.mouse.click(*place(page, "#pick-semblance", *picks()[-1][::-1]))
        page.click("#pick-delete")
    drag(page, "#pick-semblance", picks()[0][::-1], (other, times[0]))
    page.mouse.click(*place(page, "#pick-semblance", other, times[1]))
    assert before < 0.5 < 0.7 < flatness(times[1])
    assert rerun(page, shell, "#with-guide")["velocity"] == pytest.approx(other, rel=0.01)


def test_zoom_keeps_the_place_under_the_pointer_and_a_phone_needs_no_scrolling_sideways(report):
    found = iw.analyze(Site(targets=[(3.4, 0.9, 0, 0)]).survey(), velocity=0.1)
    iw.write_analysis("out", found)
    page = report(375, has_touch=True)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.get_by_role("button", name="Depth image").tap()
    before = place(page, "#view", 2, 0.5)
    page.mouse.click(*before)
    for _ in range(5):
        page.mouse.wheel(0, -100)
    page.wait_for_function("(c => c.x[1] - c.x[0] < 2.5)(document.querySelector('#view').viewer)")
    assert place(page, "#view", 2, 0.5) == pytest.approx(before, abs=4)
    assert read(page, 2, 0.5)["Time"] == pytest.approx(10, rel=0.02)
    page.click("#zoom-all")
    assert read(page, 6, 1.2)["Depth"] == pytest.approx(1.2, abs=0.02)


def test_the_report_of_a_large_line_of_noise_stays_small(folder):
    """Noise is what compresses least."""
    rng, time, line = (
        np.random.default_rng(0),
        Axis(1500, 0, 0.004, unit="s"),
        Axis(6000, 0, 5, unit="m"),
    )
    noise = Grid(rng.standard_normal((line.n, time.n), np.float32), [time, line])
    speed = Grid(np.full_like(noise.data, 2000), noise.axes, "Velocity", "m/s")
    axes = Axis(300, 0, 0.02, unit="s"), Axis(25, 1500, 50), Axis(1000, 0, 30, unit="m")
    scan = Grid(rng.standard_normal((1000, 25, 300), np.float32), axes)
    found = iw.Analysis(
        2000, 20, speed, speed.with_data(speed.data / 100), noise, noise, scan, depth_image=noise
    )
    iw.write_analysis("out", found)
    assert Path("out/report.html").stat().st_size < 20e6

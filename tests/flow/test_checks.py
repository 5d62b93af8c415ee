import json
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import imagewave as iw
from imagewave.flow._fingerprint import difference, fingerprint, fingerprints
from pages import Page


def percent(text):
    return float(re.search(r"changed by (\S+)%", text)[1])


@pytest.mark.parametrize("scale", [1e-30, 1.0, 1e30])
def test_a_sketch_measures_changes_of_any_shape(scale):
    rng = np.random.default_rng(0)
    old = rng.standard_normal(200_000) * scale
    spike, stripes = np.arange(old.size) == 77_777, np.arange(old.size) % 128 == 0
    for change in (rng.standard_normal(old.size), np.ones(old.size), 1.0 * spike, 1.0 * stripes):
        new = old + 0.01 * change * np.linalg.norm(old) / np.linalg.norm(change)
        found = percent(difference(fingerprint(old), fingerprint(new), 0.002))
        assert found == pytest.approx(1, rel=0.2)


def test_rounding_passes_but_blanks_and_sizes_do_not():
    old = np.random.default_rng(1).standard_normal(5000)
    assert not difference(fingerprint(old), fingerprint(old.astype(np.float32)), 1e-6)
    assert not difference(fingerprint(0 * old), fingerprint(0 * old), 0)
    assert percent(difference(fingerprint(0 * old), fingerprint(old), 0.002)) >= 100
    assert "4999 values" in difference(fingerprint(old), fingerprint(old[1:]), 1)
    assert "NaN" in difference(fingerprint(old), fingerprint(np.where(old > 3, np.nan, old)), 1)


def test_a_moved_axis_is_a_change(section, folder):
    grid = section()
    iw.write_rsf("a.rsf", grid)
    iw.write_rsf("b.rsf", replace(grid, axes=(replace(grid.axes[0], o=0.004), grid.axes[1])))
    old, new = (fingerprints(folder / name)[""] for name in ("a.rsf", "b.rsf"))
    assert "axis 1" in difference(old, new, 1)


def test_tables_are_compared_part_by_part(folder):
    (folder / "a.csv").write_text("# picks\nx,velocity,kind\n9000,2.0,a\n9500,2.1,b\n")
    (folder / "b.csv").write_text("# picks\nx,velocity,kind\n9000,2.04,a\n9500,2.1,b\n")
    old, new = fingerprints(folder / "a.csv"), fingerprints(folder / "b.csv")
    assert [name for name in old if difference(old[name], new[name], 0.002)] == ["velocity"]
    (folder / "a.json").write_text(json.dumps({"fit": [{"v": 2}, {"v": None}], "unit": "m/s"}))
    assert fingerprints(folder / "a.json").keys() == {"fit.v"}


def test_locks_catch_velocity_polarity_and_shift(flows, shell, section, folder):
    names = "same", "velocity", "polarity", "shift"
    paper = flows(f"for name in {names}: Result(name, 'cat ready.png')", "book/paper")
    true = section()
    for name in names:
        iw.write_rsf(paper / f"{name}.rsf", true)
    assert shell("scons -C book/paper test", status=2).stdout.count("no usable lock") == 4
    shell("scons -C book/paper lock test")
    assert len(list((folder / "figs/paper").iterdir())) == 8

    iw.write_rsf(paper / "same.rsf", true.with_data(true.data * (1 + 1e-5)))
    iw.write_rsf(paper / "velocity.rsf", section(2.04))
    iw.write_rsf(paper / "polarity.rsf", true.with_data(-true.data))
    iw.write_rsf(paper / "shift.rsf", true.with_data(np.roll(true.data, 1, axis=-1)))
    lines = shell("scons -C book/paper test", status=2).stdout.splitlines()
    failed = {line.split()[1]: percent(line) for line in lines if line.startswith("FAILED")}
    assert failed.keys() == {"paper/velocity:", "paper/polarity:", "paper/shift:"}
    assert failed["paper/polarity:"] == pytest.approx(200, rel=0.2)
    with Image.open(paper / "Fig/shift.change.png") as picture:
        assert picture.width == 3 * 256
    shell("scons -C book/paper shift.lock shift.test same.test")
    assert not (paper / "Fig/shift.change.png").exists()


def test_a_lock_holds_what_reaches_the_plot(flows, shell, folder):
    flows('Result("view", "data", "cat | mvaplot title=View")')
    shell("scons lock")
    assert (folder / "figs/view.png").stat().st_size <= 60_000
    flows('Result("view", "data", "mvawindow max2=0 | cat ready.png")')
    assert "Fig/view.rsf has 120 values" in shell("scons test", status=2).stdout
    (folder / "figs/view.json").write_text("<<<<<<< a merge went wrong")
    assert "no usable lock" in shell("scons test", status=2).stdout


def test_locking_cannot_mend_a_claim(flows, shell):
    flows("""
        Result("data", "cat ready.png")
        Claim("Holds", "data", lambda grid: grid.axes[0].d, at_least=0.003, at_most=0.005, unit="s")
        Claim("Broken", "data", lambda grid: grid.axes[0].n, at_most=100)
        Claim("Blank", "data", lambda grid: float("nan"), at_most=1)
        Claim("Raises", "data", lambda grid: 1 / 0, at_least=0)
    """)
    done = shell("scons lock test", status=2)
    assert "Holds: 0.004 s (must be 0.003 to 0.005 s)" in done.stdout
    assert re.search(r"FAILED .* Broken: 120 \(must be at most 100\)", done.stdout)
    assert "3 of 5 checks failed" in done.stderr


def test_the_gallery_shows_provenance_and_keeps_text_as_text(flows, shell, folder):
    flows("""
        Flow(["<u>.txt"], None, "echo 1 2")
        Result("<i>x", ["<u>.txt"], "cat ready.png", caption='" marked="<em>Caption')
        Claim("<s>Claim", "data", lambda grid: 42.5, at_most=1, unit="<q>")
    """)
    shell("scons report")
    page = Page(folder / "gallery.html")
    assert "img" in page.tags
    assert not page.tags & {"u", "i", "em", "s", "q", "marked"}
    checksum = shell("sha256sum '<u>.txt'").stdout.strip()
    shown = "<i>x", "<em>Caption", "<s>Claim", "42.5 <q>", "fails", "echo 1 2", "no usable lock"
    for text in (*shown, checksum, f"imagewave {iw.__version__}"):
        assert text in page.text


def test_building_the_whole_folder_locks_nothing(flows, shell, folder):
    flows('Result("data", "cat ready.png")')
    shell("scons .")
    assert (folder / "Fig/data.png").exists()
    assert not (folder / "figs").exists()

"""Lines that are not one file each: gprMax's runs, and pulseEKKO's projects."""

import json
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest

import imagewave as iw
from imagewave import ImagewaveWarning, InputError
from imagewave.formats import _project
from imagewave.formats._site_lines import site_lines
from radar_lines import Site

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("error")]
SAMPLES = np.random.default_rng(0).integers(-3000, 3000, (24, 40))


def runs(name, samples=SAMPLES, steps=(0.01, 0.01), source="srcs/src1", dt=5e-12, offset=0.04):
    """As gprMax leaves a B-scan. The name has a place for the number of the run."""
    Path(name).parent.mkdir(exist_ok=True)
    for k, trace in enumerate(samples):
        with h5py.File(name.format(k + 1), "w") as file:
            file.attrs["dt"] = dt
            file["rxs/rx1/Ez"], file["rxs/rx1/Ex"] = trace, 0 * trace
            file.create_group(source).attrs["Position"] = 0.1 + k * steps[0], 0.5, 0
            file["rxs/rx1"].attrs["Position"] = 0.1 + offset + k * steps[1], 0.5, 0


def merged(name, samples=SAMPLES):
    with h5py.File(name, "w") as file:
        file.attrs["dt"], file["rxs/rx1/Ez"] = 5e-12, samples.T


@pytest.mark.parametrize("source", ["srcs/src1", "tls/tl1"])
@pytest.mark.parametrize("name", ["m/model{}.out", "m/run_{:03}.h5", "m/pipe2{}.out", "m/{}.h5"])
def test_the_runs_of_a_model_are_one_line(name, source):
    runs(name, source=source)
    for path in ("m", name.format(1), name.format(17)):
        survey = iw.read_survey(path)
        np.testing.assert_array_equal(survey.data.data, SAMPLES)
        time, line = survey.data.axes
        assert (time.d, line.o, line.d, survey.offset) == pytest.approx((0.005, 0.12, 0.01, 0.04))
    assert site_lines(Path("m")) == {}


def test_a_site_has_each_model_once():
    runs("s/line1{}.out")
    runs("s/line2{}.out", -SAMPLES)
    merged("s/line1_merged.out")
    merged("s/other.h5")
    runs("s/part{}.h5", SAMPLES[:3])
    merged("s/part_merged.h5")
    with h5py.File("s/geometry.h5", "w") as file:
        file["data"] = SAMPLES
    lines = site_lines(Path("s"))
    assert list(lines) == ["line11.out", "line21.out", "other.h5", "part_merged.h5"]
    for (path, _), sign in zip(lines.values(), (1, -1), strict=False):
        np.testing.assert_array_equal(iw.read_survey(path).data.data, sign * SAMPLES)


@pytest.mark.parametrize(("steps", "dx"), [((0.01, 0.01), None), ((0, 0), 0.01)])
def test_a_broken_run_leaves_a_gap(steps, dx):
    runs("m/a{}.out", steps=steps)
    Path("m/a7.out").write_bytes(Path("m/a7.out").read_bytes()[:900])
    with pytest.warns(ImagewaveWarning, match="cannot be read, such as a7.out"):
        data = iw.read_survey("m", dx=dx).data
    np.testing.assert_array_equal(data.data, SAMPLES * (np.arange(24) != 6)[:, None])
    assert data.axes[1].d == pytest.approx(0.01)


@pytest.mark.parametrize("steps", [(0, 0.02), (-0.01, 0.01)])
def test_runs_whose_antennas_part_are_a_sounding(steps):
    runs("m/a{}.out", steps=steps)
    survey = iw.read_survey("m")
    np.testing.assert_array_equal(survey.data.data, [SAMPLES])
    np.testing.assert_allclose(survey.half_offsets, [0.02 + 0.01 * np.arange(24)])


def pulse_ekko(samples, dt=0.1, dx=0.05, offset=0.2):
    heads = np.zeros((len(samples), 32), "<f4")
    header = {"NUMBER OF PTS/TRC": samples.shape[1], "TOTAL TIME WINDOW": dt * samples.shape[1]}
    header |= {"STEP SIZE USED": dx, "POSITION UNITS": "m", "ANTENNA SEPARATION": offset}
    return {
        ".DT1": np.hstack([heads.view("u1"), samples.astype("<i2").view("u1")]).tobytes(),
        ".HD": "".join(f"{key} = {value}\r\n" for key, value in header.items()).encode(),
    }


def project(lines, name="p.gpz"):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("manifest", "")
        for stem, files in lines.items():
            for suffix, content in files.items():
                archive.writestr(stem + suffix, content)
    return name


def test_a_line_of_a_project_by_name_or_number(folder):
    stems = "Set A/line10/line10", "Set A/line9/line9", "Set B\\line9\\line9", "../up/LINE2"
    name = project({stem: pulse_ekko(SAMPLES + k) for k, stem in enumerate(stems)})
    for line, k in [("LINE10", 0), ("Set A/line9", 1), ("set b/line9", 2), (1, 3), ("4", 0)]:
        survey = iw.read_survey(name, line=line)
        np.testing.assert_array_equal(survey.data.data, SAMPLES + k)
        assert (survey.data.axes[1].d, survey.offset) == pytest.approx((0.05, 0.2))
    with pytest.warns(ImagewaveWarning, match=r"4 lines \(LINE2, Set A/line9, .*line= chooses"):
        assert "line 1 of 4: LINE2" in iw.describe(iw.read_survey(name))
    with pytest.raises(InputError, match=r"line=line9 is not in p\.gpz, which has 4 lines"):
        iw.read_survey(name, line="line9")
    assert [path.name for path in folder.iterdir()] == [name]
    assert not (folder.parent / "up").exists()


def test_a_project_of_one_line_is_no_site_and_has_its_own_sidecars():
    name = project({"a/a": pulse_ekko(SAMPLES) | {".topo": b"0 7\n1.2 7\n"}})
    survey = iw.read_survey(name)
    assert site_lines(Path(name)) == {}
    assert survey.elevation.data[0] == 7
    assert "elevations: a.topo, by distance" in survey.notes


def test_a_project_in_a_site_adds_the_lines_that_were_not_exported():
    Path("s").mkdir()
    project({stem: pulse_ekko(SAMPLES) for stem in ("a", "b")}, "s/p.gpz")
    Path("s/a.DT1").write_bytes(pulse_ekko(SAMPLES)[".DT1"])
    Path("s/q.gpz").write_bytes(b"PK")
    assert site_lines(Path("s")) == {
        "a.DT1": (Path("s/a.DT1"), None),
        "p.gpz/b": (Path("s/p.gpz"), "b"),
        "q.gpz": (Path("s/q.gpz"), None),
    }


def test_a_faulty_project_is_refused_in_its_own_name(monkeypatch):
    files = pulse_ekko(SAMPLES)
    whole = Path(project({"a": files})).read_bytes()
    Path("cut.gpz").write_bytes(whole[:-100])
    Path("worn.gpz").write_bytes(whole[:500] + bytes(50) + whole[550:])
    for name, cause in [
        ("cut.gpz", "cut.gpz is damaged"),
        ("worn.gpz", "worn.gpz is damaged"),
        (project({}, "none.gpz"), "holds no line"),
        (project({"a": {".DT1": files[".DT1"]}}, "half.gpz"), r"^half.gpz/a.dt1 needs a.HD"),
    ]:
        with pytest.raises(InputError, match=cause):
            iw.read_survey(name)
    monkeypatch.setattr(_project, "_LARGEST", len(files[".DT1"]))
    with pytest.raises(InputError, match="GB unpacked"):
        iw.read_survey("p.gpz")
    merged("a.out")
    with pytest.raises(InputError, match="leave out line="):
        iw.read_survey("a.out", line=1)


def test_the_public_project(public_data):
    path = public_data / "gpr/conquest.gpz"
    assert list(site_lines(path))[12:15] == ["XLine M", "YLine 1", "YLine 2"]
    survey = iw.read_survey(path, line="YLine 10")
    time, line = survey.data.axes
    assert (time.n, line.n) == (220, 121)
    assert (time.d, line.last, survey.offset) == pytest.approx((0.1, 4 * 0.3048, 0.07), rel=1e-4)


def test_the_commands_take_a_project_as_a_site_and_runs_as_a_line(shell):
    site = Site(targets=[(1.4, 0.5, 0, 0), (2.6, 0.7, 0, 0)], traces=130, periods=14)
    samples, dt, dx = 3000 * site.survey().data.data, site.time.d, site.x[1]
    files = pulse_ekko(samples, dt, dx, site.separation)
    project({"A/line1/line1": files, "B/line1/line1": files})
    runs("m/a{}.h5", samples, (dx, dx), dt=dt * 1e-9, offset=site.separation)
    shell("imagewave analyze p.gpz site && imagewave analyze m one")
    shell("imagewave convert p.gpz b.npy line=B/line1")
    np.testing.assert_array_equal(np.load("b.npy"), samples.astype("<i2"))
    for results in ("site", "site/A_line1", "site/B_line1", "one"):
        summary = json.loads(Path(results, "summary.json").read_text())
        assert summary["velocity"] == pytest.approx(0.1, rel=0.03)
        assert ("lines" in summary) == (results == "site")

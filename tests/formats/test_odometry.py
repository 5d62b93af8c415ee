"""Wheels, marks and satellites."""

import re
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave import ImagewaveWarning
from imagewave.formats._gps import read_fixes, utm

pytestmark = pytest.mark.usefixtures("folder")


def mala(x, step=0):
    """Each trace holds its true place, in centimetres."""
    np.outer(100 * x, np.ones(4)).round().astype("<i2").tofile("a.rd3")
    flags = f"DISTANCE FLAG:{bool(step):d}\nTIME FLAG:{not step:d}\nDISTANCE INTERVAL:{step}\n"
    Path("a.rad").write_text("SAMPLES:4\nFREQUENCY:2500\n" + flags)
    return "a.rd3"


def assert_true_places(survey, within):
    np.testing.assert_allclose(
        survey.data.data[:, 0] / 100, survey.data.axes[1].values, atol=within
    )


@pytest.mark.parametrize("marks", ["", "1 0\n40 9\n", "notes"])
def test_the_wheel_and_dx_come_before_marks(marks):
    Path("a.mrk").write_text(marks)
    x = 0.05 * np.arange(40)
    for survey in (iw.read_survey(mala(x, 0.05)), iw.read_survey(mala(x), dx=0.05)):
        assert_true_places(survey, 1e-6)
        assert survey.warnings == ()


def test_empty_marks_leave_the_spacing_to_be_asked_for():
    Path("a.mrk").touch()
    with pytest.warns(ImagewaveWarning, match="marks are unused|dx="):
        assert iw.read_survey(mala(np.arange(9))).missing == ("dx",)


def test_a_marked_line_starts_at_its_mark_and_has_no_holes_where_the_pace_doubles():
    Path("a.mrk").write_text("16 0\n116 5\n126 6\n")
    with pytest.warns(ImagewaveWarning, match="15 earlier traces"):
        survey = iw.read_survey(mala(np.interp(np.arange(126), [15, 115, 125], [0, 5, 6])))
    assert survey.data.axes[1].bounds == (0, pytest.approx(6))
    assert_true_places(survey, 0.011)


def log(suffix, walked, precise, noise=0.0):
    """A fix at every tenth trace of a walk round a bend, at 50 degrees south."""
    angle = walked[::10] / 60
    errors = np.random.default_rng(1).normal(0, noise, (2, len(angle)))
    east, north = 60 * np.array([np.sin(angle), 1 - np.cos(angle)]) + errors
    text = ""
    # The lengths of a degree there, on WGS 84.
    for k, (lat, lon) in enumerate(zip(50 - north / 111229, 70 - east / 71696, strict=True)):
        fix = f"{lat // 1 * 100 + lat % 1 * 60:.7f},S,0{lon // 1 * 100 + lon % 1 * 60:.7f},W"
        body = f"GNGGA,120000,{fix},{4 if precise else 1},9,1.0,{30 + k / 10:.3f},M,,M,,"
        sentence = f"$GPVTG,1,T\n${body}*{np.bitwise_xor.reduce(list(body.encode())):02X}\n"
        text += {
            ".cor": f"{10 * k + 1}\t2020-01-01\t12:00:00\t{lat:.9f}\tS\t{lon:.9f}\tW\t"
            f"{30 + k / 10}\tM\t{0.02 if precise else 0.8}\n",
            ".DZG": f"$GSSIS,{10 * k},-1\n{sentence}",
            ".GPS": f"Trace #{10 * k + 1} at position 0\n{sentence}",
        }[suffix]
    Path("a" + suffix).write_text(text)


WALK = np.interp(np.arange(601), [0, 200, 300, 600], [0, 30, 30, 90])


@pytest.mark.parametrize("suffix", [".cor", ".DZG", ".GPS"])
def test_satellites_place_a_line_recorded_against_time(suffix):
    log(suffix, WALK, precise=True)
    survey = iw.read_survey(mala(WALK))
    assert_true_places(survey, 0.05)
    assert survey.elevation.data[[0, -1]] == pytest.approx([30, 36])
    assert "UTM zone 19S" in " ".join(survey.notes)
    assert np.hypot(*np.ptp(survey.coordinates, axis=0)) == pytest.approx(
        120 * np.sin(0.75), rel=1e-3
    )


def spoil(name, row, old, new, checksums=True):
    """Change the text of some of a log's rows that hold a fix."""
    text = Path(name).read_text()
    rows = (text if checksums else re.sub(r"\*..", "", text)).splitlines(keepends=True)
    for k in np.flatnonzero(["GGA" in one or "\t" in one for one in rows])[row]:
        rows[k], count = re.subn(old, new, rows[k], count=1)
        assert count
    Path(name).write_text("".join(rows))


def assert_true_walk(doubt):
    with pytest.warns(ImagewaveWarning) as said:
        survey = iw.read_survey(mala(WALK))
    assert len(said) == len(survey.warnings) == 1
    assert doubt in survey.warnings[0]
    assert_true_places(survey, 0.05)
    heights = np.interp(survey.data.axes[1].values, WALK, 30 + np.arange(601) / 100)
    away = abs(survey.data.axes[1].values - 30) > 6
    np.testing.assert_allclose(survey.elevation.data[away], heights[away], atol=0.02)


@pytest.mark.parametrize("suffix", [".DZG", ".GPS"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (r"(\.\d{3})\d(\d+,S)", r"\g<1>0\2"),  # too near for anything but the checksum to show
        (r"4959\.9", "4959."),
        (r"\d\.\d+,M.*", ""),
        (r"\d\.\d+,M.*\n", ""),
    ],
)
def test_a_garbled_or_cut_sentence_is_left_out(suffix, old, new):
    log(suffix, WALK, precise=True)
    spoil("a" + suffix, [41], old, new)
    assert_true_walk("1 of the 61 sentences")
    assert np.setdiff1d(np.arange(0, 601, 10), read_fixes(Path("a" + suffix)).traces) == [410]


@pytest.mark.parametrize("rows", [[0], [1], [12], [60], [40, 41, 42], [5, 7, 50], range(38, 47)])
@pytest.mark.parametrize(
    ("suffix", "old", "new"),
    [
        (".DZG", r"\.\d(\d+,W)", r".\1"),
        (".GPS", ",S,", ",N,"),
        (".cor", r"\t(\d\d)\.\d+\tW", r"\t\1.5\tW"),
    ],
)
def test_wild_fixes_are_left_out_of_a_log_without_checksums(suffix, old, new, rows):
    log(suffix, WALK, precise=True)
    spoil("a" + suffix, [row or 2 for row in rows] if suffix == ".DZG" else rows, old, new, False)
    with pytest.warns(ImagewaveWarning, match=f"{len(rows)} of the places"):
        survey = iw.read_survey(mala(WALK))
    assert_true_places(survey, 0.35)


def test_a_wild_height_is_left_out():
    log(".DZG", WALK, precise=True)
    spoil("a.DZG", [44], "34.400", "4.400", checksums=False)
    assert_true_walk("1 of the places and heights")


def test_a_cut_height_and_a_garbled_trace_number_are_not_believed():
    log(".DZG", WALK, precise=True)
    spoil("a.DZG", [44], r"\.400,M.*", "", checksums=False)
    Path("a.DZG").write_text(Path("a.DZG").read_text().replace("GSSIS,120,", "GSSIS,1200,"))
    fixes = read_fixes(Path("a.DZG"))
    assert fixes.traces.tolist() == [k for k in range(0, 601, 10) if k != 120]
    assert fixes.traces[np.isnan(fixes.heights)] == [440]


def test_a_log_that_was_edited_is_used_without_its_checksums():
    log(".DZG", WALK, precise=True)
    spoil("a.DZG", slice(None), ",9,", ",8,")
    assert_true_walk("checksums in a.DZG do not hold")


def test_a_jump_that_never_returns_is_reported():
    log(".cor", WALK + 40 * (np.arange(601) > 400), precise=True)
    with pytest.warns(ImagewaveWarning, match=r"jump by 41\.\d m at trace 411"):
        iw.read_survey(mala(WALK))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("noise", [0.01, 0.5])
def test_no_fix_of_an_uneven_walk_is_wild(recwarn, seed, noise):
    rng = np.random.default_rng(seed)
    paces = rng.choice([0, 0.05, 0.1, 0.15], 12).repeat(rng.integers(20, 200, 12))
    walk = np.cumsum(paces * rng.uniform(0.7, 1.3, paces.size))
    log(".cor", walk, precise=noise < 0.1, noise=noise)
    assert len(read_fixes(Path("a.cor")).traces) == len(walk[::10])
    assert not recwarn


def test_a_walk_that_is_mostly_pauses_keeps_its_fixes(recwarn):
    walk = np.cumsum(np.tile(np.repeat([0.1, 0], [20, 50]), 9)[:-50])
    log(".cor", walk, precise=True, noise=0.01)
    assert len(read_fixes(Path("a.cor")).traces) == 58
    assert not recwarn


@pytest.mark.parametrize("count", [5, 30])
@pytest.mark.parametrize("error", [0.8, 1000])
def test_one_fix_out_of_step_is_left_out(count, error):
    walk = 0.1 * np.arange(10 * count)
    walk[20] += error
    log(".cor", walk, precise=True, noise=0.005)
    with pytest.warns(ImagewaveWarning, match="1 of the places"):
        fixes = read_fixes(Path("a.cor"))
    assert np.setdiff1d(10 * np.arange(count), fixes.traces).tolist() == [20]


def test_the_scatter_of_rough_fixes_does_not_lengthen_the_line(recwarn):
    log(".cor", WALK, precise=False, noise=0.5)
    survey = iw.read_survey(mala(WALK))
    assert survey.data.axes[1].last == pytest.approx(90, rel=0.02)
    assert "ordinary satellite fixes" in survey.warnings[0]
    log(".cor", WALK / 20, precise=False, noise=0.5)
    assert iw.read_survey("a.rd3").missing == ("dx",)


def test_a_wheel_that_disagrees_with_the_satellites_is_reported():
    log(".cor", 0.15 * np.arange(601), precise=True)
    assert iw.read_survey(mala(WALK, 0.15)).warnings == ()
    with pytest.warns(ImagewaveWarning, match=r"108 m long by its step, but 89\.9"):
        iw.read_survey(mala(WALK, 0.18))


def test_public_logs(public_data):
    # The first fix of each, as PROJ puts it in the zones 10N and 25N.
    for name, count, expected in [
        ("test_pe.GPS", 278, (644765.769, 5356891.014)),
        ("ten_col.cor", 3, (417274.792, 8396216.613)),
    ]:
        fixes = read_fixes(public_data / "gpr/gps" / name)
        assert len(fixes.traces) == count
        np.testing.assert_allclose(
            np.array(utm(fixes.latitude, fixes.longitude))[:, 0], expected, atol=0.002, rtol=0
        )
    assert not read_fixes(public_data / "gpr/gps/test_gssi.DZG").traces.size


@pytest.mark.parametrize(
    "text", ["1,0\n21,1\n41,4\n", "distance (m),trace\n0,1\n1,21\n4,41\n", "0,1\n1,21\n4,41\n"]
)
def test_marks_come_in_either_order(recwarn, text):
    Path("a.mrk").write_text(text)
    assert_true_places(
        iw.read_survey(mala(np.interp(np.arange(41), [0, 20, 40], [0, 1, 4]))), 0.011
    )
    assert len(recwarn) == text.startswith("0")

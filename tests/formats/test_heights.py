"""Elevations that are missing, and statics that have been applied."""

from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave import ImagewaveWarning
from imagewave.formats._headers import headers_text, read_headers
from segy_files import spread, write

pytestmark = pytest.mark.usefixtures("folder")
SOURCE, RECEIVER, WORDS = spread(20)
SAMPLES = np.tile(np.resize([1, -1], 250), (len(SOURCE), 1))


def hill(x, level=300):
    return level + 22 * np.sin(x / 170)


def shots(name="a.sgy", ground=hill, **words):
    heights = {"scalel": -100, "selev": 100 * ground(SOURCE), "gelev": 100 * ground(RECEIVER)}
    return iw.read_survey(write(name, SAMPLES, **WORDS | heights | words))


MARKS = [-999900, -9999, -99925, -32768, 99999, 9999900, 0, 2**31 - 1, -(2**31), -123456]


@pytest.mark.parametrize("mark", MARKS)
@pytest.mark.parametrize(
    ("end", "gaps"),
    [("gelev", [1500]), ("gelev", [1050, 1300, 1325, 2000]), ("selev", [1200, 1250, 1950])],
)
def test_a_missing_elevation_is_filled_in_from_its_neighbours(mark, end, gaps):
    x = SOURCE if end == "selev" else RECEIVER
    with pytest.warns(ImagewaveWarning, match="elevation .* taken as missing"):
        traces = shots(**{end: np.where(np.isin(x, gaps), mark, 100 * hill(x))}).traces
    np.testing.assert_allclose(traces.source_elevation, hill(SOURCE), atol=0.6)
    np.testing.assert_allclose(traces.receiver_elevation, hill(RECEIVER), atol=0.6)


@pytest.mark.filterwarnings("ignore:.*taken as missing")
def test_most_may_be_missing_or_all_of_one_end_and_depths_too():
    some = np.where(RECEIVER % 100 == 50, 100 * hill(RECEIVER), -9999)
    depths = np.where(SOURCE == 1400, -999900, 1200)
    traces = shots("a.su", selev=-9999, gelev=some, sdepth=depths).traces
    np.testing.assert_allclose(traces.source_elevation[24:], hill(SOURCE[24:]), atol=1)
    np.testing.assert_allclose(traces.source_depth, 12)
    assert not shots(selev=-999900, gelev=-999900).traces.source_elevation.any()


@pytest.mark.parametrize(
    "ground",
    [
        lambda x: np.rint(hill(x, 0)),
        lambda x: np.rint(hill(x, 999)),
        lambda x: np.maximum(hill(x, 0), 0),
        lambda x: 99.99 + 0 * x,
        lambda x: hill(x) + 60 * (x > 1600),
        lambda x: hill(x) + 40 * (x == 1600),
    ],
)
def test_true_heights_stay_though_they_look_like_marks_or_make_a_cliff(ground):
    survey = shots(ground=ground)
    assert survey.warnings == ()
    np.testing.assert_allclose(survey.traces.receiver_elevation, ground(RECEIVER), atol=0.01)


@pytest.mark.parametrize("cell", ["-9999", ""])
def test_tables_may_lack_an_elevation_too(cell):
    traces = shots().traces
    rows = [f"{k + 1},{cell if k == 7 else hill(1000 + 50 * k)}" for k in range(20)]
    Path("spread.csv").write_text("\n".join(["shot,source_elevation", *rows]))
    with pytest.warns(ImagewaveWarning, match="24 traces .* source elevation"):
        found = iw.read_survey("a.sgy", geometry="spread.csv").traces
    np.testing.assert_allclose(found.source_elevation, hill(SOURCE), atol=0.3)
    Path("headers.csv").write_text(headers_text(traces).replace(f",{hill(1350):.2f},", f",{cell},"))
    with pytest.warns(ImagewaveWarning, match="taken as missing"):
        found = read_headers("headers.csv", traces.data)
    np.testing.assert_allclose(found.receiver_elevation, hill(RECEIVER), atol=0.3)


# In milliseconds: to a datum at 300 m at 2000 m/s, and the weathering under each station.
TO_DATUM = (600 - hill(SOURCE) - hill(RECEIVER)) / 2
WEATHERING = np.random.default_rng(1).normal(0, 4, 200)[
    (np.array([SOURCE, RECEIVER]) // 25).astype(int)
]


def shifts(survey):
    moved = iw.elevation_statics(survey.traces, 2000)
    return 1e3 * (moved.source_static + moved.receiver_static)


@pytest.mark.parametrize(
    "words",
    [
        {"tstat": TO_DATUM},
        {"tstat": -TO_DATUM, "name": "a.su"},
        {"tstat": TO_DATUM + WEATHERING.sum(axis=0)},
        {"tstat": 10 * TO_DATUM, "times": -10, "revision": 1},
        {"tstat": TO_DATUM * 0.3048, "system": 2},
        {"tstat": TO_DATUM - 3, "sdepth": 1200, "sut": 15, "sdel": 30000, "gdel": 30000},
        {"tstat": -3, "sdepth": 1200, "sut": 15, "ground": lambda x: 300 + 0 * x},
    ],
)
def test_applied_statics_are_not_applied_again(words):
    survey = shots(**words)
    assert abs(shifts(survey)).max() < 1e-6
    assert survey.traces.source_elevation[0] == pytest.approx(300, abs=3)
    assert "statics: applied (byte 103)" in iw.describe(survey)
    assert survey.warnings == ()


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ({"sstat": TO_DATUM / 2, "gstat": TO_DATUM / 2}, "none applied"),
        ({"tstat": 4}, "a bulk shift"),
        ({"tstat": 40}, "shift its traces by 40 ms"),
        ({"tstat": WEATHERING.sum(axis=0)}, "taken as residual"),
    ],
)
def test_other_statics_leave_those_of_the_elevations_to_be_applied(words, said, recwarn):
    survey = shots(**words)
    assert np.ptp(shifts(survey) + TO_DATUM) < 0.02
    assert said in iw.describe(survey)


def test_statics_of_some_shots_only_and_the_way_to_ignore_them():
    with pytest.warns(ImagewaveWarning, match="only 240 of 480"):
        survey = shots(tstat=TO_DATUM * (SOURCE < 1500))
    assert np.ptp(shifts(survey) + TO_DATUM * (SOURCE >= 1500)) < 0.5
    assert np.ptp(shifts(iw.read_survey("a.sgy", bytes="tstat:0")) + TO_DATUM) < 0.02

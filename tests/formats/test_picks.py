"""Velocity picks as text."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, ImagewaveWarning, InputError
from segy_files import write

pytestmark = pytest.mark.usefixtures("folder")
AXES = [Axis(101, 0, 0.02, "Time", "s"), Axis(41, 5000, 25, "Midpoint", "m")]
DATA = Grid(np.random.default_rng(0).normal(size=(41, 101)), AXES)
# Linear from 0.5 to 1.5 s, and from 5250 to 5750 m, which are the CDPs 211 and 231.
TRUE = (
    1500
    + 1000 * AXES[0].values.clip(0.5, 1.5)
    + 0.4 * (AXES[1].values.clip(5250, 5750) - 5250)[:, None]
)


def line():
    return write("line.sgy", DATA.data, dt=20000, x=AXES[1].values, cdp=201 + np.arange(41))


@pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")
@pytest.mark.parametrize(
    "text",
    [
        "x,time,velocity\n5250,0.5,2000\n5250,1.5,3000\n5750,1.5,3200\n5750,0.5,2200\n",
        "5250 500 2000\n5250 1500 3000\n5750 500 2200\n5750 1500 3200\n",
        "5250,0.5,2000\n,1,2500\n,1.5,3000\n5750,0.5,2200\n,1.5,3200\n",
        "211 0.5 2.0\n211 1.5 3.0\n231 0.5 2.2\n231 1.5 3.2\n",
        "CDP;TWT (msec);Vrms (km s-1)\n211;500;2\n;1500;3\n231;500;2,2\n;1500;3,2\n",
        "Distance\tt\tv\nkm\t-\tm / s\n5.25\t.5\t2000\n5.25\t1.5\t3000\n"
        "5.75\t.5\t2200\n5.75\t1.5\t3200\n",
        "# picked\ncdp=211,231 \\\ntnmo=0.5,1.5 \\\nvnmo=2000,3000 \\\n"
        "tnmo=0.5,1.5 vnmo=2200,\n3200\n",
    ],
)
def test_every_form_gives_the_same_field(text):
    Path("picks.txt").write_text(text)
    field = iw.read_picks("picks.txt", iw.read_survey(line()))
    np.testing.assert_allclose(field.data * {"m/s": 1, "km/s": 1000}[field.unit], TRUE, rtol=1e-6)


@pytest.mark.parametrize("name", ["v.csv", "v.par"])
def test_written_picks_are_few_and_give_the_field_back(name):
    survey = iw.read_survey(line())
    curved = TRUE * (1 + 0.1 * np.sin(AXES[0].values))
    iw.write_picks(name, iw.Survey(Grid(curved / 1000, AXES, unit="km/s"), _cdp=survey._cdp))
    field = iw.read_picks(name, survey)
    np.testing.assert_allclose(field.data * {"m/s": 1, "km/s": 1000}[field.unit], curved, rtol=2e-3)
    assert len(Path(name).read_text()) < 2000
    assert name == "v.csv" or Path(name).read_text().startswith("cdp=201,211,231,241\n")


def test_programs_take_picks_for_a_velocity(shell):
    Path("v.par").write_text(
        "cdp=211,231\ntnmo=0.5,1.5\nvnmo=2000,3000\ntnmo=.5,1.5\nvnmo=2200,3200\n"
    )
    done = shell(
        f"imagewave convert {line()} d.rsf; imagewave migrate < d.rsf velocity=v.par > m.rsf"
    )
    expected = iw.migrate(DATA, Grid(TRUE, AXES)).data
    np.testing.assert_allclose(iw.read_rsf("m.rsf").data, expected, atol=1e-3 * abs(expected).max())
    assert not done.stderr
    shell(
        "imagewave plot < v.par > v.png; imagewave convert v.par v.rsf dt=0.25; imagewave "
        "convert v.rsf w.par"
    )
    assert Path("v.png").read_bytes().startswith(b"\x89PNG")
    assert iw.read_rsf("v.rsf").data[-1].tolist() == [2200, 2200, 2200, 2450, 2700, 2950, 3200]
    assert (
        Path("w.par").read_text().startswith("cdp=211,231\ntnmo=0,0.5,1.5\nvnmo=2000,2000,3000\n")
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,v (furlongs)\n1,2\n", "velocity in 'furlongs'"),
        ("t (m),v\n1,2000\n", "time in 'm', which is no known unit of time"),
        ("t,v\n1,0\n", "velocity of 0"),
        ("t,v\n1,2000\n1,2100\n", "two velocities for time 1"),
        ("x,t,v\n10,1,2000\n20,1,2100\n", "x from 10 to 20, but the data from 5000"),
        ("cdp=1,2 tnmo=1 vnmo=2000", "for each number in cdp="),
        ("tnmo=1,2 vnmo=2000,fast", "no list of numbers"),
        ("1 2 3 4 5\n", "too many columns"),
        ("1,2,3,4\n", "too many columns"),
        ("0.5,2000,5250\n1.5,3000,5750\n", "without headings, its columns are"),
    ],
)
def test_faulty_picks_get_their_cause(text, cause):
    Path("picks.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        iw.read_picks("picks.txt", DATA)


def test_a_field_that_covers_part_of_the_data_is_reported():
    with pytest.warns(ImagewaveWarning, match="covers only 5000 to 5475 m on axis 2"):
        iw.migrate(DATA, Grid(TRUE[:20], [AXES[0], Axis(20, 5000, 25, unit="m")]))


@pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")
@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t", " "])
@pytest.mark.parametrize("count", [2, 3])
def test_columns_come_in_any_order(delimiter, count):
    rows = [("x (m)", "time (s)", "velocity (m/s)"), (5250, 0.5, 2000), (5250, 1.5, 3000)]
    rows += [(5750, 0.5, 2200), (5750, 1.5, 3200)] * (count == 3)
    true, usual = TRUE if count == 3 else TRUE[[0] * 41], range(3 - count, 3)
    forms = [(rows, order) for order in permutations(usual)]
    forms += [(rows[1:], usual), (rows[1:], [*usual[:-2], 2, 1])]
    for some, order in forms:
        text = "\n".join(delimiter.join(str(row[k]) for k in order) for row in some)
        Path("picks.csv").write_text(text)
        np.testing.assert_allclose(iw.read_picks("picks.csv", DATA).data, true, 1e-6, err_msg=text)


@pytest.mark.parametrize(
    ("text", "ends", "turned"),
    [
        ("0.35,2140\n0.75,2300\n", (2140, 2300), False),
        ("350,2140,\n750,2300,\n", (2140, 2300), False),
        ("Velocity\n,0,1500\n,1,2300\n", (1500, 2300), False),
        ("500,2.0\n1500,3.0\n", (2, 3), False),
        ("20,0.1\n40,0.09\n", (0.1, 0.09), False),
        ("0.1,20\n0.09,40\n", (0.1, 0.09), True),
        ("2140,0.35\n2300,0.75\n", (2140, 2300), True),
        ("1500,0\n2300,750\n", (1500, 2300), True),
    ],
)
def test_without_headings_the_column_that_varies_most_is_time(recwarn, text, ends, turned):
    Path("picks.csv").write_text(text)
    assert iw.read_picks("picks.csv").data[[0, -1]] == pytest.approx(ends)
    assert any("before its times" in str(one.message) for one in recwarn) == turned


def test_a_guide_with_commas_and_the_velocity_first():
    Path("guide.csv").write_text("velocity (m/s),x (m),time (s)\n2000,5250,0.5\n")
    guide = iw.read_guide("guide.csv", DATA)
    assert (guide.x, guide.time, guide.velocity) == (5250, 0.5, 2000)

"""Tables of elevations as surveyors write them."""

from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave import ImagewaveWarning, InputError

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("error")]

FOOT = 0.3048
S = np.linspace(0, 24, 49)
NUMBER = 101 + np.arange(S.size)
EAST, NORTH = 512345 - 0.6 * S, 5432109 + 0.8 * S
# A degree is this long at 50° north, on WGS 84.
LON, LAT = 8.5 - 0.6 * S / 71696, 50 + 0.8 * S / 111229


def ground(s):
    return 300 + 0.02 * s + 0.3 * np.sin(s)


Z = ground(S)


def read(headings, *columns, delimiter=",", line=None, coordinates=None):
    line = line or iw.Axis(241, 0, 0.1, "Midpoint", "m")
    section = iw.Grid(np.ones((line.n, 4)), [iw.Axis(4, 0, 0.2, "Time", "ns"), line])
    name = "line.rsf" if coordinates is None else "line.sgy"
    iw.write_survey(name, iw.Survey(section, coordinates=coordinates))
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    rows = [headings, *(delimiter.join(map(str, row)) for row in rows)]
    Path("line.topo").write_text("\n".join(rows))
    return iw.read_survey(name)


def assert_ground(survey, within=0.01):
    walked = np.linspace(0, 24, 241)
    np.testing.assert_allclose(survey.elevation.data, ground(walked), atol=within, rtol=0)


FORMS = {
    "diagonal": ("x,y,z", 0.8 * S, 0.6 * S, Z),
    "nearly along x": ("X,Y,Z", 0.98 * S, 0.199 * S, Z),
    "along x": ("x,y,z", S, 5, Z),
    "along y": ("x,y,z", 5, S, Z),
    "along x, far from the origin": ("x,y,z", 1000 - S, 2000, Z),
    "a bend": ("x,y,z", 15 * np.sin(S / 15), 15 * np.cos(S / 15), Z),
    "a map": ("Easting (m),Northing (m),Elevation (m a.s.l.)", EAST, NORTH, Z),
    "numbered": ("Point,N,E,H", NUMBER, NORTH, EAST, Z),
    "numbered, along x": ("n,x,y,z", NUMBER, S, 0, Z),
    "named": ("id,x,y,z,code", [f"P{k}" for k in NUMBER], EAST, NORTH, Z, "GRND"),
    "coded": ("id,x,y,z,code", NUMBER, EAST, NORTH, Z, 7),
    "with accuracy": ("x,y,z,sigma", EAST, NORTH, Z, 0.02),
    "with distance": ("distance,x,y,z", S, EAST, NORTH, Z),
    "numbered distances": ("no,distance,elevation", NUMBER, S, Z),
    "degrees": ("Latitude (deg),Longitude (deg),Height", LAT, LON, Z),
    "degrees as x and y": ("x,y,z", LON, LAT, Z),
    "numbered degrees": ("pt,lat,lon,alt", NUMBER, LAT, LON, Z),
}


@pytest.mark.parametrize("headed", [True, False])
@pytest.mark.parametrize("name", FORMS)
def test_any_form_gives_the_same_ground(name, headed):
    headings, *columns = FORMS[name]
    assert_ground(read(headings * headed, *columns))
    assert_ground(read(headings.replace(",", "\t") * headed, *columns, delimiter=" \t"))


@pytest.mark.parametrize(
    "table",
    [
        ("z,y,x", Z, NORTH, EAST),
        ("elevation (m),distance (m)", Z, S),
        ("trace,elevation", 1 + 5 * np.arange(S.size), Z),
        ("E (US survey feet),N (ftUS),Z (ft)", EAST / FOOT, NORTH / FOOT, Z / FOOT),
        ("x,y,z (ft)", EAST / FOOT, NORTH / FOOT, Z / FOOT),
        ("x (km),y (km),z (cm)", EAST / 1000, NORTH / 1000, Z * 100),
    ],
)
def test_headings_give_order_and_units(table):
    assert_ground(read(*table))


@pytest.mark.parametrize("headings", ["", "x,y,z", "x (ft),y (ft),z"])
def test_feet_that_are_not_stated_are_found_and_named(headings):
    with pytest.warns(ImagewaveWarning, match="taken to be in ft"):
        assert_ground(read(headings, EAST / FOOT, NORTH / FOOT, Z / FOOT))


@pytest.mark.parametrize(
    "line", [iw.Axis(241, 50, 0.1, unit="m"), iw.Axis(241, 24, -0.1, unit="m")]
)
def test_the_first_row_is_at_the_first_trace(line):
    survey = read("x,y,z", EAST, NORTH, Z, line=line)
    assert_ground(survey)
    assert "first row at the first trace" in iw.describe(survey)


def test_a_local_coordinate_may_start_before_the_line():
    s = np.linspace(-3, 26, 59)
    assert_ground(read("x,y,z", s, 2 + 0.01 * np.cos(7 * s), ground(s)))


def test_the_scatter_of_close_points_does_not_lengthen_a_bend():
    s = np.linspace(0, 24, 1200)
    points = 15 * np.array([np.sin(s / 15), np.cos(s / 15)])
    points += np.random.default_rng(0).normal(0, 0.01, points.shape)
    assert_ground(read("x,y,z", *points, ground(s)), 0.03)


@pytest.mark.parametrize("s", [S[::-1], np.linspace(30, -4, 69)])
def test_a_line_with_coordinates_places_the_points_itself(s):
    walked = np.linspace(0, 24, 241)
    own = np.stack([512345 - 0.6 * walked, 5432109 + 0.8 * walked], axis=1)
    assert_ground(read("", 5432109 + 0.8 * s, 512345 - 0.6 * s, ground(s), coordinates=own))


def test_points_that_overrun_the_line_are_reported():
    with pytest.warns(ImagewaveWarning, match="span 30 m, the line 24"):
        assert_ground(read("x,y,z", S, 0.75 * S, ground(1.25 * S)))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (("x,y,z", 8 * S, 6 * S, Z), "span 240 m, the line 24"),
        (("x,y,z", np.tile(S[::8], 7), S[::8].repeat(7), Z), "points of this line alone"),
        (("", S, Z, 0.02), "3 columns .* several ways"),
        (("", NUMBER, S / 2, Z), "3 columns .* several ways"),
        (("", NUMBER, S, EAST, NORTH, Z), "5 columns .* several ways"),
        (("", Z, S), "head the columns"),
        (("distance,elevation", S, np.where(S == 3, -9999, Z)), "from -9999"),
        (("lat,lon,z", 100 * LAT, 100 * LON, Z), "decimal degrees"),
        (("x,y,depth", EAST, NORTH, Z), "has the headings x, y, depth"),
        (("x,y,z (s)", EAST, NORTH, Z), "no known unit of length"),
    ],
)
def test_a_doubtful_table_is_refused_by_cause(table, cause):
    with pytest.raises(InputError, match=cause):
        read(*table)

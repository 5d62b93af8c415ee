"""Positions in SEG-Y: bytes that hold something else, angles, and floats."""

import numpy as np
import pytest

import imagewave as iw
from imagewave import ImagewaveWarning
from segy_files import sampling, spread, write

pytestmark = pytest.mark.usefixtures("folder")
K = np.arange(120)
SECTION = np.outer(1 + K, [1, -1])
RANDOM = np.random.default_rng(0).integers(-(2**31), 2**31, (2, K.size))
OTHER_USES = {
    "shot points": {"x": 1000 + K // 2},
    "shot points in tenths": {"x": 10000 + 5 * K},
    "every tenth shot point": {"x": (K % 10 == 0) * (100 + K)},
    "two station numbers": {"x": 1 + K // 2, "y": (1 + K) // 2},
    "random bits": {"x": RANDOM[0], "y": RANDOM[1]},
    "floats": {"d1": 1000 + K / 2},
    "water depths": {"x": 300 + RANDOM[0] % 9},
    "no scalar": {"x": (5000 + 10 * K) / 10},
    "fold and station": {"inline": K // 4, "crossline": 1 + RANDOM[0] % 4},
}


@pytest.mark.filterwarnings("ignore:the CDP coordinates .* are unused")
@pytest.mark.parametrize("revision", [0, 1])
@pytest.mark.parametrize("ends", ["sg", "s"])
@pytest.mark.parametrize("use", OTHER_USES)
def test_other_uses_of_the_last_bytes_do_not_overrule_good_coordinates(use, ends, revision):
    east, north = 50000 + 100 * K * np.cos(0.5), 80000 + 100 * K * np.sin(0.5)
    words = {f"{end}{axis}": v for end in ends for axis, v in (("x", east), ("y", north))}
    write("a.sgy", SECTION, revision=revision, scalar=-10, **words | OTHER_USES[use])
    data = iw.read_survey("a.sgy").data
    assert data.axes[1].d == pytest.approx(10, rel=1e-4)
    np.testing.assert_array_equal(data.data, SECTION)


@pytest.mark.filterwarnings("ignore:the CDP coordinates .* are unused")
@pytest.mark.parametrize("use", [name for name in OTHER_USES if name != "fold and station"])
def test_nor_do_they_in_shots(use):
    source, receiver, words = spread(5)
    write("a.sgy", SECTION, **words | OTHER_USES[use])
    traces = iw.read_survey("a.sgy").traces
    np.testing.assert_allclose([traces.source, traces.receiver], [source, receiver])


@pytest.mark.parametrize(
    "ends", [{}, {"sx": 5000 + 25 * K, "gx": 5000 + 25 * K}, {"sx": 4800 + 100 * (K // 4)}]
)
def test_a_file_of_revision_0_may_use_them_well(ends):
    survey = iw.read_survey(write("a.sgy", SECTION, x=5000 + 25 * K, **ends))
    assert (sampling(survey)[1], survey.warnings) == ((120, 5000, 25, "m"), ())


def test_a_count_is_no_coordinate_in_either_place():
    with pytest.warns(ImagewaveWarning, match="less likely"):
        survey = iw.read_survey(write("a.sgy", SECTION, x=5000 + 25 * K, sx=1 + K))
    assert sampling(survey)[1] == (120, 5000, 25, "m")
    with pytest.warns(ImagewaveWarning, match="hold other numbers|dx="):
        assert iw.read_survey(write("a.sgy", SECTION, x=1001 + K)).missing == ("dx",)
    survey = iw.read_survey("a.sgy", bytes="cdpx:181,cdpy:185", units="m/s")
    assert sampling(survey)[1] == (120, 1001, 1, "m")


def test_only_a_power_of_ten_scales_the_delay():
    write("a.sgy", SECTION, revision=1, x=25 * K, delay=100, times=50)
    assert iw.read_survey("a.sgy").data.axes[0].o == 0.1
    with pytest.warns(ImagewaveWarning, match="byte 215"):
        iw.read_survey(write("a.sgy", SECTION, x=25 * K, delay=100, times=-10))


def test_milliseconds_in_the_text_outweigh_a_wrong_spacing():
    write("a.sgy", SECTION, text="C 6 SAMPLE INTERVAL  2 MS", dt=2000, sx=5 * K, scalar=-100)
    with pytest.warns(ImagewaveWarning, match="only 0.05 m apart"):
        assert sampling(iw.read_survey("a.sgy"))[0] == (2, 0, 0.002, "s")


@pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")
def test_a_public_stack_with_station_numbers_in_byte_181(public_data):
    path = public_data / "seismic/bend_l1_pmig_enhanc.sgy"
    time, line = (data := iw.read_survey(path).data).axes
    # The file's own bin centres, in bytes 189 and 193, are 55 ft apart.
    assert (time.d, time.unit, line.d) == (0.002, "s", pytest.approx(55, rel=1e-3))
    np.testing.assert_array_equal(data.data, iw.read_survey(path, bin=False).data.data)


def degree(latitude):
    """The metres in a degree of longitude and of latitude, from the radii of WGS 84."""
    squared, phi = 0.00669437999014, np.radians(latitude)
    normal = 6378137 / np.sqrt(1 - squared * np.sin(phi) ** 2)
    meridian = normal * (1 - squared) / (1 - squared * np.sin(phi) ** 2)
    return np.radians([normal * np.cos(phi), meridian])


def track(start, azimuth, distances):
    east, north = np.outer((np.sin(azimuth), np.cos(azimuth)) / degree(start[1]), distances)
    return (start[0] + east + 180) % 360 - 180, start[1] + north


def in_minutes(degrees):
    return np.trunc(degrees) * 100 + np.fmod(degrees, 1) * 60


def in_seconds(degrees):
    return np.trunc(degrees) * 1e4 + in_minutes(np.fmod(degrees, 1) * 60)


PLACES = [(11.3, 47.5), (-70.65, -33.45), (179.995, 1.0), (-147.0, 64.9999)]


@pytest.mark.parametrize("azimuth", [0, 0.9, np.pi / 2])
@pytest.mark.parametrize("start", PLACES)
@pytest.mark.parametrize(("code", "written"), [(2, lambda a: 3600 * a), (4, in_seconds)])
def test_angles_give_lengths_on_the_ellipsoid(code, written, start, azimuth):
    east, north = (1000 * written(a) for a in track(start, azimuth, 12.5 * K))
    write("a.sgy", SECTION, angle=code, scalar=-1000, sx=east, sy=north)
    assert abs(iw.read_survey("a.sgy").data.axes[1].d) == pytest.approx(12.5, rel=2e-4)


def test_angles_are_converted_whatever_byte_181_holds():
    east, north = (3.6e5 * a for a in track(PLACES[0], 0, 12.5 * K))
    write("a.sgy", SECTION, angle=2, scalar=-100, sx=east, sy=north, **OTHER_USES["random bits"])
    with pytest.warns(ImagewaveWarning, match="unused"):
        assert iw.read_survey("a.sgy").data.axes[1].d == pytest.approx(12.5, rel=2e-4)


@pytest.mark.filterwarnings("ignore:.*move steadily")
@pytest.mark.parametrize("kinds", [("float",), ("double",), ("float", "double")])
@pytest.mark.parametrize(
    ("start", "azimuth", "order"), [*zip(PLACES, (0, 2.2, 4.5, 0.3), "<><<", strict=True)]
)
@pytest.mark.parametrize(("code", "written"), [(2, in_minutes), (2, np.array), (1, np.array)])
def test_a_radar_with_floating_point_angles(kinds, start, azimuth, order, code, written):
    places = 0.05 * np.arange(600)
    east, north = (written(a) for a in track(start, azimuth, places))
    words = {f"{kind}_{axis}": v for kind in kinds for axis, v in (("x", east), ("y", north))}
    samples = np.outer(1 + places, [1, 1])
    write("a.sgy", samples, order=order, text="GPR", dt=117, delay=-2000, angle=code, **words)
    survey = iw.read_survey("a.sgy")
    (time, line), fine = survey.data.axes, "double" in kinds
    assert (time.o, time.d, time.unit, line.n) == (-2, 0.117, "ns", 600)
    assert abs(line.d) == pytest.approx(0.05, rel=1e-4 if fine else 0.01)
    np.testing.assert_allclose(survey.data.data, samples, atol=0.001 if fine else 0.15)


@pytest.mark.filterwarnings("ignore:.*(no coordinates|move steadily)")
def test_fixes_that_are_seldom_renewed_or_lost():
    places = 0.05 * np.arange(600)
    east, north = (in_minutes(a) for a in track(PLACES[1], 1, places[np.arange(600) // 8 * 8]))
    east[:3] = north[:3] = east[200:210] = north[200:210] = 0
    samples = np.outer(1 + places, [1, 1])
    write("a.sgy", samples, text="GPR", dt=117, angle=2, double_x=east, double_y=north)
    data = iw.read_survey("a.sgy").data
    assert data.axes[1].d == pytest.approx(0.05, rel=0.002)
    np.testing.assert_allclose(data.data, samples[3:], atol=0.2)


@pytest.mark.parametrize(("first", "north", "scalar"), [(0, 0, 1), (512000, 4100000, 0)])
def test_floating_point_lengths(first, north, scalar):
    write("a.sgy", SECTION, float_x=first + 12.5 * K, float_y=north, scalar=scalar)
    assert sampling(iw.read_survey("a.sgy"))[1] == (120, first, 12.5, "m")


def test_large_integers_are_not_taken_for_floats():
    write("a.sgy", SECTION, sx=1.1e9 + 125000 * K, sy=1.2e9, scalar=-10000)
    assert sampling(iw.read_survey("a.sgy"))[1] == (120, 1.1e5, 12.5, "m")

"""SEG-Y and SU, against files that are put together byte by byte."""

import warnings

import numpy as np
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st

import imagewave as iw
from imagewave import Axis, Grid, ImagewaveWarning, InputError
from segy_files import SAMPLES, TYPES, sampling, write


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("code", [1, 4, 7, 15, *TYPES])
def test_every_sample_format_in_both_byte_orders(folder, code, order):
    samples = SAMPLES if code in (10, 11, 12, 15, 16) else SAMPLES - 30
    survey = iw.read_survey(write("a.sgy", samples, code, order, x=np.arange(6) * 125, scalar=-10))
    np.testing.assert_array_equal(survey.data.data, samples)
    assert sampling(survey) == [(10, 0, 0.004, "s"), (6, 0, 12.5, "m")]


@pytest.mark.parametrize("pages", [2, -1])
def test_extended_text_headers_are_passed_over(folder, pages):
    survey = iw.read_survey(write("a.SEGY", code=1, pages=pages, text="C 1 LINE 7"), dx=5)
    np.testing.assert_array_equal(survey.data.data, SAMPLES)
    assert survey.header == "C 1 LINE 7"


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("count", [10, 1028, 40000])
def test_su_byte_order_is_found_even_where_the_count_reads_alike(folder, order, count):
    samples = np.random.default_rng(0).standard_normal((2, count)).astype(np.float32)
    survey = iw.read_survey(write("a.su", samples, order=order, dt=97, d1=0.09765625, d2=0.04))
    np.testing.assert_array_equal(survey.data.data, samples)
    assert sampling(survey) == [(count, 0, 0.09765625, "ns"), (2, 0, 0.04, "m")]


def test_picoseconds_are_recognised_or_asked_for(folder):
    words = {"dt": 400, "sx": np.arange(6) * 5, "scalar": -100}
    assert iw.read_survey(write("a.sgy", text="GPR line", **words)).data.axes[0].unit == "ns"
    with pytest.warns(ImagewaveWarning, match="picoseconds.*units=m/s"):
        assert iw.read_survey(write("a.sgy", **words)).data.axes[0].d == 0.4
    assert iw.read_survey("a.sgy", units="m/s").data.axes[0].d == 0.0004


def test_feet_delays_and_dead_traces(folder):
    write(
        "a.sgy", system=2, x=500 - 50 * np.arange(6), delay=[8] * 5 + [16], kind=[1, 2, 1, 1, 1, 1]
    )
    survey = iw.read_survey("a.sgy")
    assert sampling(survey) == [(12, 0.008, 0.004, "s"), (6, 500, -50, "ft")]
    np.testing.assert_array_equal(survey.data.data[5, 2:], SAMPLES[5])
    assert not survey.data.data[1].any()


def test_uneven_traces_are_interpolated_and_gaps_left_empty(folder):
    x = np.array([0, 100, 130, 290, 420, 500])
    data = iw.read_survey(write("a.sgy", np.outer(x + 1, np.ones(3)), x=x)).data
    np.testing.assert_allclose(data.data[:, 0], data.axes[1].values + 1, rtol=1e-6)
    data = iw.read_survey(write("a.sgy", x=[0, 10, 20, 50, 60, 70])).data
    np.testing.assert_array_equal(data.data[:, 0], [1, 11, 21, 0, 0, 31, 41, 51])


@given(
    seed=st.integers(0, 999), azimuth=st.floats(0, 1.5), numbered=st.booleans(), su=st.booleans()
)
@settings(max_examples=20)
def test_shots_in_any_order_are_binned(tmp_path_factory, seed, azimuth, numbered, su):
    rng = np.random.default_rng(seed)
    shot, offset = np.meshgrid(25.0 * np.arange(12), 25.0 * np.r_[-6:0, 1:7])
    keep = rng.permutation(shot.size)[:130]
    shot, offset = shot.ravel()[keep], offset.ravel()[keep]
    x, h = shot + offset / 2, abs(offset) / 2
    east, north = 100 * np.cos(azimuth), 100 * np.sin(azimuth)
    path = write(
        tmp_path_factory.getbasetemp() / ("shots.su" if su else "shots.sgy"),
        np.stack([x - x.min() + 1, h], axis=1),
        scalar=-100,
        offset=offset,
        cdp=numbered * (100 + x / 12.5),
        sx=5e7 + shot * east,
        sy=6e8 + shot * north,
        gx=5e7 + (shot + offset) * east,
        gy=6e8 + (shot + offset) * north,
    )
    gathers = iw.read_survey(path).data
    _, half, midpoint = gathers.axes
    assert (half.n, half.d, midpoint.d) == pytest.approx((6, 12.5, 12.5), abs=0.01)
    ix, ih = np.nonzero(gathers.data[..., 1])
    assert len(ix) == len(set(zip(x, h, strict=True)))
    np.testing.assert_allclose(gathers.data[ix, ih, 1], half.values[ih], atol=0.02)
    along = gathers.data[ix, ih, 0] - 1
    assert min(abs(along - 12.5 * ix).max(), abs(along - 12.5 * (midpoint.n - 1 - ix)).max()) < 1e-3


def test_uneven_offsets_keep_their_true_values(folder):
    offset = np.array([-930, -410, -150, 260, 580, 1150])
    survey = iw.read_survey(write("a.su", cdp=7, offset=offset))
    live = survey.data.data.any(axis=2)
    np.testing.assert_array_equal(survey.half_offsets[live], np.sort(abs(offset)) / 2)
    np.testing.assert_array_equal(iw.read_survey("a.su", bin=False).data.data, SAMPLES)


def test_a_ragged_3d_survey_and_one_of_its_lines(folder):
    inline, crossline = np.array([[5, 5, 5, 7, 7, 9], [1, 2, 3, 2, 3, 1]])
    write("a.sgy", inline=inline, crossline=crossline, x=20 * crossline, y=15 * inline)
    cube = iw.read_survey("a.sgy")
    assert sampling(cube)[1:] == [(3, 0, 20, "m"), (3, 0, 30, "m")]
    np.testing.assert_array_equal(cube.data.data[..., 0], [[1, 11, 21], [0, 31, 41], [51, 0, 0]])
    np.testing.assert_array_equal(iw.read_survey("a.sgy", inline=7).data.data, SAMPLES[3:5])


def test_what_the_file_lacks_is_asked_for_by_name(folder):
    with pytest.warns(ImagewaveWarning, match=r"\(dt=\).*\(dx=\)"):
        assert iw.read_survey(write("a.su", dt=0)).missing == ("dt", "dx")
    survey = iw.read_survey("a.su", dt=2, dx=0.5, tzero=4, offset=3, units="ft/ms")
    assert sampling(survey) == [(10, -4, 2, "ms"), (6, 0, 0.5, "ft")]
    assert (survey.offset, survey.time_zero, survey.missing) == (3, "user", ())


@given(cut=st.integers(0, 3600 + 6 * 280 - 1), name=st.sampled_from(["cut.sgy", "cut.su"]))
def test_a_cut_file_is_called_truncated(tmp_path_factory, cut, name):
    path = write(tmp_path_factory.getbasetemp() / name)
    raw = path.read_bytes()
    path.write_bytes(raw[: (cut % len(raw)) // 8 * 8 + 1])
    with pytest.raises(InputError, match="truncated"):
        iw.read_survey(path)


@given(changes=st.dictionaries(st.integers(3200, 4200), st.integers(0, 255), max_size=12))
def test_damaged_headers_never_give_a_traceback(tmp_path_factory, changes):
    path = write(tmp_path_factory.getbasetemp() / "damaged.sgy", x=np.arange(6) * 10)
    raw = bytearray(path.read_bytes())
    for place, value in changes.items():
        raw[place] = value
    path.write_bytes(raw)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ImagewaveWarning)
        try:
            assert iw.read_survey(path, bin=False).data.data.size
        except InputError as error:
            assert "damaged.sgy" in str(error)  # noqa: PT017


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("a.sgy", [Axis(9, -1.23, 1 / 3, unit="ns"), Axis(5, 7, -0.0401, unit="m")]),
        ("a.su", [Axis(9, -1.25, 0.09765625, unit="ns"), Axis(5, 7, 0.04, unit="m")]),
        ("a.sgy", [Axis(9, 0.1, 0.1, unit="s"), Axis(5, 2, 0.0125, unit="km")]),
        ("a.sgy", [Axis(9, 0, 0.04, unit="s"), Axis(5, 2, 110, unit="ft")]),
        ("a.sgy", [Axis(9, 0, 2.5, "Depth", "m"), Axis(5, 0, 10, unit="m")]),
        (
            "a.su",
            [Axis(9, 0, 0.002, unit="s"), Axis(3, 0, 6.25, unit="m"), Axis(5, 0, 10, unit="m")],
        ),
    ],
)
def test_written_files_read_back_exactly(folder, name, axes):
    data = np.random.default_rng(0).random([axis.n for axis in axes[::-1]], np.float32)
    iw.write_survey(name, Grid(data, axes))
    survey = iw.read_survey(name)
    np.testing.assert_array_equal(survey.data.data, data)
    assert sampling(survey) == [(axis.n, axis.o, axis.d, axis.unit) for axis in axes]


def test_convert_keeps_map_coordinates(shell):
    x, y = 4_500_000 + 60 * np.arange(6), 61_000_000 - 80 * np.arange(6)
    write("in.sgy", order="<", code=3, x=x, y=y, scalar=-10)
    shell("imagewave convert in.sgy out.sgy && sfmvaconvert out.sgy out.rsf")
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], SAMPLES)
        assert (segyio.tools.dt(file), file.header[0][71]) == (4000, -100)
        np.testing.assert_array_equal(
            [file.attributes(181)[:], file.attributes(185)[:]], [10 * x, 10 * y]
        )
    assert iw.read_rsf("out.rsf").axes[1].d == pytest.approx(10)
    assert "end its name in" in shell("imagewave convert in.sgy out.png", 1).stderr


@pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")
@pytest.mark.parametrize("count", [b"\0\1\0\0", b"\0\0\0\1"])
def test_further_trace_headers_of_revision_2_are_passed_over(folder, count):
    # With 60 samples, the file would also divide into whole traces that have no further header.
    axes = [iw.Axis(60, 0, 0.004, "Time", "s"), iw.Axis(8, 0, 25, "Midpoint", "m")]
    section = iw.Grid(np.arange(1, 481, dtype="f4").reshape(8, 60), axes)
    iw.write_survey("plain.sgy", section)
    raw = (folder / "plain.sgy").read_bytes()
    traces = [
        raw[k : k + 240] + bytes(240) + raw[k + 240 : k + 480] for k in range(3600, len(raw), 480)
    ]
    (folder / "long.sgy").write_bytes(raw[:3506] + count + raw[3510:3600] + b"".join(traces))
    found = iw.read_survey("long.sgy").data
    np.testing.assert_array_equal(found.data, section.data)
    assert found.axes == section.axes


def test_public_files(public_data, folder):
    for path in [*(public_data / "segy").iterdir(), *public_data.glob("[gs][pe][ri]*/*.s[ug]*")]:
        if path.suffix == ".npy":
            continue
        survey = iw.read_survey(path)
        iw.write_survey("out.rsf", survey)
        if (expected := path.with_name(path.name + ".npy")).exists():
            np.testing.assert_array_equal(iw.read_rsf("out.rsf").data, np.load(expected).ravel())
        if path.name.startswith(("Format1", "Format2", "Format5", "Format6", "f3")):
            cube = segyio.tools.cube(str(public_data / "segy/f3.sgy"))
            np.testing.assert_array_equal(survey.data.data, cube)
    trench = iw.read_survey(public_data / "gpr/trench_and_pipes.su")
    assert sampling(trench) == [(917, 0, 0.09765625, "ns"), (649, 0, 0.04006163, "m")]
    exported = iw.read_survey(public_data / "gpr/LINE00.sgy")
    assert sampling(exported) == [(1000, 0, 0.4, "ns"), (223, 0, 0.25, "m")]
    assert iw.read_survey(public_data / "segy/delay-scalar.sgy").data.axes[0].o == 1

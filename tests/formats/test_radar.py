"""Radar formats and NumPy arrays, against files that are put together byte by byte."""

import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import imagewave as iw
from imagewave import ImagewaveWarning, InputError

SAMPLES = np.arange(-30, 30).reshape(6, 10)
HD = "1234\nNUMBER OF TRACES   = 6\nNUMBER OF PTS/TRC  = 10\nTIMEZERO AT POINT  = 2.5\n"
HD += "TOTAL TIME WINDOW  = 8.000\nSTARTING POSITION  = 10.0\nFINAL POSITION     = 20.0\n"
HD += "STEP SIZE USED     = 2.0\nPOSITION UNITS     = ft\nANTENNA SEPARATION = 3.0\n"
RAD = "SAMPLES:10\nFREQUENCY:2500.0\nDISTANCE FLAG:1\nTIME FLAG:0\nDISTANCE INTERVAL: 0.050\n"
RAD += "SITE:Malå\nANTENNA SEPARATION: 0.31\nTIMEWINDOW:4.0\nLAST TRACE:6\n"


def dzt(path, samples=SAMPLES, bits=16, channels=1, blocks=0, per_metre=50, position=0, marks=()):
    head = bytearray(1024)
    fields = 255, blocks or 1024, samples.shape[1], bits, 0, 100, per_metre, 2, position, 5
    struct.pack_into("<4Hh5f", head, 0, *fields)
    struct.pack_into("<H", head, 52, channels)
    stored = np.stack([samples + k for k in range(channels)], axis=1) + (bits < 32) * 2 ** (
        bits - 1
    )
    stored[:, :, :2] = 0
    stored[list(marks), :, 1] = 100
    body = stored.astype({8: "u1", 16: "<u2", 32: "<i4"}[bits]).tobytes()
    Path(path).write_bytes((head * channels).ljust(1024 * blocks, b"\0") + body)
    return path


def dt1(path, header=HD, suffix=".HD", encoding="ascii", width=2):
    heads = np.zeros((6, 32), "<f4")
    heads[:, 2], heads[:, 5] = 10, width
    traces = SAMPLES.astype("<i2" if width == 2 else "<f4")
    Path(path).write_bytes(np.hstack([heads.view("u1"), traces.view("u1")]).tobytes())
    Path(path).with_suffix(suffix).write_bytes(header.encode(encoding))
    return path


def mala(path, header=RAD, suffix=".rad", encoding="cp1252"):
    SAMPLES.astype("<i4" if str(path).endswith("7") else "<i2").tofile(path)
    Path(path).with_suffix(suffix).write_bytes(header.encode(encoding))
    return path


def sampling(survey):
    time, midpoint = survey.data.axes
    assert (time.unit, midpoint.unit) == ("ns", "m")
    return pytest.approx((time.o, time.d, midpoint.o, midpoint.d, survey.offset))


@given(
    bits=st.sampled_from([8, 16, 32]),
    channels=st.integers(1, 4),
    blocks=st.sampled_from([0, 128]),
    shape=st.tuples(st.integers(2, 9), st.integers(3, 40)),
)
def test_dzt_of_any_word_size_and_channel(tmp_path_factory, bits, channels, blocks, shape):
    samples = np.random.default_rng(shape).integers(-120, 120, shape)
    path = dzt(tmp_path_factory.getbasetemp() / "a.Dzt", samples, bits, channels, blocks, 50, -0.5)
    survey = iw.read_survey(path, channel=channels)
    np.testing.assert_array_equal(survey.data.data[:, 2:], samples[:, 2:] + channels - 1)
    assert sampling(survey) == (-0.5, 5 / shape[1], 0, 0.02, None)


def test_several_channels_are_not_passed_over_in_silence(folder):
    with pytest.warns(ImagewaveWarning, match="2 channels.*channel="):
        iw.read_survey(dzt("a.dzt", channels=2))
    with pytest.raises(InputError, match="channel=3"):
        iw.read_survey("a.dzt", channel=3)


def test_a_line_recorded_against_time_takes_its_positions_from_marks(folder):
    x = np.interp(np.arange(41), [5, 15, 35], [0, 2, 4])
    samples = np.outer(1000 * x, np.ones(4))
    with pytest.warns(ImagewaveWarning, match="dx="):
        assert iw.read_survey(dzt("a.dzt", samples, per_metre=0)).missing == ("dx",)
    with pytest.warns(ImagewaveWarning, match="3 marks are taken to be 2 m apart"):
        flagged = iw.read_survey(dzt("a.dzt", samples, per_metre=0, marks=[5, 15, 35])).data
    Path("a.MRK").write_text("Trace;Distance (cm)\n6;0\n16;200\n36;400\n")
    for data in (flagged, iw.read_survey("a.dzt").data):
        np.testing.assert_allclose(data.data[:, 3], 1000 * data.axes[1].values.clip(0, 4), atol=60)


@given(
    encoding=st.sampled_from(["cp1252", "utf-8-sig", "utf-16"]),
    end=st.sampled_from(["\n", "\r\n", "\r\r\n"]),
    mark=st.sampled_from(".,"),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    wide=st.booleans(),
)
def test_text_headers_as_editors_save_them(tmp_path_factory, encoding, end, mark, case, wide):
    folder = tmp_path_factory.mktemp("radar")
    hd, rad = (case(text).replace("\n", end).replace(".", mark) for text in (HD, RAD))
    ekko = iw.read_survey(dt1(folder / "a.dt1", hd, case(".hd"), encoding, 4 if wide else 2))
    assert sampling(ekko) == (-2, 0.8, 3.048, 0.6096, 0.9144)
    ramac = iw.read_survey(
        mala(folder / ("a.RD7" if wide else "a.RD3"), rad, case(".rad"), encoding)
    )
    assert sampling(ramac) == (0, 0.4, 0, 0.05, 0.31)
    np.testing.assert_array_equal([ekko.data.data, ramac.data.data], [SAMPLES, SAMPLES])


def test_lines_recorded_backwards_keep_their_positions(folder):
    dt1("a.DT1", HD.replace("20.0", "0.0"))
    assert sampling(iw.read_survey("a.HD", units="m")) == (-2, 0.8, 10, -2, 3)
    mala("a.rd3", RAD + "START POSITION:5\nSTOP POSITION:4.75\n")
    assert sampling(iw.read_survey("a.rad")) == (0, 0.4, 5, -0.05, 0.31)


def test_a_sounding_is_one_gather(folder):
    _, half, midpoint = iw.read_survey(
        dt1("a.DT1", HD + "SURVEY MODE = CMP\n"), units="m"
    ).data.axes
    assert (half.n, half.o, half.d, midpoint.n) == (6, 5, 1, 1)


def test_overrides_and_the_separation_survive_conversion(shell):
    mala("a.rd3", RAD.replace("DISTANCE FLAG:1\nTIME FLAG:0", "DISTANCE FLAG:0\nTIME FLAG:1"))
    assert "(dx=)" in shell("imagewave convert a.rd3 a.rsf").stderr
    shell("imagewave convert a.rd3 a.rsf dx=0.1 tzero=1.2")
    assert sampling(iw.read_survey("a.rsf")) == (-1.2, 0.4, 0, 0.1, 0.31)


@given(cut=st.integers(1, 119), writer=st.sampled_from([(dzt, "dzt"), (dt1, "dt1"), (mala, "rd3")]))
def test_a_cut_file_loses_its_last_trace_or_is_called_truncated(tmp_path_factory, cut, writer):
    path = writer[0](tmp_path_factory.getbasetemp() / f"cut.{writer[1]}")
    # A DZT does not count its traces, so only a part of one can be noticed.
    cut |= writer[0] is dzt
    path.write_bytes(path.read_bytes()[:-cut])
    lost = -(-cut // (148 if writer[0] is dt1 else 20))
    if (writer[0] is dzt and lost < 6) or (lost == 1 and cut != 20) or writer[0] is dt1:
        with pytest.warns(ImagewaveWarning, match="last trace .* cut short"):
            np.testing.assert_array_equal(
                iw.read_survey(path).data.data[:, 2:], SAMPLES[:-lost, 2:]
            )
    else:
        with pytest.raises(InputError, match="truncated"):
            iw.read_survey(path)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: dt1("a.DT1", suffix=".txt"), "needs a.HD beside it"),
        (lambda: dt1("a.DT1", HD.replace("= 10\n", "= 12\n")), "10 samples, not 12"),
        (lambda: dt1("a.DT1", HD.replace("8.000", "long")), "TOTAL TIME WINDOW as 'long'"),
        (lambda: mala("a.rd3", RAD.replace("SAMPLES:10", "SAMPLES:5")), "does not match"),
        (lambda: mala("a.rd3", ""), "gives SAMPLES"),
        (lambda: Path("a.dzt").write_bytes(b"x" * 2000) and "a.dzt", "not a GSSI file"),
        (lambda: Path("a.bin").write_bytes(b"x" * 4000) and "a.bin", "no known format"),
        (lambda: Path("a.npy").write_bytes(b"x" * 200) and "a.npy", "no NumPy array"),
        (lambda: "absent.rd3", "no such file"),
    ],
)
def test_a_faulty_file_gets_its_cause(folder, make, cause):
    with pytest.raises(InputError, match=cause):
        iw.read_survey(make())


def test_an_array_needs_its_sampling(folder):
    np.save("a.npy", np.asfortranarray(SAMPLES))
    with pytest.warns(ImagewaveWarning, match="dt=.*dx="):
        iw.read_survey("a.npy")
    survey = iw.read_survey("a.npy", dt=0.1, dx=0.05, units="m/ns")
    np.testing.assert_array_equal(survey.data.data, SAMPLES)
    assert (sampling(survey), survey.missing) == ((0, 0.1, 0, 0.05, None), ())


@pytest.mark.parametrize(
    ("name", "shape", "expected"),
    [
        ("DAT_0097.rd3", (645, 512), (0, 196.129843 / 512, 0, 0.047766, 0.31)),
        ("FILE____032.DZT", (1040, 512), (0, 48 / 512, 0, 0.02, None)),
        ("LINE00.DT1", (223, 1000), (-52.584, 0.4, 0, 0.25, 1)),
        ("XLINE00.DT1", (531, 1500), (-2.544, 0.8, 0, 0.6096, 0.9144)),
        ("testdata.dzt", (2147, 512), (0, 100 / 512, 1 - 193 / 164, 0.006524125, None)),
    ],
)
def test_public_files(public_data, name, shape, expected):
    survey = iw.read_survey(public_data / "gpr" / name)
    assert (survey.data.data.shape, sampling(survey)) == (shape, expected)


@pytest.mark.parametrize(
    ("size", "names"),
    [
        (0.33, ["200MHz", "5106", "5106A", "Model 5106"]),
        (0.16, ["400MHz", "400 MHZ", "400D", "50400S", "5103A", "0.4GHz"]),
        (0.058, ["1.5/1.6GHZ", "1600MHz", "1,6 GHz", "1.6", "51600S", "5100B"]),
        (0.04, ["2.6GHz", "2600MHz", "52600"]),
        (None, ["2000MHz", "2000", "2700MHz", "4000MHz", "9000", "15000", "1.55GHz", "51060"]),
        (None, ["62000-003", "42000S", "200/900MHz", "1.6MHz", "CUSTOM", ""]),
    ],
)
def test_an_antenna_is_known_by_its_whole_number(folder, size, names):
    content = bytearray(Path(dzt("a.dzt")).read_bytes())
    for name in names:
        content[98:112] = name.encode().ljust(14, b"\0")
        Path("a.dzt").write_bytes(content)
        assert iw.read_survey("a.dzt").nominal_offset == size, name

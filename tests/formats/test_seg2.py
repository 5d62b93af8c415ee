"""SEG-2 shots, put together from the standard's description."""

import struct
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave import ImagewaveWarning, InputError
from imagewave.processing._signal import ricker

pytestmark = pytest.mark.usefixtures("folder")
SAMPLES = np.array([[3, -20, 4000, 0], [1, 2, -3, 4], [5, 6, 7, 8]])


def strings(words, order):
    texts = [f"{key} {value}\0".encode() for key, value in words.items()]
    return b"".join(struct.pack(order + "H", len(text) + 2) + text for text in texts) + b"\0\0"


def seg2(
    path,
    source=0,
    receivers=(2, 4, 6),
    samples=SAMPLES,
    code=4,
    order="<",
    unit="METERS",
    kinds=(),
    **words,
):
    head, blocks = strings({"UNITS": unit}, order), []
    for k, trace in enumerate(samples):
        own = {"SAMPLE_INTERVAL": "2.5E-004", "DELAY": -0.01, "CHANNEL_NUMBER": k + 1}
        own |= {"SOURCE_LOCATION": source, "RECEIVER_LOCATION": receivers[k]} | words
        text = strings(own | ({"TRACE_TYPE": kinds[k]} if kinds else {}), order)
        data = trace.astype(order + {1: "i2", 2: "i4", 4: "f4", 5: "f8"}[code]).tobytes()
        fixed = struct.pack(order + "2H2IB19x", 0x4422, 32 + len(text), len(data), len(trace), code)
        blocks.append(fixed + text + data)
    places = 32 + 4 * len(blocks) + len(head) + np.cumsum([0, *map(len, blocks[:-1])])
    fixed = struct.pack(
        order + "4H6B18x", 0x3A55, 1, 4 * len(blocks), len(blocks), 1, 0, 0, 1, 10, 0
    )
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_bytes(fixed + places.astype(order + "u4").tobytes() + head + b"".join(blocks))
    return path


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 4, 5])
def test_samples_times_and_places(code, order):
    path = seg2(
        "7.dat",
        "1 0 90",
        ["3 0 91", "5 0 92", "7 0 93"],
        code=code,
        order=order,
        unit="FEET",
        DESCALING_FACTOR=0.5,
    )
    traces = iw.read_survey(path).traces
    np.testing.assert_array_equal(traces.samples, SAMPLES / 2)
    assert (traces.time.o, traces.time.d, traces.unit) == (-0.01, 0.00025, "ft")
    np.testing.assert_allclose(
        [traces.receiver, traces.receiver_elevation], [[3, 5, 7], [91, 92, 93]]
    )


def test_a_folder_or_a_list_is_one_line():
    names = [seg2(f"line/{k}.sg2", k, k + np.array([2, 4, 6])) for k in (9, 10, 11)]
    Path("line/notes.txt").write_text("windy")
    Path("shots.txt").write_text(
        "# good ones\r\n" + "\r\n".join(names).replace("/", "\\"), "utf-16"
    )
    for source in ("line", names, "shots.txt"):
        np.testing.assert_allclose(iw.read_survey(source).traces.source, np.repeat([9, 10, 11], 3))


@pytest.mark.parametrize(
    ("unit", "scale", "doubt"),
    [
        ("FEET", 1 / 0.3048, "they are ft; those lengths are converted to m"),
        ("CENTIMETERS", 100, "they are cm; those lengths are converted to m"),
        ("FEET", 1, "they are ft; those lengths are taken as m"),
        ("", 1, "not given; those lengths are taken as m"),
        ("NONE", 1 / 0.3048, "not given; those lengths are taken as ft and converted"),
    ],
)
@pytest.mark.parametrize("odd", [(0,), (3, 4)])
def test_units_that_change_within_a_line(unit, scale, doubt, odd):
    for k in range(5):
        own, factor = (unit, scale) if k in odd else ("METERS", 1)
        places = [f"{factor * (10 + 2 * k + x)} 0 {factor * 90}" for x in (0, 2, 4, 6)]
        seg2(f"line/{k}.dat", places[0], places[1:], unit=own)
    with pytest.warns(ImagewaveWarning, match=doubt):
        traces = iw.read_survey("line").traces
    assert traces.unit == "m"
    np.testing.assert_allclose(traces.source, np.repeat(10 + 2 * np.arange(5), 3))
    np.testing.assert_allclose(traces.offset, np.tile([2, 4, 6], 5))
    np.testing.assert_allclose(traces.receiver_elevation, 90)


def test_sample_intervals_and_delays_that_change_within_a_line():
    settings = [(0.0005, 0), (0.00025, -0.01), (0.0005, 0.02), (0.001, 0), (0.0005, 0)]
    for k, (step, delay) in enumerate(settings):
        pulse = np.tile(ricker(delay + step * np.arange(400) - 0.07, 80), (3, 1))
        stated = step if k < 4 else ""
        seg2(
            f"line/{k}.dat", k, k + np.array([2, 4, 6]), pulse, SAMPLE_INTERVAL=stated, DELAY=delay
        )
    with pytest.warns(ImagewaveWarning, match="give no sample interval|resampled to 0.0005"):
        traces = iw.read_survey("line").traces
    assert (traces.time.o, traces.time.d) == (-0.01, 0.0005)
    assert abs(traces.samples - ricker(traces.time.values - 0.07, 80)).max() < 0.01


def test_a_shot_without_a_place_is_not_put_at_zero():
    for k, source in enumerate([0, 2, "", 6]):
        seg2(f"line/{k}.dat", source, 2 * k + np.array([2, 4, 6]))
    with pytest.warns(ImagewaveWarning, match="3 live traces .* no coordinates"):
        np.testing.assert_allclose(iw.read_survey("line").traces.offset, [2, 4, 6] * 3)
    Path("spread.csv").write_text("shot,source\n0,0\n1,2\n2,4\n3,6\n")
    traces = iw.read_survey("line", geometry="spread.csv").traces
    np.testing.assert_allclose(traces.offset, [2, 4, 6] * 4)


def test_unknown_elevations_are_filled_in():
    for k in range(3):
        places = [f"{x} 0 {-999.25 if x == 6 else 300 + x / 10}" for x in 2 * (k + np.arange(4))]
        seg2(f"line/{k}.dat", places[0], places[1:])
    with pytest.warns(ImagewaveWarning, match="receiver elevation -999.25"):
        traces = iw.read_survey("line").traces
    np.testing.assert_allclose(traces.receiver_elevation, 300 + traces.receiver / 10)


def test_a_folder_of_two_lines():
    for k in range(6):
        places = [f"{x} {20 * (k // 3)}" for x in 2 * (k % 3 + np.arange(13))]
        seg2(f"line/{k}.dat", places[0], places[1:], np.outer(1 + k // 3 + np.zeros(12), [1, -1]))
    with pytest.warns(ImagewaveWarning, match="holds 2 lines"):
        assert iw.read_survey("line").traces.samples[:, 0].tolist() == [1] * 36
    assert iw.read_survey("line", inline=2).traces.samples[:, 0].tolist() == [2] * 36


@pytest.mark.parametrize(
    "table",
    [
        "Shot;Source (cm);First receiver (m)\n2;1400;20\n1;1000;16\n",
        "file,source,receiver,spacing\n1,10,16,2\n2,14,20,2\n",
        "1 1 10 16\n1 2 10 18\n1 3 10 20\n2 1 14 20\n2 2 14 22\n2 3 14 24\n",
    ],
)
def test_a_table_replaces_the_places_that_nobody_typed_in(table):
    names = [seg2(f"rec{k}.dat") for k in (1, 2)]
    with pytest.warns(ImagewaveWarning, match="one source location.*geometry="):
        iw.read_survey(names)
    Path("spread.csv").write_text(table)
    traces = iw.read_survey(names, geometry="spread.csv").traces
    np.testing.assert_allclose(
        [traces.source, traces.receiver], [[10] * 3 + [14] * 3, [16, 18, 20, 20, 22, 24]]
    )
    with pytest.raises(InputError, match="no row for shot 3"):
        iw.read_survey([*names, seg2("rec3.dat")], geometry="spread.csv")


def test_auxiliary_traces_are_dropped_and_a_cut_file_is_refused():
    path = Path(seg2("1.dat", kinds=["UPHOLE", "SEISMIC_DATA", "SEISMIC_DATA"]))
    np.testing.assert_array_equal(iw.read_survey(path).traces.samples, SAMPLES[1:])
    raw = path.read_bytes()
    for size in range(40, len(raw), 7):
        path.write_bytes(raw[:size])
        with pytest.raises(InputError, match="truncated"):
            iw.read_survey(path)


def test_a_positive_delay_is_believed_unless_the_record_is_silent_for_that_long():
    samples = np.zeros((3, 200))
    samples[:, 42] = 1
    assert iw.read_survey(seg2("1.dat", samples=samples, DELAY=0.1)).data.axes[0].o == 0.1
    with pytest.warns(ImagewaveWarning, match="time before the shot"):
        assert iw.read_survey(seg2("1.dat", samples=samples, DELAY=0.01)).data.axes[0].o == -0.01


def test_public_files(public_data):
    # ObsPy 1.4 gives these 20-bit samples.
    packed = iw.read_survey(public_data / "seg2/20180307_031245000.0.seg2").data.data[0] / 0.001199
    np.testing.assert_allclose([*packed[:4], packed.sum()], [-20, -22, -27, -32, -7848], rtol=1e-4)
    with pytest.warns(ImagewaveWarning, match="strongest at 20, but .* at 4"):
        assert iw.read_survey(public_data / "seg2/9.DAT").traces.samples.shape == (64, 2000)
    with pytest.warns(ImagewaveWarning, match="DELAY of 0.2"):
        assert iw.read_survey(public_data / "seg2/Rec_00001.seg2").data.axes[0].o == -0.2

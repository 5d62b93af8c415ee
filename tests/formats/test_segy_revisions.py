"""Revision 2, the sample interval, units, and our own files after other programs had them."""

import struct
from pathlib import Path

import numpy as np
import pytest
import segyio

import imagewave as iw
from imagewave import Axis, Grid, ImagewaveWarning, InputError
from segy_files import SAMPLES, sampling, write

pytestmark = pytest.mark.usefixtures("folder")
X = 25 * np.arange(1, 7)
TRAILER = b"((SEG: Observer log))".ljust(3200)


def revised(gap=0, trailers=0, stated=0, count=0, further=(0,) * 6, order=">", extension=b""):
    raw = Path(write("a.sgy", x=X, order=order)).read_bytes()
    reel = bytearray(raw[:3600])
    reel[3500] = 2
    struct.pack_into(order + "i2xQQi", reel, 3506, max(further), count, gap and 3600 + gap, stated)
    body = b""
    for k, more in enumerate(further):
        trace, added = raw[3600 + 280 * k :][:280], bytearray(240 * more)
        if more:
            struct.pack_into(order + "H2xd", added, 156, more, 0.5 + X[k] / 10)
            added[232:240] = extension.ljust(8)
        body += trace[:240] + added + trace[240:]
    Path("a.sgy").write_bytes(reel + bytes(gap) + body + TRAILER * trailers)
    return iw.read_survey("a.sgy")


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize(
    "layout",
    [
        {"gap": 560},
        {"gap": 33, "further": (2,) * 6},
        {"trailers": 7, "stated": 7},  # as long as 80 traces
        {"trailers": 1, "stated": -1, "count": 6},
        {"trailers": 2, "stated": -1},
        {"further": (3, 1, 1, 2, 3, 1), "trailers": 1, "stated": 1},
    ],
)
def test_the_layouts_of_revision_2(layout, order):
    survey = revised(order=order, **layout)
    np.testing.assert_array_equal(survey.data.data, SAMPLES)
    assert sampling(survey) == [(10, 0, 0.004, "s"), (6, 25, 25, "m")]


def test_the_coordinates_of_extension_1_hold():
    assert sampling(revised(further=(1,) * 6, extension=b"SEG00001"))[1] == (6, 3, 2.5, "m")


def test_traces_of_different_lengths_are_padded():
    long, short = (Path(write("a.sgy", SAMPLES[:, :n], x=X)).read_bytes() for n in (10, 4))
    Path("a.sgy").write_bytes(long[: 3600 + 2 * 280] + short[3600 + 2 * 256 :])
    expected = SAMPLES * ((np.arange(6) < 2)[:, None] | (np.arange(10) < 4))
    np.testing.assert_array_equal(iw.read_survey("a.sgy").data.data, expected)


@pytest.mark.parametrize("text", ["RADAR ALTIMETER", "GPR TIE", "VHF 156 MHZ", "MALA PROSPECT"])
@pytest.mark.parametrize(("interval", "spacing"), [(4000, 25), (2000, 12.5), (1000, 5)])
def test_a_word_does_not_make_a_seismic_line_radar(text, interval, spacing):
    survey = iw.read_survey(write("a.sgy", text=text, dt=interval, x=X * spacing * 4, scalar=-100))
    assert sampling(survey)[0] == (10, 0, interval / 1e6, "s")


def test_without_coordinates_a_doubtful_interval_is_asked_for():
    write("a.sgy", dt=100)
    with pytest.warns(ImagewaveWarning, match="radar or seismic"):
        survey = iw.read_survey("a.sgy")
    with pytest.raises(InputError, match="units=m/ns"):
        iw.analyze(survey)
    with pytest.warns(ImagewaveWarning, match="picoseconds"):
        assert sampling(iw.read_survey("a.sgy", dx=0.05))[0] == (10, 0, 0.1, "ns")
    assert iw.read_survey(write("a.sgy", dt=2000), dx=12.5).warnings == ()


def section(first=None, length="m", **labels):
    return Grid(
        SAMPLES,
        [first or Axis(10, 0, 0.002, "Time", "s"), Axis(6, 0, 10, "Midpoint", length)],
        **labels,
    )


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        (Axis(10, 0, 0.002, "Time", "s"), (10, 0.008, 0.004, "s")),
        (Axis(10, -1.25, 0.09765625, "Time", "ns"), (10, 8, 4, "ns")),
        (Axis(10, 0, 2.5, "Depth", "m"), (10, 8, 4, "m")),
    ],
)
def test_our_text_counts_only_where_the_binary_words_agree(first, expected):
    iw.write_survey("a.sgy", section(first))
    with segyio.open("a.sgy", "r+", ignore_geometry=True) as file:
        file.bin[segyio.BinField.Interval] = 4000
        for header in file.header:
            header.update({117: 4000, 109: 8, 215: 0})
    with pytest.warns(ImagewaveWarning, match="resampled"):
        assert sampling(iw.read_survey("a.sgy"))[0] == expected


@pytest.mark.parametrize("label", ['two\nlines "quoted"', "µs [raw] ^!|~ 100%", "Скорость" * 5])
def test_labels_survive(label):
    iw.write_survey("a.sgy", section(Axis(10, 0, 3, label, "µs"), label=label, unit="m/µs"))
    found = iw.read_survey("a.sgy").data
    assert (found.label, found.unit, found.axes[0]) == (label, "m/µs", Axis(10, 0, 3, label, "µs"))


def test_the_text_header_of_the_first_release_is_read():
    lines = ['unit1="ms"', 'label1="Two\nway [t]"', 'length="m"', 'label="5%41"', "o1=0.0 d1=2.0"]
    iw.write_survey("a.sgy", section())
    with segyio.open("a.sgy", "r+", ignore_geometry=True) as file:
        cards = {k: f"IMAGEWAVE 1 {line}" for k, line in enumerate(lines, 1)}
        file.text[0] = segyio.tools.create_text_header(cards)
    found = iw.read_survey("a.sgy").data
    assert (found.label, found.axes[0]) == ("5%41", Axis(10, 0, 2, "Two\nway [t]", "ms"))


def test_su_keeps_feet_and_depth():
    iw.write_survey("a.su", section(Axis(10, 100, 2.5, "Depth", "ft"), "ft"))
    survey = iw.read_survey("a.su")
    assert sampling(survey) == [(10, 100, 2.5, "ft"), (6, 0, 10, "ft")]
    assert survey.data.axes[0].label == "Depth"


def test_seconds_of_arc_in_a_survey_in_feet():
    write("a.sgy", system=2, angle=2, scalar=-100, sy=60 * 360000, sx=100 * np.arange(6))
    line = iw.read_survey("a.sgy").data.axes[1]
    assert (line.d, line.unit) == (pytest.approx(15.5 / 0.3048, rel=1e-4), "ft")


def test_units_overrule_the_file_aloud():
    with pytest.warns(ImagewaveWarning, match="in ft, but units= takes them as m"):
        iw.read_survey(write("a.sgy", system=2, x=X), units="m/s")


@pytest.mark.parametrize(
    ("source", "target"), [("a.sgy", "b.sgy"), ("a.sgy", "b.su"), ("a.su", "b.sgy")]
)
def test_unbinned_traces_keep_their_headers(shell, source, target):
    words = {
        "fldr": [7, 7, 7, 8, 8, 8],
        "offset": [-5, 5, 15] * 2,
        "selev": X,
        "kind": [6, 1, 1] * 2,
    }
    write(
        source,
        order="<",
        sx=[50] * 3 + [150] * 3,
        gx=[0, 100, 200, 100, 200, 300],
        scalar=-10,
        **words,
    )
    shell(f"imagewave convert {source} {target} bin=n")
    opener, endian = (segyio.su.open, "little") if target == "b.su" else (segyio.open, "big")
    with opener(target, ignore_geometry=True, endian=endian) as file:
        np.testing.assert_array_equal(file.trace.raw[:], SAMPLES)
        np.testing.assert_array_equal(
            [file.attributes(k)[:] for k in (9, 37, 45, 29)], [*words.values()]
        )
    np.testing.assert_array_equal(iw.read_survey(target).traces.receiver, [10, 20, 20, 30])


def test_a_file_beyond_the_limit_is_refused_before_it_is_read(shell):
    with Path(write("big.sgy", np.ones((1, 1000)))).open("r+b") as file:
        file.truncate(3600 + 4240 * 2_000_000)
    message = shell(
        "ulimit -v 3000000; imagewave convert big.sgy a.rsf", 1, OMP_NUM_THREADS="1"
    ).stderr
    assert "needs 24 GB" in message
    assert "ulimit -v" in message

import io
import string

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import imagewave as iw
from imagewave import Axis, Grid, ImagewaveWarning, InputError
from imagewave.formats._rsf_header import SAMPLE_TYPES, parse, quote

RAMP = np.arange(4) + 10 * np.arange(3)[:, None] + 100 * np.arange(2)[:, None, None]
SMALL = Grid(np.arange(6, dtype="f4").reshape(2, 3), [Axis(3, 0, 0.004), Axis(2)])

keys = st.text(string.ascii_letters + string.digits, min_size=1, max_size=3)
labels = st.text(st.characters(exclude_categories=("Cc", "Cs"), exclude_characters='"'), max_size=9)
numbers = st.floats(-1e12, 1e12)


@pytest.mark.parametrize(
    "name", ["native", "xdr", "ascii", "int", "short", "complex", "packed", "history"]
)
def test_reads_what_madagascar_wrote(public_data, name):
    grid = iw.read_rsf(public_data / f"madagascar/formats/{name}.rsf")
    assert np.array_equal(grid.data, RAMP[1] if name == "history" else RAMP)
    assert grid.axes[0] == Axis(4, 0, 0.004, "Two way time", "s")
    assert (grid.axes[1].o, grid.axes[1].d) == (-25, 12.5)


@given(
    st.lists(st.tuples(keys, labels, st.sampled_from([" ", "\t", "\n", " stray ", "\nn1 = 3\n"])))
)
def test_the_last_assignment_of_each_key_wins(items):
    text = "".join(f"{key}={quote(value)}{gap}" for key, value, gap in items)
    assert parse(text) == {key: value for key, value, _ in items}


@given(st.text())
def test_no_text_escapes_from_its_value(text):
    assert list(parse(f"label={quote(text)} n1=2")) == ["label", "n1"]


@given(
    st.lists(
        st.sampled_from([*'=" \n\0\x0c\x04-.e19', "n1", "d1", "in=stdin", "data_format=ascii_int"])
    )
)
@pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")
def test_a_scrambled_header_is_read_or_refused(pieces):
    try:
        grid = iw.read_rsf(io.BytesIO("".join(pieces).encode() + b"\n\x0c\x0c\x041 2 3"))
    except InputError as error:
        message = str(error)
    else:
        message = ""
        assert grid.data.size == grid.axes[0].n
    assert "\n" not in message


@given(st.data(), st.sampled_from(list(SAMPLE_TYPES)), st.sampled_from(["native", "xdr", "ascii"]))
def test_round_trip(draw, sample_type, form):
    data = draw.draw(
        arrays.arrays(SAMPLE_TYPES[sample_type], arrays.array_shapes(max_dims=4, max_side=3))
    )
    axes = [
        draw.draw(st.builds(Axis, st.just(n), numbers, numbers, labels, labels))
        for n in data.shape[::-1]
    ]
    grid, stream = Grid(data, axes, draw.draw(labels), draw.draw(labels)), io.BytesIO()
    iw.write_rsf(stream, grid, form=form, sample_type=sample_type)
    back = iw.read_rsf(io.BytesIO(stream.getvalue()), ndim=data.ndim)
    assert (back.axes, back.label, back.unit) == (grid.axes, grid.label, grid.unit)
    assert back.data.dtype == data.dtype
    assert np.array_equal(back.data, data, equal_nan=True)


def test_the_grammar_is_madagascars():
    text = '# n1=4\nn2 = 3 a=b=c N1=9 l=\'x y\' q="u = v" e= w=pre"in"post'
    assert parse(text) == {
        "n1": "4",
        "a": "b=c",
        "N1": "9",
        "l": "'x",
        "q": "u = v",
        "e": "",
        "w": "in",
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_header_saved_on_windows(folder, encoding):
    SMALL.data.tofile("a b.bin")
    text = 'n1=3 d1=0,004 unit1="µs"\r\nn2=2\r\nin="C:\\work\\a b.bin" data_format=native_float'
    (folder / "a.rsf").write_bytes(text.encode(encoding))
    grid = iw.read_rsf("a.rsf")
    assert grid.axes[0] == Axis(3, 0, 0.004, unit="µs")
    assert np.array_equal(grid.data, SMALL.data)


def test_a_file_that_holds_its_own_numbers(folder):
    (folder / "a.rsf").write_text("1 2 3\nn1=3.9 esize=0 in=a.rsf\n")
    with pytest.warns(ImagewaveWarning, match="read as 3"):
        assert iw.read_rsf("a.rsf").data.tolist() == [1, 2, 3]


def test_the_binary_beside_the_header_comes_first_and_may_move_with_it(folder):
    (folder / "sub").mkdir()
    iw.write_rsf("a.rsf", SMALL)
    iw.write_rsf("sub/a.rsf", SMALL.with_data(-SMALL.data))
    (folder / "sub").rename("moved")
    assert iw.read_rsf("moved/a.rsf").data[1, 2] == -5
    (folder / "moved/a.rsf").write_text((folder / "a.rsf").read_text())
    assert iw.read_rsf("moved/a.rsf").data[1, 2] == -5


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("", "is empty"),
        ("n1=3", "no in="),
        ("n1=3 in=b", "no data_format"),
        ("n1=3 in=gone data_format=native_float", "gone of a.rsf is missing"),
        ("n1=7 in=b data_format=native_float", "24 of the 28 bytes"),
        ("n1=99999999 n2=99999999 in=b data_format=native_float", "truncated"),
        ("n1=0 in=b data_format=native_float", "n1=0"),
        ("d1=abc in=b data_format=native_float", "d1=abc"),
        ('label="open in=b', "line 1 .* double quote"),
        ("1,2,3\nn1=3 in=a.rsf esize=0", "commas"),
        ("\0\1\2\0\0\0", "not an RSF header"),
    ],
)
def test_a_bad_dataset_is_refused_by_cause(folder, header, cause):
    SMALL.data.tofile("b")
    (folder / "a.rsf").write_text(header)
    with pytest.raises(InputError, match=cause):
        iw.read_rsf("a.rsf")


def test_wide_types_are_narrowed_only_if_they_fit(folder):
    iw.write_rsf("a.rsf", SMALL.with_data(SMALL.data.astype(float)))
    assert iw.read_rsf("a.rsf").data.dtype == np.float32
    with pytest.raises(InputError, match="do not fit"):
        iw.write_rsf("a.rsf", Grid(np.array([2**40]), [Axis(1)]))
    assert np.array_equal(iw.read_rsf("a.rsf").data, SMALL.data)

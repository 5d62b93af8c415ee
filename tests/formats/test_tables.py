import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imagewave import InputError
from imagewave.formats._table import read_table

COLUMNS = {"t": ["time"], "v": ["velocity"]}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "picks.csv"

    def run(text, encoding="utf-8", columns=COLUMNS, **options):
        path.write_bytes(text.encode(encoding))
        return read_table(path, columns, **options)

    return run


@given(
    rows=st.lists(st.tuples(*[st.integers(-(10**7), 10**7)] * 2), min_size=1, max_size=5),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\n\r\n"]),
    title=st.sampled_from([[], ["Picks of line 7, Orléans"], ["# time velocity picks", ""]]),
    headings=st.sampled_from([[], ["t", "v"], ["TIME", "Velocity"], ["Time (s)", "V [m/s]"]]),
)
def test_any_dialect_gives_the_same_numbers(read, rows, dialect, encoding, end, title, headings):
    (delimiter, mark), values = dialect, np.array(rows) / 100
    lines = [delimiter.join(f"{v:.2f}".replace(".", mark) for v in row) for row in values]
    head = [*title, delimiter.join(headings)] if headings else []
    table = read(end.join(head + lines) + end, encoding)
    np.testing.assert_array_equal(np.transpose([table["t"], table["v"]]), values)


@pytest.mark.parametrize(
    "text",
    [
        "note,Velocity (m/s),time_s\nsand,1500.5,0.5\n",
        't,v\ns,m/s\n"0,5","1.500,5"\n,\n',
        "sep=;\nt;v [m/s];\n0,5;1\u00a0500,5;\n",
        "# t  v(m/s)\n 0.5   1,500.5\n",
    ],
)
def test_columns_are_found_by_heading_with_their_units(read, text):
    table = read(text)
    assert (table["t"], table["v"], table.units["v"]) == ([0.5], [1500.5], "m/s")


def test_optional_columns_may_be_absent_or_empty(read):
    table = read("t,v\n1,\n2,3\n", columns=["t", "v", "x"], optional=["v", "x"])
    np.testing.assert_array_equal(table["v"], [np.nan, 3])
    assert "x" not in table.columns


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no table"),
        ("t,v\n", "no rows"),
        ("1,\n2,3\n4,5\n", "line 1 .* '' for v"),
        ("1 ms 2 km/s\n", "no table"),
        ("depth,speed\n1,2\n", "headings depth, speed"),
        ("t,v\n1,2\n3,fast\n", "line 3 .* 'fast' for v"),
        ("t,v\n1,2\n#DIV/0!,3\n", "line 3"),
        ("t,v\n0,5,1,5\n", "4 cells for 2 columns"),
        ("t\tv\n1\t1,500\n", "decimals or thousands"),
        ("t;v\n0.5;1,5\n", "one decimal mark"),
        ("t,v,velocity\n1,2,3\n", "two columns for v"),
    ],
)
def test_a_doubtful_table_is_refused_by_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("head", "units"),
    [
        ("t (Seconds),v (m s-1)", ("s", "m/s")),
        ("t [µs],v (m / s)", ("us", "m/s")),
        ("time in msec,v_ft_per_s", ("ms", "ft/s")),
        ("t / ns,v (m·ns⁻¹)", ("ns", "m/ns")),
        ("t (ms),v\n-,feet/sec", ("ms", "ft/s")),
        ("t,v (kilometres per second)\n(ms),(-)", ("ms", "km/s")),
    ],
)
def test_units_as_people_spell_them(read, head, units):
    table = read(head + "\n1,2\n", measures={"t": "time", "v": "velocity"})
    assert (table.units["t"], table.units["v"]) == units


@pytest.mark.parametrize("text", ["1001,0\n1002,2\n", "source (m),shot (no)\n0,1001\n2,1002\n"])
def test_commas_part_the_columns_even_if_all_are_optional(read, text):
    names = ["shot", "source", "receiver"]
    table = read(text, columns=names, optional=names)
    assert (table["shot"].tolist(), table["source"].tolist()) == ([1001, 1002], [0, 2])

"""Labels, and the order that they give to axes."""

import tracemalloc
import warnings

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, ImagewaveWarning, InputError
from imagewave.compute._intake import checked
from imagewave.core._checks import laid_out
from imagewave.core._labels import kind_of
from imagewave.core._mapped import mapping_of

GATHERS = "t, h, x", "t, h, x, y"
LABELS = {
    "offset": "Offset;HALF-OFFSET;Half Offset;half_offset;h;h (km);hx;Source-receiver distance",
    "midpoint": "Midpoint;Mid-point;CMP;cdp;CMP_X;CDP number;Common depth point",
    "x": "Distance;Lateral;X;x [m];Position;Trace;Horizontal distance",
    "y": "Y;Midpoint y;CMP_Y;cmpy",
    "velocity": "Velocity;v;V (km/s);Vrms;vel;Time-migration velocity;Slowness ratio",
    "inline": "Inline;IN-LINE;iline",
    "crossline": "Crossline;Cross-line;XLINE;x-line",
    "shot": "Shot;Source;sx;Shot position;FFID",
    "angle": "Angle;Reflection angle;theta",
    "time": "Time;Two way time;TWT;t;Recording time",
    "depth": "Depth;z;Z (km)",
    "": ";Axis 2;Sample",
}


def grid_of(text):
    """Axes such as ``Time:4 CMP:3``, where ``-`` is no label."""
    parts = [word.split(":") for word in text.split()]
    axes = [Axis(int(n), 0, 1, label.strip("-")) for label, n in parts]
    shape = [axis.n for axis in reversed(axes)]
    return Grid(np.arange(np.prod(shape), dtype="f").reshape(shape), axes)


@pytest.mark.parametrize("kind", LABELS)
def test_labels_as_people_write_them(kind):
    assert {kind_of(Axis(2, label=label)) for label in LABELS[kind].split(";")} == {kind}


def test_a_unit_speaks_only_where_the_label_does_not():
    assert kind_of(Axis(2, unit="km/s")) == "velocity"
    assert kind_of(Axis(2, label="CMP", unit="km/s")) == "midpoint"


@pytest.mark.parametrize(
    ("given", "layouts", "sizes", "doubt"),
    [
        ("-:5 -:3 -:4", GATHERS, [5, 3, 4], ""),
        ("-:5 -:3 -:1 -:4", GATHERS, [5, 3, 1, 4], ""),
        ("-:5 -:3 h:4", GATHERS, [5, 4, 3], ""),
        ("t:5 CMP:3 y:1 h:4", GATHERS, [5, 4, 3], ""),
        ("t:5 Inline:3 Xline:2 h:4", GATHERS, [5, 4, 3, 2], ""),
        ("t:5 y:2 x:3 h:4", GATHERS, [5, 4, 3, 2], ""),
        ("t:5 y:2 x:3", ["t, x, y"], [5, 2, 3], ""),
        ("t:5 x:3 h:1", ["t, x", "t, h, x"], [5, 1, 3], ""),
        ("t:5 v:1 x:3", ["t, x", "t, h, x"], [5, 3], ""),
        ("t:5 Offset:4 Velocity:1", GATHERS, [5, 4, 1], ""),
        ("Distance:3 Depth:5", ["z, x"], [5, 3], ""),
        ("Distance:5 -:3", ["z, x"], [5, 3], ""),
        ("t:5 CMP:3 -:4", GATHERS, [5, 4, 3], "axis 3 .* is taken as offset"),
        ("Time:5 Distance:3 Distance:4", GATHERS, [5, 3, 4], "axis 2 .* is taken as offset"),
        ("t:5 Shot:3", ["t, x", "t, h, x"], [5, 3], "Shot as its midpoint"),
    ],
)
def test_axes_are_arranged_and_guesses_are_told(given, layouts, sizes, doubt):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if doubt:
            with pytest.warns(ImagewaveWarning, match=doubt):
                found = laid_out(grid_of(given), "the data", *layouts)
        else:
            found = laid_out(grid_of(given), "the data", *layouts)
    assert [axis.n for axis in found.axes] == sizes


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("t:5 Inline:3 Crossline:4", "3-D cube"),
        ("t:5 x:3 v:4", "a scan"),
        ("t:5 Receiver:3 Shot:4", "sort shots"),
        ("t:5 Offset:3 Shot:1", "sort shots"),
        ("t:5 Angle:3 x:4", r"\(t, Angle, x\)"),
        ("-:5 -:3 -:1 -:4", "has 4: 5 x 3 x 1 x 4"),
        ("CMP:5 Offset:3", r"\(CMP, Offset\)"),
    ],
)
def test_what_does_not_fit_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        laid_out(grid_of(given), "the data", "t, x", "t, h, x")


@pytest.mark.parametrize(
    ("label", "half", "doubt"),
    [
        ("Offset", True, "give half=n"),
        ("Half Offset", False, "leave half=n out"),
        ("Offset", False, ""),
        ("h", True, ""),
        ("", True, ""),
    ],
)
def test_a_label_against_half_draws_a_warning_and_changes_nothing(label, half, doubt, recwarn):
    time, line = Axis(200, 0, 0.004), Axis(1)
    data = iw.spike_data((time, Axis(2, 0, 0.4), line), [(0, 0.4)], 25).data
    offset = Axis(2, 0, 0.4 if half else 0.8, label)
    moved = iw.residual_nmo(Grid(data, [time, offset, line]), 1.6, 2.0, half=half)
    assert moved.data[0].argmax(axis=1).tolist() == [100, 125]
    assert [doubt in str(one.message) for one in recwarn] == [True] * bool(doubt)


@pytest.mark.parametrize("given", ["t:500 x:300 h:60", "x:300 h:60 t:500"])
def test_a_file_in_another_order_is_turned_within_the_cap(given, folder, monkeypatch):
    # Each thread has a block of its own, and this cap is for one.
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    grid = grid_of(given)
    iw.write_rsf("a.rsf", grid)
    mapped = iw.read_rsf("a.rsf", mapped=True)
    tracemalloc.start()
    with iw.Workspace(memory="20M"):
        found = checked(mapped, "the data", *GATHERS, mapped=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6 < grid.data.nbytes
    assert mapping_of(found.data) is not None
    assert found.data.flags.c_contiguous
    order = (1, 0, 2) if given[0] == "t" else (2, 1, 0)
    assert np.array_equal(found.data, grid.data.transpose(order))

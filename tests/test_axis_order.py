"""Every function and program that takes gathers or a scan reads the axes by their labels."""

import dataclasses
import functools
import inspect
import re
from dataclasses import replace

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, InputError
from imagewave.programs._declare import Output, load_program, program_names

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")

TIME, DEPTH = Axis(96, 0, 0.006, "Time", "s"), Axis(40, 0, 10, "Depth", "m")
OFFSET, LINE = Axis(8, 0, 25, "Half-offset", "m"), Axis(20, 0, 25, "Midpoint", "m")
SCAN, ETAS = Axis(5, 1800, 100, "Velocity", "m/s"), Axis(2, 0, 0.1)
SHOT = replace(LINE, label="Shot")
MODEL = Grid(1900 + np.add.outer(LINE.values, DEPTH.values) / 4, [DEPTH, LINE])
FIELD = Grid(1900 + np.add.outer(LINE.values / 4, 100 * TIME.values), [TIME, LINE])


@functools.cache
def made(kind):
    data = iw.plane_data((TIME, OFFSET, LINE), [(250, 300, 5)], 2000, 20)
    if kind == "scan":
        return iw.moveout_scan(data, 0, SCAN).semblance
    if kind == "image":
        return iw.one_way_migrate(data, MODEL)
    return data


def turned(grid, *order):
    """The Grid with its axes in another order; None puts in an axis of one sample."""
    last, kept = len(grid.axes) - 1, [k for k in order if k is not None]
    axes = [Axis(1) if k is None else grid.axes[k] for k in order]
    data = grid.data.transpose([last - k for k in reversed(kept)])
    return replace(grid, data=data.reshape([a.n for a in axes[::-1]]).copy(), axes=axes)


def numbers(result):
    """All the samples and axes in a result."""
    if isinstance(result, Grid):
        return [result.data, [(axis.n, axis.o, axis.d) for axis in result.axes]]
    if dataclasses.is_dataclass(result):
        return [part for value in vars(result).values() for part in numbers(value)]
    if isinstance(result, str):
        return [[float(word) for word in re.findall(r"\d+\.?\d*", result)]]
    return [] if result is None else [result]


# The kind of the first argument, and the others.
FUNCTIONS = {
    "BornOperator": ("gathers", MODEL),
    "angle_gathers": ("image",),
    "continue_gathers": ("gathers", 2000, SCAN),
    "continue_image_gathers": ("gathers", 2000, SCAN),
    "demigrate": ("gathers", FIELD),
    "demigrate_depth": ("image", MODEL, TIME),
    "depth_to_time": ("image", MODEL),
    "dipscan": ("gathers", 2000),
    "eta_scan": ("gathers", SCAN, ETAS),
    "flatten_gathers": ("gathers", FIELD),
    "focusing": ("scan",),
    "gather_flatness": ("gathers", FIELD),
    "image_gathers": ("gathers", FIELD),
    "iterate_gathers": ("gathers", FIELD),
    "migrate": ("gathers", FIELD),
    "migrate_depth": ("gathers", MODEL),
    "moveout_scan": ("gathers", 0, SCAN),
    "mute_stretch": ("gathers", FIELD),
    "one_way_migrate": ("gathers", MODEL),
    "path_integral": ("scan",),
    "pick_eta": ("gathers",),
    "pick_velocity": ("scan",),
    "remigrate_gathers": ("gathers", 2000, 2100),
    "residual_dmo": ("gathers", 2000, 2100),
    "residual_migrate": ("image", Axis(2, 0.95, 0.1)),
    "residual_nmo": ("gathers", 2000, 2100),
    "scan_gathers": ("gathers", 2000, SCAN),
    "slice_scan": ("scan", FIELD),
    "stack": ("gathers",),
    "time_to_depth": ("gathers", FIELD),
    "wemva": ("gathers", MODEL),
}
STEPS = {"v0": 2000, "nv": 3, "ov": 1900, "dv": 100}
PROGRAMS = {
    "angles": ("image", {}),
    "cigcontinue": ("gathers", STEPS),
    "cigs": ("gathers", {"velocity": FIELD}),
    "depth2time": ("image", {"velocity": MODEL}),
    "depthmigrate": ("gathers", {"velocity": MODEL}),
    "depthmodel": ("image", {"velocity": MODEL, "nt": 96, "dt": 0.006}),
    "dipscan": ("gathers", {"v0": 2000}),
    "etapick": ("gathers", {"eta": Output("eta.rsf")}),
    "etascan": ("gathers", {"nv": 3, "ov": 1900, "dv": 100}),
    "flatness": ("gathers", {"velocity": FIELD}),
    "flatten": ("gathers", {"velocity": FIELD}),
    "focus": ("scan", {}),
    "iterate": ("gathers", {"velocity": FIELD, "niter": 1}),
    "migrate": ("gathers", {"velocity": FIELD}),
    "model": ("gathers", {"velocity": FIELD}),
    "moveoutscan": ("gathers", STEPS),
    "oneway": ("gathers", {"velocity": MODEL}),
    "pathintegral": ("scan", {}),
    "pick": ("scan", {}),
    "precontinue": ("gathers", STEPS),
    "remigrate": ("gathers", {"v0": 2000, "v": 2100}),
    "resdmo": ("gathers", {"v0": 2000, "v": 2100}),
    "resmig": ("image", {"nrho": 2, "orho": 0.95, "drho": 0.1}),
    "resnmo": ("gathers", {"v0": 2000, "v": 2100}),
    "slice": ("scan", {"pick": FIELD}),
    "stack": ("gathers", {}),
    "stretchmute": ("gathers", {"velocity": FIELD}),
    "time2depth": ("gathers", {"velocity": FIELD}),
    "wemva": ("gathers", {"velocity": MODEL, "niter": 0}),
}
# These treat each trace alone, and the next have tests of their own below.
TRACEWISE = {"dewow": iw.dewow, "gain": iw.gain, "noise": lambda data: iw.add_noise(data, 0)}
APART = {"analyze", "write_survey", "add_noise", "amplitude_spectrum"}
# These take scans too.
GENERAL = {"stack", "time_to_depth", "depth_to_time", "time2depth", "depth2time"}
MENTION = re.compile(r"\([tz], [hv], x|[Gg]athers")
CASES = [*(("function", name) for name in FUNCTIONS), *(("program", name) for name in PROGRAMS)]


def call(face, name, first, second=lambda grid: grid):
    """``second`` is applied to every other Grid that is passed."""

    def passed(value):
        return second(value) if isinstance(value, Grid) else value

    if face == "program":
        given = {key: passed(value) for key, value in PROGRAMS[name][1].items()}
        return load_program(name).function(first, **given)
    fewer = {"wemva": {"iterations": 0}, "iterate_gathers": {"iterations": 1}}.get(name, {})
    result = getattr(iw, name)(first, *map(passed, FUNCTIONS[name][1:]), **fewer)
    return result.image if name == "BornOperator" else result


def input_of(face, name):
    return made((PROGRAMS if face == "program" else FUNCTIONS)[name][0])


def test_no_function_or_program_is_left_out():
    def takes_them(item):
        first = next(iter(inspect.signature(item).parameters.values()), None)
        text = re.search(r"Parameters\n-+\n(.*\n(?: .*\n)*)", inspect.getdoc(item) or "")
        return bool(first and text and "Grid" in str(first.annotation)) and bool(
            first.name in ("gathers", "scan") or MENTION.search(text[1])
        )

    public = {name: getattr(iw, name) for name in iw.__all__ if name[0].islower()}
    found = {name for name, item in public.items() if callable(item) and takes_them(item)}
    assert len(found) > 20
    assert found <= {*FUNCTIONS, *TRACEWISE, *APART}
    inputs = {name: load_program(name).stdin for name in program_names()}
    found = {name for name, stdin in inputs.items() if stdin and MENTION.search(stdin.help)}
    assert found - {*TRACEWISE} == {*PROGRAMS}


@pytest.mark.parametrize(("face", "name"), CASES)
def test_the_order_of_labelled_axes_changes_nothing(face, name):
    given = input_of(face, name)
    expected = numbers(call(face, name, given))
    for order in (0, 2, 1), (0, 2, None, 1), (2, 1, 0):
        found = numbers(call(face, name, turned(given, *order), lambda grid: turned(grid, 1, 0)))
        for ours, theirs in zip(expected, found, strict=True):
            np.testing.assert_allclose(theirs, ours, atol=1e-5 * np.nanmax(np.abs(ours), initial=0))


@pytest.mark.parametrize(("face", "name"), [case for case in CASES if case[1] not in GENERAL])
def test_other_kinds_of_cube_are_refused_by_name(face, name):
    given = input_of(face, name)
    down, second, line = given.axes
    rival = "Offset" if second.label == "Velocity" else "Velocity"
    for labels in ("Inline", "Crossline"), (rival, "CMP"), ("CDP", rival), ("Offset", "Shot"):
        axes = down, replace(second, label=labels[0]), replace(line, label=labels[1])
        with pytest.raises(InputError, match=", ".join(labels)):
            call(face, name, replace(given, axes=axes))


@pytest.mark.parametrize("name", TRACEWISE)
@pytest.mark.parametrize("kind", ["gathers", "scan"])
def test_work_on_single_traces_keeps_the_order(name, kind):
    expected = turned(TRACEWISE[name](made(kind)), 0, 2, 1)
    found = TRACEWISE[name](turned(made(kind), 0, 2, 1))
    assert found.axes == expected.axes
    np.testing.assert_allclose(found.data, expected.data, atol=1e-4 * expected.data.max())


def test_a_spectrum_is_taken_along_time():
    expected, found = (
        iw.amplitude_spectrum(turned(made("scan"), *k)) for k in ((0, 1, 2), (2, 0, 1))
    )
    np.testing.assert_allclose(found.data, expected.data, atol=1e-4 * expected.data.max())


def test_shots_are_sorted_in_either_order_and_midpoints_are_refused():
    shots = replace(made("gathers"), axes=[TIME, replace(OFFSET, d=50, label="Offset"), SHOT])
    expected = iw.sort_shots(shots)
    for given in turned(shots, 0, 2, 1), replace(shots, axes=[TIME, OFFSET, SHOT]):
        found = iw.sort_shots(given)
        assert found.axes == expected.axes
        np.testing.assert_array_equal(found.data, expected.data)
    with pytest.raises(InputError, match="Half-offset, Midpoint"):
        iw.sort_shots(made("gathers"))


def test_second_inputs_follow_the_lateral_axes_of_a_cube():
    space = replace(LINE, n=3, label="Inline"), replace(LINE, n=3, label="XLINE")
    rng = np.random.default_rng(0)
    scan, focus = (Grid(rng.random((3, 3, 5, 96)), [TIME, SCAN, *space]) for _ in range(2))
    pick = Grid(rng.uniform(1800, 2200, (3, 3, 96)), [TIME, *space])
    for function, second, order in (
        (iw.slice_scan, pick, (0, 2, 1)),
        (iw.path_integral, focus, (0, 3, 2, 1)),
        (iw.time_to_depth, pick, (0, 2, 1)),
    ):
        expected = function(scan, second).data
        np.testing.assert_array_equal(function(scan, turned(second, *order)).data, expected)
    with pytest.raises(InputError, match="varies along Inline"):
        iw.time_to_depth(pick, pick.at(2, 0))


@pytest.mark.parametrize(
    ("work", "cause"),
    [
        (lambda: iw.migrate(made("gathers"), MODEL), "velocity must be in time"),
        (lambda: iw.migrate(made("image"), 2000), "data must be in time"),
        (lambda: iw.migrate_depth(made("gathers"), FIELD), "velocity must be in depth"),
        (lambda: iw.one_way_migrate(made("image"), MODEL), "data must be in time"),
        (lambda: iw.time_to_depth(made("image"), 2000), "data must be in time"),
        (lambda: iw.interval_velocity(MODEL), "velocity must be in time"),
        (lambda: iw.migrate(made("gathers"), made("scan").at(2, 0)), r"\(Time, Velocity\)"),
        (lambda: iw.stolt_migrate(made("gathers"), 2000), "Half-offset, Midpoint"),
        (lambda: iw.continue_section(made("gathers"), 0, SCAN), "Half-offset, Midpoint"),
        (
            lambda: iw.stack(
                replace(made("gathers"), axes=[TIME, replace(OFFSET, label="Inline"), LINE])
            ),
            "3-D cube",
        ),
    ],
)
def test_an_input_of_another_kind_is_refused(work, cause):
    with pytest.raises(InputError, match=cause):
        work()


def test_a_depth_model_with_madagascars_default_labels_is_taken_with_a_warning():
    axes = replace(DEPTH, label="Time", unit="s"), replace(LINE, label="Distance")
    with pytest.warns(iw.ImagewaveWarning, match="set label1=Depth"):
        found = iw.migrate_depth(made("gathers"), replace(MODEL, axes=axes))
    np.testing.assert_array_equal(found.data, iw.migrate_depth(made("gathers"), MODEL).data)


def test_files_in_madagascars_order_and_their_picks(shell):
    """The picks vary along the line, which is not the file's last axis."""
    np.savetxt("v.csv", [(0, 0, 1800), (475, 0, 2200)], "%g", ",", header="x,time,v", comments="")
    iw.write_rsf("ours.rsf", made("gathers"))
    iw.write_rsf("theirs.rsf", turned(made("gathers"), 0, 2, None, 1))
    for name in "ours", "theirs":
        shell(f"imagewave migrate < {name}.rsf velocity=v.csv memory=50M > {name}-image.rsf")
    ours, theirs = (iw.read_rsf(f"{name}-image.rsf") for name in ("ours", "theirs"))
    assert theirs.axes == ours.axes == (TIME, OFFSET, LINE)
    np.testing.assert_array_equal(theirs.data, ours.data)
    assert iw.read_survey("theirs.rsf").data.axes == ours.axes
    iw.write_survey("theirs.sgy", iw.read_rsf("theirs.rsf"))
    np.testing.assert_allclose(iw.read_survey("theirs.sgy").data.data, made("gathers").data)


def test_analyze_reads_madagascars_order():
    axes = replace(TIME, n=150), replace(OFFSET, n=12), replace(LINE, n=10)
    data = iw.plane_data(axes, [(0, 350, 0), (0, 600, 0)], 2000, 20)
    found = iw.analyze(turned(iw.add_noise(data, 0.05), 0, 2, 1))
    assert np.median(found.velocity.data) == pytest.approx(2000, rel=0.01)

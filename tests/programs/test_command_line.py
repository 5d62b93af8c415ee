import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, InputError
from imagewave.programs._arguments import parse_arguments
from imagewave.programs._declare import load_program, program_names
from imagewave.programs._manual import manual

AXES = [Axis(100, 0, 0.004, "Time", "s"), Axis(50, 0, 0.01, "Midpoint", "km")]
SCAN = "v0=0 nv=7 ov=1.7 dv=0.1"


@pytest.fixture
def section(folder):
    data = iw.diffraction_data(AXES, [(0.25, 0.15)], 2.0, 30)
    iw.write_rsf("in.rsf", data)
    return data


@pytest.mark.parametrize("name", program_names())
def test_every_program_is_installed_with_a_whole_manual(name):
    assert shutil.which(f"sfmva{name}", path=Path(sys.executable).parent)
    program = load_program(name)
    assert program.summary
    assert all(item.help and f"  {item.name}=" in manual(program) for item in program.parameters)


def test_the_manual_needs_no_input(shell):
    assert "v0= nv= ov= dv=" in shell("sfmvacontinue").stdout
    assert "lambda=" in shell("imagewave pick --help").stdout
    assert "did you mean pick" in shell("imagewave pik", 1).stderr


def test_a_program_that_needs_no_arguments_runs_when_sent_to_a_file(shell):
    assert "Parameters" in shell("sfmvafaulted").stdout
    shell("sfmvafaulted > a.rsf")
    assert iw.read_rsf("a.rsf").data.min() > 0


def test_from_a_section_to_an_image_through_a_pipe(section, shell):
    shell(
        f"sfmvacontinue < in.rsf {SCAN} | tee scan.rsf | imagewave focus | "
        "sfmvapick uncertainty=error.rsf > v.rsf && sfmvaslice < scan.rsf pick=v.rsf > image.rsf"
    )
    velocity, image = iw.read_rsf("v.rsf"), iw.read_rsf("image.rsf")
    assert velocity.unit == iw.read_rsf("error.rsf").unit == "km/s"
    assert np.median(velocity.data) == pytest.approx(2, rel=0.02)
    assert image.axes == tuple(AXES)
    assert abs(image.data).max() > 2
    assert "sfmvacontinue" in Path("v.rsf").read_text()


@pytest.mark.parametrize(
    ("command", "header", "binary"),
    [
        ("{} > a.rsf", "a.rsf", "a.rsf@"),
        ("{} > sub/a.rsf", "sub/a.rsf", "sub/a.rsf@"),
        ("DATAPATH=sub/ {} > a.rsf", "a.rsf", "sub/a.rsf@"),
        ("DATAPATH=sub/ {} datapath=pre > a.rsf", "a.rsf", "prea.rsf@"),
        ("echo datapath=sub/x > .datapath; DATAPATH=no/ {} > a.rsf", "a.rsf", "sub/xa.rsf@"),
        ("{} --out=sub/b > a.rsf", "a.rsf", "sub/b"),
        ("{} out=stdout > a.rsf", "a.rsf", None),
        ("{} --out=b | cat > a.rsf", "a.rsf", None),
    ],
)
def test_where_the_samples_go(section, shell, folder, command, header, binary):
    (folder / "sub").mkdir()
    shell(command.format("sfmvanoise < in.rsf level=0"))
    assert np.array_equal(iw.read_rsf(header).data, section.data)
    made = {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}
    assert made - {"in.rsf", "in.rsf@", ".datapath"} == {header, binary or header}


def test_a_failure_leaves_the_earlier_binaries_whole(section, shell, folder):
    command = f"sfmvacontinue < in.rsf {SCAN} focus=f.rsf"
    shell(f"{command} > a.rsf")
    before = {path: path.read_bytes() for path in folder.iterdir() if path.name != "a.rsf"}
    done = shell(f"ulimit -f 50; trap '' XFSZ; {command} dv=0.2 > a.rsf", 1)
    assert done.stderr.count("\n") == 1
    assert {path: path.read_bytes() for path in folder.iterdir() if path.name != "a.rsf"} == before
    assert (folder / "a.rsf").stat().st_size == 0


def test_the_inputs_binary_is_never_overwritten(section, shell):
    shell("mv in.rsf kept.rsf; sfmvanoise < kept.rsf level=1 > in.rsf")
    assert np.array_equal(iw.read_rsf("kept.rsf").data, section.data)
    assert not np.array_equal(iw.read_rsf("in.rsf").data, section.data)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("truncate -s 100 in.rsf@", "truncated"),
        ("echo d2=0 >> in.rsf", "zero sampling on axis 2"),
        (r"printf '\0\0\300\177' | dd of=in.rsf@ conv=notrunc status=none", "1 NaN"),
    ],
)
def test_bad_input_gets_one_line(section, shell, damage, cause):
    message = shell(f"{damage}; sfmvacontinue < in.rsf {SCAN} > a.rsf", 1).stderr
    assert message.startswith("sfmvacontinue: ")
    assert cause in message
    assert message.count("\n") == 1


def test_a_warning_is_one_line_and_no_failure(section, shell):
    done = shell("sfmvacontinue < in.rsf v0=0 nv=4 ov=1 dv=0.2 | sfmvafocus | sfmvapick > v.rsf")
    assert done.stderr.startswith("sfmvapick: warning: ")
    assert done.stderr.count("\n") == 1


def test_stale_axes_of_the_history_are_overridden(shell):
    iw.write_rsf("in.rsf", Grid(np.ones((5, 3, 4)), [Axis(4), Axis(3, label="Offset"), Axis(5)]))
    shell("sfmvastack < in.rsf > a.rsf")
    assert iw.read_rsf("a.rsf").axes == (Axis(4), Axis(5))


def test_a_parameter_file_takes_its_place_in_the_order(folder):
    (folder / "p").write_bytes("v0=1 nv=5\r\nov=2 dv=.5 dmo=False".encode("utf-16"))
    words = ["v0=3", "par=p", "nv=1e1", "half=true"]
    values = parse_arguments(load_program("precontinue"), words).values
    assert values == {"v0": 1, "nv": 10, "ov": 2, "dv": 0.5, "dmo": False, "half": True}


def test_a_remark_in_a_parameter_file_counts_but_not_in_silence(folder):
    (folder / "p").write_text("level=1\n# level=2\n")
    with pytest.warns(iw.ImagewaveWarning, match="no comments"):
        assert parse_arguments(load_program("noise"), ["par=p"]).values == {"level": 2}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("v0=1", "missing nv="),
        (f"{SCAN} semblence=a", "did you mean semblance="),
        (f"{SCAN} nv=2.5", "whole number"),
        (f"{SCAN} dv=0,1", "decimal point"),
        (f"{SCAN} v0=nan", "finite"),
        (f"{SCAN} dmo=maybe", "neither y nor n"),
        (f"{SCAN} in.rsf", "< FILE"),
        (f"{SCAN} par=gone", "gone is missing"),
        (f"{SCAN} semblance=no/a.rsf", "no folder"),
    ],
)
def test_bad_parameters_are_named(folder, words, cause):
    with pytest.raises(InputError, match=cause):
        parse_arguments(load_program("precontinue"), words.split())


def test_the_list_of_programs_is_by_task_and_begins_with_analyze(shell):
    _, *groups = shell("imagewave --help").stdout.split("\n\n")
    listed = [line.split()[0] for group in groups for line in group.splitlines()[1:]]
    catalog = Path(iw.__file__).parent / "programs/_catalog"
    assert sorted(listed) == sorted(path.stem[3:] for path in catalog.rglob("mva*.py"))
    assert listed[0] == "analyze"
    assert max(len(group.splitlines()) for group in groups) < 20


@pytest.mark.parametrize("words", ["--help", "--version", "analyze --help"])
def test_help_for_a_reader_that_has_left_ends_in_silence(words):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "imagewave", *words.split()]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_former_names_mean_the_present_ones(folder):
    (folder / "p").write_text("xspacing=3")
    flatten = load_program("flatten")
    values = parse_arguments(flatten, ["time_spacing=1", "tspacing=2", "par=p"]).values
    assert values == {"time_spacing": 2, "lateral_spacing": 3}
    for former, present in ("born", "bornshots"), ("scatter", "bornoperator"):
        assert load_program(former).function is load_program(present).function

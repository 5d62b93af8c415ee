"""No program replaces its input, reads another file's samples, or misnames a failure to write."""

import os
import resource
import sys
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from segy_files import write

NO_PROC = """
import pathlib, sys
exists = pathlib.Path.exists
pathlib.Path.exists = lambda path, **k: not str(path).startswith("/proc") and exists(path, **k)
{}
from imagewave.programs._cli import main
sys.exit(main())
"""
AS_MACOS = """
import fcntl, os
fcntl.F_GETPATH = 50
fcntl.fcntl = lambda file, _, space: os.readlink(b"/proc/self/fd/%d" % file).ljust(1024, b"\\0")
"""


def section(value=1.0):
    axes = iw.Axis(50, 0, 0.004, "Time", "s"), iw.Axis(20, 0, 10, "Décalage", "m")
    return iw.Grid(np.full((20, 50), value, np.float32), axes)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("convert shots.sgy shots.sgy", "is an input"),
        ("convert shots.sgy link.sgy", "is an input"),
        ("convert a.rsf ./a.rsf", "is an input"),
        ("convert shots.sgy places.csv geometry=places.csv", "is an input"),
        ("convert a.rsf shots.sgy", "SEG-Y that imagewave did not write"),
        ("traces shots.sgy headers=shots.sgy", "is an input"),
        ("traces a.rsf headers=a.rsf@", "is an input"),
        ("continue < a.rsf v0=0 nv=3 ov=1500 dv=20 focus=a.rsf", "is an input"),
        ("continue < a.rsf v0=0 nv=3 ov=1500 dv=20 focus=a.rsf@", "is an input"),
        ("gain < a.rsf out=a.rsf@ > /dev/null", "is an input"),
        ("datum < a.rsf headers=places.csv replacement=2000 updated=places.csv", "is an input"),
    ],
)
def test_no_program_replaces_an_input_or_a_field_file(shell, command, cause):
    shot, channel = np.indices((4, 6)).reshape(2, -1)
    write("shots.sgy", np.ones((24, 8)), sx=50 * shot, gx=50 * shot + 25 + 25 * channel)
    Path("link.sgy").symlink_to("shots.sgy")
    Path("places.csv").write_text("shot,source\n1,0\n")
    iw.write_rsf("a.rsf", section())
    before = contents()
    assert cause in shell(f"imagewave {command}", 1).stderr
    assert contents() == before


def test_a_binned_survey_is_not_written_over_its_shots(folder):
    write("shots.su", np.ones((6, 8)), sx=0, gx=25 * np.arange(1, 7))
    with pytest.raises(iw.InputError, match="is an input"):
        iw.write_survey("shots.su", iw.read_survey("shots.su", units="m/s"))


def test_convert_replaces_what_it_wrote_but_not_the_binary_of_its_input(shell):
    iw.write_rsf("b.rsf", section(2))
    Path("b.rsf").rename("a.rsf")
    samples = Path("b.rsf@").stat()
    for name in ("b.sgy", "b.sgy", "b.rsf"):
        shell(f"imagewave convert a.rsf {name}")
    assert os.path.samestat(Path("b.rsf@").stat(), samples)
    assert iw.read_rsf("b.rsf").data[0, 0] == 2


@pytest.fixture
def namesakes(folder, monkeypatch):
    """``a.rsf`` of ones and ``sub/a.rsf`` of twos, which both say in="./a.rsf@"."""
    iw.write_rsf("a.rsf", section(1))
    Path("sub").mkdir()
    with monkeypatch.context() as inside:
        inside.chdir("sub")
        iw.write_rsf("a.rsf", section(2))


def test_standard_input_has_its_own_samples_or_none_without_proc(shell, namesakes):
    run = f"{sys.executable} run.py window"
    Path("run.py").write_text(NO_PROC.format(""))
    assert "work in the header's folder" in shell(f"{run} < sub/a.rsf > b.rsf", 1).stderr
    shell(f"{run} < a.rsf > b.rsf")
    assert iw.read_rsf("b.rsf").data[0, 0] == 1
    Path("run.py").write_text(NO_PROC.format(AS_MACOS))
    shell(f"{run} < sub/a.rsf > b.rsf")
    assert iw.read_rsf("b.rsf").data[0, 0] == 2


def test_a_header_does_not_take_the_samples_of_its_namesake(shell, namesakes):
    assert "samples of a.rsf" in shell("cat sub/a.rsf | imagewave window > b.rsf", 1).stderr
    shell("sed s/d2=10/d2=5/ a.rsf | imagewave window > b.rsf")
    Path("sub/a.rsf@").unlink()
    with pytest.raises(iw.InputError, match=r"samples of a\.rsf"):
        iw.read_rsf("sub/a.rsf")


# The workers of pytest cannot pass on a warning that holds such a name.
@pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")
@pytest.mark.parametrize("suffix", ["rsf", "sgy", "su", "npy"])
def test_names_need_not_be_utf8(shell, suffix):
    iw.write_rsf("a.rsf", section(2))
    place = os.fsdecode(b"M\xfcller")
    name = os.fsdecode(b"M\xfcller/caf\xe9\x81." + suffix.encode())
    Path(place).mkdir()
    shell(f"imagewave convert a.rsf {name} && imagewave info {name}")
    assert iw.read_survey(name).data.data[0, 0] == 2
    if suffix == "sgy":
        shell(f"imagewave info {name} figure=geometry.png")
    if suffix == "rsf":
        shell(f"imagewave window < {name} > {place}.rsf")
        assert iw.read_rsf(f"{place}.rsf").axes[1].label == "Décalage"
        said = shell(f"imagewave analyze {name} {place} segy=y && imagewave analyze {place} site")
        assert "ller/report.html" in said.stdout


@pytest.mark.parametrize("suffix", ["rsf", "sgy", "su", "npy", "csv"])
def test_a_full_disk_is_called_so(shell, suffix):
    if not Path("/dev/full").exists():
        pytest.skip("this system has no device that is always full")
    iw.write_rsf("a.rsf", iw.Grid(section(2000).data, section().axes, "Velocity", "m/s"))
    Path(f"b.{suffix}").symlink_to("/dev/full")
    assert "the disk is full" in shell(f"imagewave convert a.rsf b.{suffix}", 1).stderr


@pytest.mark.parametrize("suffix", ["rsf", "sgy", "su", "npy"])
def test_a_write_that_fails_midway_keeps_the_earlier_file(folder, suffix):
    iw.write_survey(f"b.{suffix}", section(1))
    before, limits = contents(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3800, limits[1]))
    try:
        with pytest.raises(OSError, match="File too large"):
            iw.write_survey(f"b.{suffix}", section(2))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents() == before

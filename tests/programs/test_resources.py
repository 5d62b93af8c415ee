"""The programs' promises about memory=, scheduler=, kills and full disks."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from cluster import Cluster
from imagewave import Axis, Grid
from measures import relative_error

SCAN = "v0=2 nv=6 ov=1.7 dv=0.1"
TIME = Axis(120, 0, 0.004)


def write_noise(*axes):
    shape = [axis.n for axis in reversed(axes)]
    iw.write_rsf("in.rsf", Grid(np.random.default_rng(0).standard_normal(shape, np.float32), axes))


def start(words):
    program = Path(sys.executable).with_name("imagewave")
    with Path("in.rsf").open() as source, Path("out.rsf").open("w") as target:
        return subprocess.Popen(
            [program, *words.split()],
            stdin=source,
            stdout=target,
            stderr=subprocess.PIPE,
            text=True,
        )


def wait_until_partly_written(run, folder):
    """Until the hidden output holds its first samples."""
    while run.poll() is None:
        for path in folder.glob(".imagewave-*.part"):
            if np.fromfile(path, np.float32, 100).any():
                return path
        time.sleep(0.01)
    pytest.fail(f"the program ended too soon: {run.stderr.read()}")


def names(folder):
    return {path.name for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("option", ["memory=20k", "scheduler={address}"])
def test_files_and_pipes_give_the_plain_result(folder, shell, request, option):
    write_noise(TIME, Axis(3, 0, 0.02), Axis(60, 0, 0.01))
    if "address" in option:
        option = option.format(address=request.getfixturevalue("cluster").address)
    shell(
        f"sfmvaprecontinue < in.rsf {SCAN} {option} semblance=s.rsf > a.rsf && "
        f"cat in.rsf | sfmvanoise level=0 | sfmvaprecontinue {SCAN} {option} | cat > b.rsf"
    )
    gathers, velocities = iw.read_rsf("in.rsf"), Axis(6, 1.7, 0.1)
    scan = iw.scan_gathers(gathers, 2, velocities)
    expected = scan.stack, scan.semblance, iw.continue_gathers(gathers, 2, velocities)
    for name, grid in zip("asb", expected, strict=True):
        assert relative_error(iw.read_rsf(f"{name}.rsf"), grid) < 1e-5
    assert names(folder) == {"in.rsf", "in.rsf@", "a.rsf", "a.rsf@", "s.rsf", "s.rsf@", "b.rsf"}


@pytest.mark.parametrize("threads", ["1", "2"])
def test_a_large_scan_is_made_in_its_file_and_is_the_plain_one(folder, shell, threads):
    write_noise(Axis(203, 0, 0.004), Axis(1100, 0, 0.01))
    scan = "sfmvacontinue < in.rsf v0=0 nv=90 ov=0.02 dv=0.02"
    shell(f"{scan} focus=f.rsf > a.rsf", OMP_NUM_THREADS=threads)
    expected = iw.continue_section(iw.read_rsf("in.rsf"), 0, Axis(90, 0.02, 0.02))
    assert relative_error(iw.read_rsf("a.rsf"), expected) < 1e-6
    assert relative_error(iw.read_rsf("f.rsf"), iw.focusing(expected)) < 1e-4
    assert names(folder) == {"in.rsf", "in.rsf@", "a.rsf", "a.rsf@", "f.rsf", "f.rsf@"}


def test_a_scan_that_is_stopped_in_its_file_leaves_the_earlier_one(folder):
    write_noise(TIME, Axis(8000, 0, 0.01))
    Path("out.rsf@").write_text("earlier")
    run = start("continue v0=0 nv=100 ov=0.02 dv=0.02")
    wait_until_partly_written(run, folder)
    run.terminate()
    run.communicate()
    assert (run.returncode, Path("out.rsf@").read_text()) == (128 + signal.SIGTERM, "earlier")
    assert names(folder) == {"in.rsf", "in.rsf@", "out.rsf", "out.rsf@"}


def test_a_pipe_needs_no_folder_of_its_own(folder, shell):
    write_noise(TIME, Axis(3, 0, 0.02), Axis(60, 0, 0.01))
    shell("sfmvastack < in.rsf memory=1k datapath=gone/ | cat > a.rsf", TMPDIR=str(folder))
    assert relative_error(iw.read_rsf("a.rsf"), iw.stack(iw.read_rsf("in.rsf"))) < 1e-6


def test_a_three_dimensional_scan_far_larger_than_the_cap_stays_within_it(folder, shell):
    axes = [Axis(250, 0, 0.004), Axis(100, 0, 0.03), Axis(100, 0, 0.03)]
    distance = np.hypot(axes[1].values - 1.2, axes[2].values[:, None] - 1.8)
    phase = (np.pi * 12 * (axes[0].values - np.hypot(0.5, distance)[..., None])) ** 2
    iw.write_rsf("in.rsf", Grid((1 - 2 * phase) * np.exp(-phase), axes))
    scan = "sfmvacontinue < in.rsf v0=0 ov=1.5 dv=0.02 memory=100M"
    # A fresh parent, since a child's peak starts from its parent's.
    peak = (
        "import resource as r, subprocess as s, sys; s.run(sys.argv[1], shell=True, check=True); "
        "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    )
    shell(f"{scan} nv=1 > out.rsf")
    kilobytes = int(shell(f"{sys.executable} -c '{peak}' '{scan} nv=51 > out.rsf'").stdout)
    result = iw.read_rsf("out.rsf", mapped=True)
    assert result.data.nbytes > 500e6
    assert kilobytes < 300e3
    assert abs(result.data[60, 40]).max(axis=1).argmax() == pytest.approx(25, abs=1)
    (folder / "out.rsf@").unlink()


@pytest.mark.parametrize("kind", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_run_leaves_no_output_and_the_earlier_one_whole(folder, shell, kind):
    write_noise(TIME, Axis(8, 0, 0.02), Axis(6000, 0, 0.01))
    Path("out.rsf@").write_text("earlier")
    run = start(f"precontinue {SCAN} memory=50M semblance=s.rsf")
    wait_until_partly_written(run, folder)
    run.send_signal(kind)
    run.communicate()
    assert run.returncode != 0
    assert (Path("out.rsf").read_text(), Path("out.rsf@").read_text()) == ("", "earlier")
    if kind == signal.SIGKILL:
        shell("sfmvastack < in.rsf memory=1M > out.rsf")
    assert names(folder) == {"in.rsf", "in.rsf@", "out.rsf", "out.rsf@"}


def test_a_full_disk_is_one_line_and_leaves_nothing(folder, shell):
    write_noise(TIME, Axis(300, 0, 0.01))
    done = shell(f"sfmvacontinue < in.rsf {SCAN} memory=1M nv=1e12 dv=1e-13 > a.rsf", 1)
    assert "GB on the disk" in done.stderr
    done = shell(f"ulimit -f 200; sfmvacontinue < in.rsf {SCAN} memory=1M > a.rsf", 1)
    assert done.stderr.count("\n") == 1
    assert names(folder) == {"in.rsf", "in.rsf@", "a.rsf"}
    assert Path("a.rsf").read_text() == ""


def test_a_header_that_is_cut_short_is_emptied(folder, shell):
    write_noise(Axis(4), Axis(2))
    with Path("in.rsf").open("a") as header:
        header.write("a long history\n" * 200)
    shell("ulimit -f 1; sfmvanoise < in.rsf level=1 > a.rsf", 1)
    assert Path("a.rsf").read_text() == ""


def test_losing_a_worker_loses_nothing_and_losing_the_scheduler_is_one_line(folder):
    write_noise(TIME, Axis(3, 0, 0.02), Axis(8000, 0, 0.01))
    expected = iw.scan_gathers(iw.read_rsf("in.rsf"), 2, Axis(6, 1.7, 0.1))
    (folder / "dask").mkdir()
    cluster = Cluster(folder / "dask")
    try:
        command = f"precontinue {SCAN} semblance=s.rsf scheduler={cluster.address}"
        run = start(command)
        hidden = wait_until_partly_written(run, folder)
        cluster.workers[0].kill()
        assert not np.fromfile(hidden, np.float32).reshape(8000, -1).any(axis=1).all()
        assert (run.communicate()[1], run.returncode) == ("", 0)
        assert relative_error(iw.read_rsf("out.rsf"), expected.stack) < 1e-5
        assert relative_error(iw.read_rsf("s.rsf"), expected.semblance) < 1e-5

        run = start(command)
        wait_until_partly_written(run, folder)
        cluster.scheduler.kill()
        message = run.communicate(timeout=60)[1]
        assert (run.returncode, message.count("\n")) == (1, 1), message
        assert "scheduler" in message
        assert Path("out.rsf").read_text() == ""
    finally:
        cluster.close()

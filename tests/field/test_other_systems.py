"""Results that are moved, limits on memory, and a Python without the calls of POSIX."""

import os
import shutil
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave.compute._memory import _control_groups
from imagewave.processing._signal import ricker
from segy_files import write

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")
# What the documentation of the standard library marks as absent on Windows, of the modules in use.
HIDE = """
import mmap, os, signal, sys
import numpy  # it calls uname because sys.platform still says Linux
for name in '''sysconf statvfs uname getuid geteuid getgid preadv pread pwrite posix_fallocate fork
        sched_getaffinity killpg mkfifo nice getloadavg fchmod chown'''.split():
    delattr(os, name)
del mmap.MADV_DONTNEED, signal.SIGKILL, signal.SIGPIPE, signal.SIGALRM
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd", "grp", "termios"]))
from imagewave.programs._cli import main
sys.exit(main())
"""


def section(velocity):
    time, line = iw.Axis(200, 0, 0.004, "Time", "s"), iw.Axis(90, 0, 10, "Midpoint", "m")
    arrivals = (np.hypot(t, 2 * (line.values - x) / velocity) for x, t in [(300, 0.3), (600, 0.5)])
    return iw.Grid(sum(ricker(time.values - t[:, None], 25) for t in arrivals), [time, line])


def test_a_renamed_folder_keeps_its_own_results(folder):
    iw.write_analysis("results", iw.analyze(section(2000)))
    Path("results").rename("kept")
    iw.write_analysis("results", iw.analyze(section(2600)))
    assert np.median(iw.read_rsf("kept/velocity.rsf").data) == pytest.approx(2000, rel=0.02)
    # Madagascar looks for any other in= from its own directory.
    assert b'in="stdin"' in Path("kept/velocity.rsf").read_bytes()


@pytest.mark.parametrize("summary", [False, True])
def test_a_moved_header_keeps_the_binary_that_came_with_it(folder, summary):
    def run(value, when):
        Path("old").mkdir()
        iw.write_rsf("old/v.rsf", iw.Grid(np.full(3, value), [iw.Axis(3)]))
        for path in Path("old").iterdir():
            os.utime(path, (when, when))

    run(1.0, 1e9)
    Path("old").rename("kept")
    run(2.0, 1.1e9)
    if summary:
        # A plain copy loses the times, but a folder of results is known by its summary.
        Path("kept/summary.json").touch()
        shutil.copytree("kept", "copy", copy_function=shutil.copy)
    assert iw.read_rsf("copy/v.rsf" if summary else "kept/v.rsf").data[0] == 1
    shutil.copy("old/v.rsf", "kept/w.rsf")
    assert iw.read_rsf("kept/w.rsf").data[0] == 2


def test_the_limits_of_nested_control_groups_are_found(tmp_path):
    files = {
        "proc/self/cgroup": "4:cpu,memory:/batch\n0::/slurm/job\n",
        "sys/fs/cgroup/slurm/job/memory.max": "max\n",
        "sys/fs/cgroup/slurm/memory.max": "2000\n",
        "sys/fs/cgroup/memory/batch/memory.limit_in_bytes": "3000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert sorted(size for size, cause in _control_groups(tmp_path) if "cgroup" in cause) == [
        2000,
        3000,
    ]


def test_field_work_needs_no_posix_calls(shell):
    Path("hidden.py").write_text(HIDE)
    write("a.sgy", section(2000).data, x=10 * np.arange(90))
    run = f"{sys.executable} hidden.py"
    assert "Midpoint: 90 from 0 to 890 by 10 m" in shell(f"{run} info a.sgy figure=a.png").stdout
    shell(
        f"{run} convert a.sgy a.rsf && {run} analyze a.rsf out && {run} convert "
        "out/velocity.rsf v.csv"
    )
    assert np.median(iw.read_picks("v.csv").data) == pytest.approx(2000, rel=0.02)
    scan = "continue < a.rsf v0=0 nv=50 ov=1500 dv=20"
    shell(f"{run} {scan} memory=30M > b.rsf && imagewave {scan} > c.rsf")
    np.testing.assert_allclose(iw.read_rsf("b.rsf").data, iw.read_rsf("c.rsf").data, atol=1e-3)


def test_info_says_what_was_understood(shell):
    shot, channel = np.indices((10, 12)).reshape(2, -1)
    words = {"sx": 100 + 50 * shot, "offset": 25 + 25 * channel, "kind": 1 + (channel == 3)}
    write("a.sgy", np.ones((120, 5)), text="C 1 \x1b[2J LINE 7", **words)
    done = shell("imagewave info a.sgy text=y")
    for line in [
        "Traces      110 live, 10 dead",
        "Shots       10 from 100 to 550 m, usually 50 apart",
        "Offsets     25 to 300 m",
        "3 at most",
        "offsets: the offsets (byte 37)",
        "Doubt       the receiver coordinates (bytes 81 and 85) of a.sgy are unset",
        "C 1  [2J LINE 7",
    ]:
        assert line in done.stdout
    assert not done.stderr


def test_analyses_in_threads_keep_their_own_warnings(monkeypatch):
    unitless = iw.Grid(section(2000).data, [iw.Axis(200, 0, 0.004), iw.Axis(90, 0, 10)])
    lines = unitless, section(2000).with_data(np.zeros((90, 200)))
    alone = [iw.analyze(line).warnings for line in lines]
    assert set(alone[0]) - set(alone[1])
    assert set(alone[1]) - set(alone[0])
    # Each stage begins in both at once, so that neither can finish before the other starts.
    both = threading.Barrier(2, timeout=120)
    monkeypatch.setattr("imagewave.field._analyze.stage", lambda name: both.wait())
    with ThreadPoolExecutor(2) as pool:
        assert [found.warnings for found in pool.map(iw.analyze, lines)] == alone

"""What a benchmark case is, and how a command is timed."""

import os
import re
import runpy
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import imagewave as iw


@dataclass(frozen=True)
class Case:
    """The same work as two shell commands, which run in an empty folder.

    ``prepare`` writes their inputs there and is not timed. ``agreement`` then measures how alike
    the two outputs are, as a correlation or a share, and must reach ``least``; a floor has none.
    A case with no ``peer`` is only timed, and cases with the same one share its runs.
    ``$IMAGEWAVE_DATA`` may be used if ``public`` is set.
    """

    name: str
    ours: str
    peer: str | None = None
    prepare: Callable[[Path], None] | None = None
    agreement: Callable[[Path], float] | None = lambda folder: outputs_correlate(folder)
    least: float = 0.95
    public: bool = False


def lean(options: str) -> str:
    """Mark, in a peer's command, the options that `peer_settings.py` accepted."""
    return f"${{LEAN-{options}}}"


def without_lean(command: str) -> str:
    return re.sub(r"\$\{LEAN-[^}]*\}", "", command)


def all_cases() -> dict[str, Case]:
    """Those that the files of ``cases/`` list in ``CASES``, by name."""
    files = sorted(Path(__file__).with_name("cases").glob("*.py"))
    return {case.name: case for file in files for case in runpy.run_path(str(file))["CASES"]}


@dataclass(frozen=True)
class Usage:
    """Wall and processor seconds of a command, and the peak memory of its largest process."""

    wall: float
    processor: float
    megabytes: float

    def cells(self) -> list[str]:
        return [f"{self.wall:.2f}", f"{self.processor:.2f}", f"{self.megabytes:.0f}"]


# A child's peak memory starts from its parent's, so a small fresh parent does the waiting.
# There is no pipefail: sfwindow closes its pipe early, and a failed stage starves the next anyway.
_WAITER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(["bash", "-ec", sys.argv[1]], check=True, stdout=sys.stderr)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss * 1.024e-3)
"""


def run(command: str, folder: Path, threads: int | None = None) -> Usage:
    """Run a command as whole processes, with our programs and Madagascar's on PATH."""
    path = [str(Path(sys.executable).parent), os.environ["PATH"]]
    if "RSFROOT" in os.environ:
        path.insert(1, os.environ["RSFROOT"] + "/bin")
    variables = os.environ | {"PATH": os.pathsep.join(path), "DATAPATH": "./"}
    if threads:
        variables["OMP_NUM_THREADS"] = str(threads)
    done = subprocess.run(
        [sys.executable, "-S", "-c", _WAITER, command],
        cwd=folder,
        env=variables,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise RuntimeError(f"{command}\n{done.stderr[-2000:]}")
    return Usage(*map(float, done.stdout.split()))


def stolen_seconds() -> float:
    """How long a virtual machine's host has kept its processors waiting, where Linux says."""
    stat = Path("/proc/stat")
    return int(stat.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if stat.exists() else 0.0


def samples(folder: Path, name: str) -> np.ndarray:
    """The samples of ``name.rsf``."""
    return iw.read_rsf(folder / f"{name}.rsf").data


def correlation(a: np.ndarray, b: np.ndarray) -> float:
    """The normalised inner product, which ignores each side's own amplitude scale."""
    a, b = a.ravel().astype(float), b.ravel().astype(float)
    return float(a @ b / np.sqrt((a @ a) * (b @ b)))


def outputs_correlate(folder: Path) -> float:
    """The usual agreement: the correlation of ``ours.rsf`` and ``peer.rsf``."""
    return correlation(samples(folder, "ours"), samples(folder, "peer"))

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from cluster import Cluster
from imagewave import Grid
from imagewave.processing._signal import ricker
from imagewave.synthetic._gradient import gradient_time

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

_DATA = os.environ.get("IMAGEWAVE_DATA") and Path(os.environ["IMAGEWAVE_DATA"]).resolve()


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets."""
    if not _DATA:
        pytest.skip("IMAGEWAVE_DATA is unset, so the public data sets are not at hand")
    return _DATA


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """A Dask scheduler at `address`, with two workers of one thread each."""
    running = Cluster(tmp_path_factory.mktemp("cluster"))
    yield running
    running.close()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty current directory, with no datapath set."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DATAPATH", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    return tmp_path


@pytest.fixture
def shell(folder):
    """Run a shell command in `folder` with the programs on PATH, and check its exit status."""

    def run(command, status=0, **variables):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            env=os.environ | {"PATH": path} | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def diffractions():
    """Zero-offset data on the exact traveltimes of points in v = v0 + gx·x + gz·z."""

    def make(time, line, points, v0, gx, gz):
        data = 0
        for x, z in points:
            distance = np.hypot(line.values - x, z)[:, None]
            ends = v0 + gx * line.values[:, None], v0 + gx * x + gz * z
            arrival = 2 * gradient_time(distance, *ends, np.hypot(gx, gz))
            data = data + (z / distance) ** 1.5 * ricker(time.values - arrival, 18)
        return Grid(data, (time, line))

    return make

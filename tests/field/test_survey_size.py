"""`analyze` under a cap, on a cluster, on a terminal, and when it is killed."""

import io
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave.compute._stages import shown_stages, stage
from imagewave.core import _parking
from imagewave.core._mapped import mapping_of
from imagewave.processing._levels import local_rms, unmuted
from imagewave.processing._signal import smooth
from imagewave.processing._warp import warp
from imagewave.velocity.reflections import _panels

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")


@pytest.fixture(scope="module")
def line():
    return iw.field_line(
        seed=2,
        shots=14,
        channels=32,
        duration=1.2,
        reflectors=3,
        ground_roll=10,
        weathering=0.004,
        bad=0.03,
    )


def test_traces_that_wait_in_files_and_a_cluster_change_nothing(line, folder, cluster, monkeypatch):
    settings = iw.Conditioning(refine=True, multiples=True)
    free = iw.analyze(line.traces, conditioning=settings)
    monkeypatch.setattr(_parking, "_LEAST", 0)
    with _parking.parking(folder):
        assert mapping_of(iw.agc(line.traces).samples) is not None
    for scheduler in (None, cluster.address):
        with iw.Workspace("200M", scheduler=scheduler):
            capped = iw.analyze(line.traces, conditioning=settings)
        iw.write_analysis("out", capped)
        np.testing.assert_allclose(capped.velocity.data, free.velocity.data, rtol=1e-3)
        np.testing.assert_allclose(
            capped.image.data, free.image.data, atol=0.02 * free.image.data.max()
        )


def test_a_section_is_analysed_under_a_cap(shell, diffractions):
    axes = iw.Axis(250, 0, 0.004, "Time", "s"), iw.Axis(120, 0, 10, "Midpoint", "m")
    iw.write_rsf("a.rsf", diffractions(*axes, [(400, 300), (800, 600)], 2000, 0, 1e-4))
    shell("imagewave analyze a.rsf out memory=20M")
    assert np.median(iw.read_rsf("out/velocity.rsf").data) == pytest.approx(2000, rel=0.02)


def test_a_killed_run_leaves_the_earlier_results_whole(line, folder):
    iw.write_survey("a.rsf", iw.bin_traces(line.traces, line.velocity))
    iw.write_analysis("out", iw.analyze(line.traces))
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    # It stops for good as it is about to store its last file.
    script = (
        "import pathlib, sys, time; from imagewave.programs._cli import main;"
        "pathlib.Path.write_text = lambda *_: pathlib.Path('late').touch() or "
        "time.sleep(600); main()"
    )
    with subprocess.Popen([sys.executable, "-c", script, "analyze", "a.rsf", "out"]) as run:
        while run.poll() is None and not Path("late").exists():
            time.sleep(0.05)
        run.kill()
    assert Path("late").exists()
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize("terminal", [False, True])
def test_stages_show_only_on_a_terminal(monkeypatch, terminal):
    screen = type("Screen", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stderr", screen)
    with shown_stages(["reading", "sorting", "imaging"]):
        stage("imaging")
    assert ("imaging (3 of 3)" in screen.getvalue()) == terminal == bool(screen.getvalue())


@pytest.mark.parametrize("radius", [0.5, 7.3, 40, 500])
def test_running_sums_give_the_rms_under_the_triangle(radius):
    samples = np.random.default_rng(0).normal(size=(3, 90)).astype(np.float32)
    samples[0, :30] = samples[1, 70:] = 0
    power, share = (smooth(a.astype(float), {-1: radius}) for a in (samples**2, unmuted(samples)))
    silence = 1e-6 * abs(samples).max(axis=1, keepdims=True) ** 2
    np.testing.assert_allclose(
        local_rms(samples, radius) ** 2, power / share.clip(0.25) + silence, rtol=1e-4
    )


def test_the_plain_warp_is_the_general_one():
    rng = np.random.default_rng(0)
    traces, places = rng.normal(size=(4, 50)).astype(np.float32), rng.uniform(-20, 70, (4, 300))
    np.testing.assert_allclose(warp(traces, places), warp(traces, places, np.ones(300)), atol=1e-4)


def test_groups_that_share_offsets_stack_as_their_traces_do(line, monkeypatch):
    members, squares = np.arange(len(line.traces)), np.linspace(0, 1500.0**-2, 9)
    gather = _panels.Gather(line.traces, members, 0.04, 1.5)
    together = gather.stacks(squares, members % 21)
    monkeypatch.setattr(_panels, "SHARING", np.inf)
    for a, b in zip(together, gather.stacks(squares, members % 21), strict=True):
        assert np.mean(abs(a - b) > 1e-4) < 1e-3 < np.mean(b != 0)

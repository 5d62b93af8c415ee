"""What a released version stored must go on opening."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.processing._signal import power_spectrum

AXES = Axis(160, 0, 0.005, unit="s"), Axis(64, 0, 16, unit="m")
START = Grid(np.full(30, 1750.0), [Axis(30, 0, 20, unit="m")], unit="m/s")


def run(path, iterations):
    data = iw.diffraction_data(AXES, [(300, 300), (500, 450), (700, 250)], 1900, 18)
    # Whole numbers are the same on every processor.
    data = data.with_data(np.rint(20 * data.data) + 0.0)
    options = {"linear_iterations": 3, "fmax": 40, "checkpoint": path}
    return iw.wemva(data, START, iterations=iterations, **options)


def test_a_checkpoint_of_format_1_is_resumed(tmp_path):
    path = shutil.copy(Path(__file__).with_name("checkpoint-1.npz"), tmp_path)
    stored = tuple(np.load(path)["focusing"])
    result = run(path, 2)
    assert len(stored) == 2
    assert result.focusing[:2] == stored
    assert result.velocity.data[32, 15] == pytest.approx(1900, rel=0.03)


def test_the_spectrum_that_a_checkpoints_fingerprint_rests_on_keeps_every_bit():
    data = np.random.default_rng(0).standard_normal((300, 250), np.float32)
    traces = data - data.mean(axis=1, keepdims=True, dtype=float)
    expected = np.mean(abs(np.fft.rfft(traces)) ** 2, axis=0)
    assert np.array_equal(power_spectrum(data, Axis(250))[1], expected)

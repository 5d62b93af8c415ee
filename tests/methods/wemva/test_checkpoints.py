"""What a released version stored must go on opening."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.methods.wemva import _problem
from imagewave.processing._signal import power_spectrum

AXES = Axis(160, 0, 0.005, unit="s"), Axis(64, 0, 16, unit="m")
START = Grid(np.full(30, 1750.0), [Axis(30, 0, 20, unit="m")], unit="m/s")


def run(path, iterations, start=START, **more):
    data = iw.diffraction_data(AXES, [(300, 300), (500, 450), (700, 250)], 1900, 18)
    # Whole numbers are the same on every processor.
    data = data.with_data(np.rint(20 * data.data) + 0.0)
    options = {"linear_iterations": 3, "fmax": 40, "checkpoint": path} | more
    return iw.wemva(data, start, iterations=iterations, **options)


def test_a_checkpoint_of_format_1_is_resumed(tmp_path):
    path = shutil.copy(Path(__file__).with_name("checkpoint-1.npz"), tmp_path)
    stored = tuple(np.load(path)["focusing"])
    result = run(path, 2)
    assert len(stored) == 2
    assert result.focusing[:2] == stored
    assert result.velocity.data[32, 15] == pytest.approx(1900, rel=0.03)


def test_a_checkpoint_of_format_1_is_refused_for_other_settings(tmp_path):
    path = shutil.copy(Path(__file__).with_name("checkpoint-1.npz"), tmp_path)
    with pytest.raises(iw.InputError, match="other data or settings"):
        run(path, 2, epsilon=3)


def test_a_checkpoint_of_format_1_goes_on_in_format_2(tmp_path):
    path = shutil.copy(Path(__file__).with_name("checkpoint-1.npz"), tmp_path)
    first = run(path, 8)
    assert np.load(path)["version"] == 2
    assert np.array_equal(run(path, 8).velocity.data, first.velocity.data)


def test_a_checkpoint_of_format_2_is_resumed_in_the_refinement(tmp_path):
    path = shutil.copy(Path(__file__).with_name("checkpoint-2.npz"), tmp_path)
    stored = dict(np.load(path))
    result = run(path, 8)
    assert (stored["tomography_rounds"], stored["tomography_done"]) == (1, False)
    assert result.focusing[: len(stored["focusing"])] == tuple(stored["focusing"])
    assert result.velocity.data[32, 15] == pytest.approx(1900, rel=0.02)


def test_labels_types_and_rounding_do_not_part_a_run_from_its_checkpoint(tmp_path, monkeypatch):
    first = run(tmp_path / "state", 1, fmax=None, epsilon=1.0)
    monkeypatch.setattr(_problem, "_BAND", {2: 2.2999})
    start = Grid(START.data.astype("f4"), [Axis(30, 0.0, 20 + 1e-9, "z", "m")], "Speed", "m/s")
    again = run(tmp_path / "state", 1, start, fmax=None, epsilon=np.int64(1))
    assert again.focusing == first.focusing
    with pytest.raises(iw.InputError, match=r"other data or settings \(velocity, vmax\)"):
        run(tmp_path / "state", 1, START.with_data(START.data + 1), fmax=None, vmax=3000)


def test_a_later_format_is_refused_and_left_alone(tmp_path):
    np.savez(tmp_path / "state.npz", version=3)
    with pytest.raises(iw.InputError, match="later version"):
        run(tmp_path / "state.npz", 1)
    assert np.load(tmp_path / "state.npz")["version"] == 3


def test_the_spectrum_that_a_checkpoints_fingerprint_rests_on_keeps_every_bit():
    data = np.random.default_rng(0).standard_normal((300, 250), np.float32)
    traces = data - data.mean(axis=1, keepdims=True, dtype=float)
    expected = np.mean(abs(np.fft.rfft(traces)) ** 2, axis=0)
    assert np.array_equal(power_spectrum(data, Axis(250))[1], expected)

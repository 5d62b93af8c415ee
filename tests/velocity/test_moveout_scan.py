from dataclasses import replace

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, InputError
from imagewave.processing._signal import ricker
from measures import relative_error

TIME, OFFSET, LINE = Axis(200, 0.1, 0.004), Axis(25, 0, 0.02), Axis(3, 1, 0.1)
SCAN = Axis(41, 1.6, 0.02)


def gathers(v0):
    moveout = 4 * OFFSET.values[:, None] ** 2 * (2.0**-2 - (v0**-2 if v0 else 0))
    data = ricker(TIME.values - np.sqrt(0.6**2 + moveout), 25) * np.arange(1, 4)[:, None, None]
    return Grid(data, (TIME, OFFSET, LINE))


@pytest.mark.parametrize("v0", [0, 1.7, 2.5])
def test_peak_is_at_the_true_velocity_with_the_true_height(v0):
    scan = iw.moveout_scan(gathers(v0), v0, SCAN)
    panel = scan.semblance.at(0, 0.6).data
    assert SCAN.values[panel.argmax(axis=1)] == pytest.approx([2, 2, 2])
    assert 0.93 < panel.max() <= 1
    assert scan.stack.at(0, 0.6).at(0, 2.0).data == pytest.approx([1, 2, 3], rel=0.01)


def test_stack_matches_the_wavelet_evaluated_on_every_curve():
    t0, v, h = TIME.values[100:150], SCAN.values[:, None, None], OFFSET.values[:, None]
    lag = np.hypot(t0, 2 * h / v) - np.hypot(0.6, h)
    stack = iw.moveout_scan(gathers(0), 0, SCAN, stretch=np.inf).stack.data[0, :, 100:150]
    live = np.hypot(t0, 2 * h / v) < TIME.last
    assert relative_error(stack, ricker(lag, 25).sum(axis=1) / live.sum(axis=1)) < 0.03


def test_units_amplitude_direction_and_full_offsets_change_nothing():
    usual = iw.moveout_scan(gathers(2.5), 2.5, SCAN).semblance.data
    axes = Axis(200, 1e3 * TIME.last, -4), replace(OFFSET, d=-40), LINE
    other = Grid(1e30 * gathers(2.5).data[..., ::-1], axes)
    found = iw.moveout_scan(other, 2.5, SCAN, half=False).semblance.data[..., ::-1]
    assert relative_error(found, usual) < 0.01


def test_few_live_traces_are_not_coherent():
    # Before 0.2 s every trace but the first is stretched too far, and the least fold is six.
    axes = replace(TIME, o=0), replace(OFFSET, d=0.5), LINE
    alike = Grid(np.broadcast_to(np.sin(np.arange(200.0)), (3, 25, 200)), axes)
    semblance = iw.moveout_scan(alike, 0, SCAN).semblance.at(0, 0.1).data
    assert semblance == pytest.approx(1 / 6, abs=0.01)


def test_silence_and_bad_input():
    silent = iw.moveout_scan(Grid(np.zeros((1, 200)), (TIME, Axis(1))), 2, SCAN)
    assert not silent.semblance.data.any()
    with pytest.raises(InputError, match="stretch"):
        iw.moveout_scan(gathers(0), 0, SCAN, stretch=0.5)
    with pytest.raises(InputError, match="memory"):
        iw.moveout_scan(gathers(0), 0, Axis(10**9, 1, 1e-9))


def test_program(shell):
    iw.write_rsf("in.rsf", gathers(2.5))
    shell("sfmvamoveoutscan < in.rsf v0=2.5 nv=41 ov=1.6 dv=0.02 semblance=s.rsf > out.rsf")
    scan = iw.moveout_scan(gathers(2.5), 2.5, SCAN)
    assert relative_error(iw.read_rsf("s.rsf"), scan.semblance) < 1e-3
    assert relative_error(iw.read_rsf("out.rsf"), scan.stack) < 1e-3

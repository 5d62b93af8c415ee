from dataclasses import replace

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, ImagewaveWarning, InputError
from imagewave.processing._signal import ricker
from measures import relative_error

TIME, LINE = Axis(300, 0, 0.2, "Time", "ns"), Axis(120, 0, 0.05, "Midpoint", "m")
PIPE = iw.diffraction_data([TIME, LINE], [(3, 1)], 0.1, 0.4)


def test_dewow_removes_drift_and_keeps_the_pulse():
    drift = 3 * np.exp(-TIME.values / 40) + 100
    clean = iw.dewow(PIPE.with_data(PIPE.data + drift)).data
    assert relative_error(clean[:, 20:], PIPE.data[:, 20:]) < 0.1


def test_time_zero_allows_for_the_path_between_the_antennas():
    direct = 20 * ricker(TIME.values - 4.13 - 0.6 / 0.2998, 0.4)
    moved = iw.correct_time_zero(PIPE.with_data(PIPE.data + direct), offset=0.6).axes[0]
    assert 0 <= moved.o < TIME.d
    assert TIME.last - moved.last == pytest.approx(4.13, abs=0.02)


def test_time_zero_is_not_invented():
    with pytest.warns(ImagewaveWarning, match="no direct wave"):
        assert iw.correct_time_zero(PIPE).axes[0] == TIME
    assert iw.correct_time_zero(PIPE, tzero=1).axes[0] == replace(TIME, n=295)
    with pytest.raises(InputError, match="beyond the record"):
        iw.correct_time_zero(PIPE, tzero=100)


def test_a_wavering_direct_wave_is_removed_and_later_layers_can_be_kept():
    wobble = np.sin(LINE.values * 2)[:, None]
    direct = (20 + 3 * wobble) * ricker(TIME.values - 4 - 0.01 * wobble, 0.4)
    layer = ricker(TIME.values - 50, 0.4)
    data = PIPE.with_data(PIPE.data + direct + layer)
    assert relative_error(iw.remove_direct_wave(data).data, PIPE.data) < 0.05
    assert relative_error(iw.remove_direct_wave(data, until=10).data, PIPE.data + layer) < 0.05


def test_gain_levels_the_amplitudes():
    noise = np.random.default_rng(0).standard_normal(PIPE.data.shape)
    gained = iw.gain(PIPE.with_data(1e-20 * noise * np.exp(-TIME.values / 20)), window=4).data
    np.testing.assert_allclose(gained[:, 20:].std(axis=0), 1, atol=0.25)
    ramp = iw.gain(PIPE.with_data(np.ones(noise.shape)), power=2).data[0]
    np.testing.assert_allclose(ramp, (TIME.values / TIME.last) ** 2, rtol=1e-6)


@pytest.mark.parametrize("step", [iw.dewow, iw.remove_direct_wave, iw.gain])
def test_one_silent_trace_stays_silent(step):
    assert not step(Grid(np.zeros(50), [Axis(50)])).data.any()


def test_the_steps_are_programs(shell):
    raw = PIPE.with_data(PIPE.data + 20 * ricker(TIME.values - 4, 0.4))
    iw.write_rsf("raw.rsf", raw)
    shell("sfmvadewow <raw.rsf | sfmvatimezero | sfmvadirectwave | sfmvagain >out.rsf")
    expected = iw.gain(iw.remove_direct_wave(iw.correct_time_zero(iw.dewow(raw))))
    np.testing.assert_allclose(iw.read_rsf("out.rsf").data, expected.data, atol=1e-3)

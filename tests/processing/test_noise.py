"""Editing, gains, filters, mutes and the removal of noise."""

import numpy as np
import pytest
from scipy.signal import lfilter

import imagewave as iw
from imagewave import InputError


def test_editing_mends_spikes_and_hum_and_kills_the_rest(shots):
    clean = shots.reflections() + shots.noise()
    data = clean.copy()
    data[3, 100], data[4, 200:202] = 500, (-80, 90)
    data[10] += 9 * np.sin(2 * np.pi * 50 * shots.t + 1)
    data[11] += 2 * np.sin(2 * np.pi * 59.8 * shots.t) + np.cos(2 * np.pi * 119.6 * shots.t)
    data[12] += 40
    data[20], data[21, 7], data[30] = 3, np.nan, shots.noise(2)[0]
    edited = iw.edit_traces(shots.traces(data))
    for k in (3, 4, 10, 11, 12):
        assert shots.misfit(edited.samples[k], clean[k]) < 0.15
    assert np.flatnonzero(~edited.live).tolist() == [20, 21, 30]
    np.testing.assert_array_equal(edited.samples[40:], clean[40:].astype("f4"))
    counts = edited.steps[-1].values
    assert [counts[name] for name in ("dead", "spiky", "humming", "noisy")] == [2, 2, 2, 1]


@pytest.mark.parametrize("level", [0, 0.3])
@pytest.mark.parametrize(
    "step",
    [
        iw.edit_traces,
        iw.remove_linear_noise,
        iw.mute_first_breaks,
        iw.suppress_bursts,
        iw.suppress_multiples,
    ],
)
def test_clean_shots_are_left_alone(shots, step, level):
    clean = shots.reflections() + shots.noise(level)
    assert shots.misfit(step(shots.traces(clean)), clean) < 0.01


def ground_roll(shots):
    """At 250 to 600 m/s, so that receivers 25 m apart alias it above 7 Hz."""
    f = np.fft.rfftfreq(2800, 0.004)
    phase = 2j * np.pi * f * shots.offset[:, None] / (250 + 350 * np.exp(-f / 10))
    wave = np.fft.irfft((f / 13) ** 2 * np.exp(-((f / 13) ** 2) - phase))[:, : shots.t.size]
    return 40 * wave / abs(wave).max() / np.sqrt(1 + shots.offset[:, None] / 100)


def test_aliased_dispersive_ground_roll_and_air_blast_are_subtracted(shots):
    clean = shots.reflections() + shots.noise()
    noise = ground_roll(shots) + 5 * shots.wavelet(shots.offset / 340, 45)
    quiet = iw.remove_linear_noise(shots.traces(clean + noise))
    early = shots.t < 1.2
    assert np.linalg.norm((quiet.samples - clean)[:, early]) < 0.08 * np.linalg.norm(
        noise[:, early]
    )
    kept = np.vdot(quiet.samples, shots.reflections()) / np.vdot(clean, shots.reflections())
    assert kept == pytest.approx(1, abs=0.15)


def test_a_linear_wave_of_a_given_velocity_is_subtracted(shots):
    clean = shots.reflections()
    noisy = shots.traces(clean + 10 * shots.wavelet(shots.offset / 340))
    quiet = iw.remove_linear_noise(noisy, [340]).samples
    assert shots.misfit(quiet[:, :280], clean[:, :280]) < 0.15


def test_a_strong_shallow_reflection_is_no_linear_noise(shots):
    data = (
        shots.reflections() + 8 * shots.wavelet(np.hypot(0.2, shots.offset / 1500)) + shots.noise()
    )
    assert iw.remove_linear_noise(shots.traces(data)).steps == ()


def test_a_burst_loses_its_own_octave_and_no_other(shots):
    clean = shots.reflections() + shots.noise()
    swell = (
        30
        * np.sin(2 * np.pi * 4 * shots.t)
        * np.hanning(shots.t.size)
        * (np.arange(len(clean)) % 7 == 0)[:, None]
    )
    damped = iw.suppress_bursts(shots.traces(clean + swell)).samples
    assert np.linalg.norm(damped[::7] - clean[::7]) < 0.02 * np.linalg.norm(swell)
    assert np.vdot(damped[::7], clean[::7]) / np.vdot(clean[::7], clean[::7]) > 0.85


def test_first_breaks_are_found_and_muted(shots):
    clean = shots.reflections() + shots.noise(0.01)
    breaks = 8 * shots.wavelet(0.02 + np.minimum(shots.offset / 900, 0.05 + shots.offset / 2300))
    muted = iw.mute_first_breaks(shots.traces(clean + breaks))
    assert np.vdot(muted.samples, breaks) < 0.01 * np.vdot(breaks, breaks)
    assert shots.misfit(muted.samples[:, 105:], clean[:, 105:]) < 0.01
    given = iw.mute_first_breaks(shots.traces(clean), 1500, delay=0.1).samples != 0
    np.testing.assert_allclose(
        shots.t[given.argmax(axis=1)], shots.offset / 1500 + 0.1 - 0.016, atol=0.006
    )


def test_the_band_pass_halves_its_corners_and_keeps_the_phase(shots):
    for frequency, gain in {4: 0, 12: 0.5, 28: 0.99, 65: 0.5, 115: 0.03}.items():
        wave = np.tile(np.cos(2 * np.pi * frequency * shots.t), (shots.source.size, 1))
        found = iw.bandpass(shots.traces(wave), 12, 65).samples[0, 100:250]
        np.testing.assert_allclose(found, gain * wave[0, 100:250], atol=0.02)


def test_gains_even_out_time_and_traces_but_keep_mutes(shots):
    data = (
        shots.noise(1) * np.exp(-3 * shots.t) * np.geomspace(1e-9, 1e9, shots.source.size)[:, None]
    )
    data[:, :40] = 0
    gained = iw.agc(shots.traces(data), 0.1).samples
    np.testing.assert_allclose(gained[:, 60:-20].std(axis=0), 1, rtol=0.12)
    assert not gained[:, :40].any()
    levels = np.linalg.norm(iw.balance_traces(shots.traces(data)).samples, axis=1)
    np.testing.assert_allclose(levels, np.median(np.linalg.norm(data, axis=1)), rtol=0.01)


def test_deconvolution_takes_out_a_reverberation(shots):
    rng = np.random.default_rng(0)
    clean = lfilter(shots.wavelet(0.04)[0, :21], 1, rng.standard_normal((shots.source.size, 350)))
    ringing = shots.traces(lfilter([1], np.r_[1, np.zeros(17), 0.6], clean))
    assert (
        shots.misfit(iw.deconvolve(ringing, 0.056), clean)
        < 0.2
        < 0.6
        < shots.misfit(ringing, clean)
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda t: iw.bandpass(t, 200), "Nyquist"),
        (lambda t: iw.bandpass(t, 40, 10), "below the high"),
        (lambda t: iw.agc(t, -1), "window"),
        (lambda t: iw.agc(t.data), "must be Traces"),
        (lambda t: iw.agc(t.with_samples(t.samples * np.nan)), "NaN"),
        (lambda t: iw.deconvolve(t, 24), "exceed the traces"),
        (lambda t: iw.elevation_statics(t, 2000, datum=9000), "over half"),
        (lambda t: iw.correct_moveout(t, 2000, stretch=0.5), "stretch"),
        (lambda t: iw.Traces(t.data, t.source[1:], t.receiver), "1151 values of source"),
    ],
)
def test_bad_input_gets_its_cause(shots, call, cause):
    with pytest.raises(InputError, match=cause):
        call(shots.traces(shots.reflections()))

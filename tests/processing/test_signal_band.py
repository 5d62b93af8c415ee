"""The band of the reflections, which is found with a velocity that is only roughly right."""

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, Traces
from imagewave.processing._signal_band import reflection_period, signal_band

TIME, OFFSET = Axis(750, 0, 0.004, "Time", "s"), 100 + 30.0 * np.arange(100)
FREQUENCY = np.fft.rfftfreq(2048, TIME.d)


def events(arrivals, low, high, sizes=1):
    """Pulses with a level spectrum from ``low`` to ``high``, at ``arrivals`` (traces, events)."""
    inside = (low < FREQUENCY) & (high > FREQUENCY)
    spectra = np.zeros((len(arrivals), FREQUENCY.size), complex)
    turns = np.exp(-2j * np.pi * FREQUENCY[inside, None, None] * arrivals)
    spectra[:, inside] = (turns * sizes * (arrivals < 4)).sum(axis=2).T
    samples = np.fft.irfft(spectra)[:, : TIME.n]
    return samples / samples.std()


def reflections(low, high):
    rng = np.random.default_rng(0)
    t0 = rng.uniform(0.3, 2.9, 40)
    return events(np.hypot(t0, OFFSET[:, None] / (1800 + 400 * t0)), low, high, rng.normal(size=40))


def gather(samples):
    return Traces(Grid(samples, [TIME, Axis(OFFSET.size)]), -OFFSET / 2, OFFSET / 2, unit="m")


def velocity(factor):
    return Grid(np.float32(factor * (1800 + 400 * TIME.values)), [TIME])


@pytest.mark.parametrize("factor", [0.92, 1, 1.08])
def test_a_wide_band_of_signal_is_not_cut_for_an_error_of_velocity(factor):
    traces = iw.agc(gather(reflections(8, 70)))
    assert signal_band(traces, velocity(factor)) is None
    assert 1 / reflection_period(traces, velocity(factor)) == pytest.approx(35, rel=0.2)


@pytest.mark.parametrize("factor", [0.92, 1])
def test_white_noise_is_cut_above_the_signal(factor):
    noise = np.random.default_rng(1).standard_normal((OFFSET.size, TIME.n))
    low, high = signal_band(iw.agc(gather(reflections(10, 45) + noise)), velocity(factor))
    assert low < 12
    assert 45 < high < 65


def test_slow_waves_are_no_signal_though_neighbouring_traces_share_them():
    rng = np.random.default_rng(2)
    arrivals = rng.uniform(-4, 3, 60) + OFFSET[:, None] / rng.uniform(400, 800, 60)
    roll = events(np.where(arrivals > 0, arrivals, 9), 3, 11, rng.normal(size=60))
    low, high = signal_band(iw.agc(gather(reflections(18, 70) + 2 * roll)), velocity(1))
    assert 10 < low < 20
    assert high > 65

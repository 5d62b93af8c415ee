"""No step that removes noise may add energy to a trace, whatever the geometry.

Each step's own test shows that it still removes its noise.
"""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import imagewave as iw
from imagewave import Axis, Grid, Traces
from imagewave.processing._multiples import subtract_peg_legs
from imagewave.processing._subtraction import subtracted
from imagewave.processing._water_layer import WaterLayer

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")

# Of the energy, for single precision.
ROUNDING = 1e-4
# The time and the length that stand for a second and a metre.
UNITS = {("s", "m"): (1, 1), ("ms", "ft"): (1e3, 1 / 0.3048), ("s", "km"): (1, 1e-3)}


def ricker(t, frequency):
    square = (np.pi * frequency * t) ** 2
    return (1 - 2 * square) * np.exp(-square)


def energy(samples):
    return np.sum(np.square(samples, dtype=float), axis=-1)


@st.composite
def spoiled(draw, samples, rng):
    """With noise, and with traces that are dead, quiet, very strong, reversed or muted."""
    count, length = samples.shape
    samples = samples + draw(st.sampled_from([1e-4, 0, 0.2])) * rng.standard_normal(samples.shape)
    for factor in draw(st.sets(st.sampled_from([0, 1e-3, 1e3, -1]))):
        samples[rng.integers(count, size=1 if factor > 1 else 1 + count // 10)] *= factor
    if draw(st.booleans()):
        samples[rng.integers(count)] = 1e-3 * rng.standard_normal(length)
    if draw(st.booleans()):
        samples *= np.arange(length) >= rng.integers(length // 2, size=(count, 1))
    return (draw(st.sampled_from([1, 1e-9, 1e9])) * samples).astype(np.float32)


@dataclass(frozen=True)
class Survey:
    traces: Traces
    second: float
    speed: float  # 1 m/s

    @property
    def water(self):
        time = np.array([0.25 * self.second])
        return WaterLayer(1500 * self.speed, np.zeros(1), time, time)


@st.composite
def surveys(draw):
    """Shots or one midpoint gather, with reflections, multiples, a slow wave, hum and spikes."""
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    channels = draw(st.sampled_from([24, 48, 9, 6, 2, 1]))
    regular = np.arange(1, channels + 1) / channels
    offset = draw(st.sampled_from([1400, 500, 60])) * draw(
        st.sampled_from(
            [
                regular,
                -regular,
                2 * regular - 1,
                rng.uniform(-1, 1, channels),
                np.ceil(regular * channels / 3) * 3 / channels,
                np.where(regular < 0.5, regular / 5, regular),
            ]
        )
    )
    shots = draw(st.sampled_from([0, 1, 3]))
    source = np.repeat(50.0 * np.arange(shots), channels) if shots else -offset / 2
    offset = np.tile(offset, max(shots, 1))
    count, step = draw(st.sampled_from([(257, 0.004), (150, 0.008), (500, 0.002), (40, 0.004)]))
    t, x = draw(st.sampled_from([0, 0.1, -0.02])) + step * np.arange(count), abs(offset)[:, None]
    events = [(0.25 * n, 1500, (-0.6) ** n) for n in (1, 2, 3)] + [(0.4, 1700, 0.3), (0.8, 2200, 1)]
    samples = sum(a * ricker(t - np.hypot(t0, x / v), 25) for t0, v, a in events)
    samples += draw(st.sampled_from([0, 20])) * ricker(t - x / 400, 12)
    if draw(st.booleans()):
        some = rng.integers(offset.size, size=3)
        samples[some[0]] += 0.01 * np.sin(2 * np.pi * 31 * t)
        samples[some[1], rng.integers(count)] = 50
        samples[some[2]] += 0.01
    (time_unit, unit), (second, metre) = draw(st.sampled_from(list(UNITS.items())))
    axes = Axis(count, t[0] * second, step * second, "Time", time_unit), Axis(offset.size)
    data = Grid(draw(spoiled(samples, rng)), axes)
    traces = Traces(data, metre * source, metre * (source + offset), unit=unit)
    return Survey(traces, second, metre / second)


@st.composite
def sections(draw):
    """Radar lines, with drift, a ringing direct wave, a dipping bed and a diffraction."""
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    count, step = draw(st.sampled_from([(200, 0.2), (400, 0.1), (30, 0.4)]))
    line = Axis(draw(st.sampled_from([60, 12, 3, 1])), 0, draw(st.sampled_from([0.05, -0.2])))
    time = Axis(count, 0, step, "Time", "ns")
    t, x = time.values, line.values[:, None]
    direct = ricker(t - 4, 0.4) + 0.05 * np.sin(2.5 * t) * np.exp(-t / 30)
    samples = draw(st.sampled_from([20, 0])) * direct + ricker(t - 20 - 3 * x, 0.4)
    samples += ricker(t - np.hypot(10, 20 * (x - x.mean())), 0.4)
    samples += draw(st.sampled_from([0, 3])) * np.exp(-t / 20)
    return Grid(draw(spoiled(samples, rng)), [time, line])


SHOT_STEPS = {
    "Radon": lambda s: iw.suppress_multiples(s.traces, 2000 * s.speed),
    "water layer": lambda s: subtract_peg_legs(s.traces, s.water, 0.04 * s.second),
    "found linear noise": lambda s: iw.remove_linear_noise(s.traces),
    "given linear noise": lambda s: iw.remove_linear_noise(s.traces, [400 * s.speed]),
    "bursts": lambda s: iw.suppress_bursts(s.traces, 1.5),
    "editing": lambda s: iw.edit_traces(s.traces),
    "band-pass": lambda s: iw.bandpass(s.traces, 2 / s.second, 60 / s.second),
    "found mute": lambda s: iw.mute_first_breaks(s.traces),
    "given mute": lambda s: iw.mute_first_breaks(s.traces, 1500 * s.speed),
}
SECTION_STEPS = {
    "dewow": iw.dewow,
    "long dewow": lambda section: iw.dewow(section, window=200),
    "background": iw.remove_direct_wave,
    "direct wave": lambda section: iw.remove_direct_wave(section, until=8),
    "separation": iw.separate_diffractions,
}


def assert_no_gain(after, before):
    gained = np.flatnonzero(~(energy(after) <= (1 + ROUNDING) * energy(before)))
    assert not gained.size, energy(after)[gained] / energy(before)[gained]


@pytest.mark.parametrize("step", SHOT_STEPS)
@given(surveys())
def test_no_trace_of_a_shot_gains_energy(step, survey):
    assert_no_gain(SHOT_STEPS[step](survey).samples, survey.traces.samples)


@pytest.mark.parametrize("step", SECTION_STEPS)
@given(sections())
def test_no_trace_of_a_section_gains_energy(step, section):
    assert_no_gain(SECTION_STEPS[step](section).data, section.data)


@pytest.mark.parametrize("step", ["Radon", "water layer", "given linear noise"])
def test_a_quiet_trace_is_not_filled_with_the_noise_of_its_neighbours(shots, step):
    noise = 10 * shots.wavelet(shots.offset / 400) + sum(
        (-0.6) ** n * shots.wavelet(np.hypot(0.25 * n, shots.offset / 1500)) for n in range(1, 5)
    )
    samples, quiet = shots.reflections() + noise, 12 * 48 + np.array([5, 13, 20])
    samples[quiet] = shots.noise(1e-3)[quiet]
    some = shots.traces(samples)[
        abs(shots.source - 600) < 400 if step == "Radon" else shots.source == 600
    ]
    after, quiet = SHOT_STEPS[step](Survey(some, 1, 1)).samples, energy(some.samples) < 0.01
    assert quiet.sum() == 3
    assert (energy(after - some.samples) < 0.05 * energy(some.samples))[quiet].all()


def test_a_level_that_opposes_the_mean_of_a_trace_is_no_bias(shots):
    lopsided = np.where(shots.t < 0.4, -9, 1) + shots.noise(0.01)[:8]
    traces = shots.traces(shots.noise())[:8].with_samples(lopsided)
    assert_no_gain(iw.edit_traces(traces).samples, traces.samples)


@settings(max_examples=30)
@given(surveys())
def test_deconvolution_adds_no_energy_to_the_gained_shots_that_design_it(survey):
    """One filter serves a shot, so a trace that does not ring as the others do may gain."""
    gained = iw.agc(survey.traces)
    after = iw.deconvolve(gained, 0.024 * survey.second).samples
    assert energy(after).sum() <= (1 + ROUNDING) * energy(gained.samples).sum()
    assert not after[~gained.live].any()


@given(st.integers(0, 999), st.sampled_from([None, 1, 2.5, 20, 500]), st.integers(-12, 12))
def test_no_estimate_however_wrong_adds_energy(seed, radius, exponent):
    rng = np.random.default_rng(seed)
    data, error = rng.standard_cauchy((2, 50, 64)) * (rng.random((2, 50, 64)) < 0.7)
    noise = rng.normal(1, 2, (50, 1)) * data + error * 10 ** rng.uniform(-3, 3, (50, 1))
    data, noise = (np.float32(10.0**exponent * one) for one in (data, noise))
    assert_no_gain(subtracted(data, noise, radius), data)

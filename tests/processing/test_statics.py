"""Statics, moveout, binning and multiples."""

import numpy as np
import pytest

import imagewave as iw
from imagewave.processing._water_layer import find_water_layer


def ground(x):
    return 200 + 25 * np.sin(x / 130)


def test_elevation_statics_move_both_ends_to_the_datum(shots):
    heights = {
        "source_elevation": ground(shots.source),
        "receiver_elevation": ground(shots.receiver),
    }
    late = shots.reflections((sum(heights.values()) - 2 * 190) / 1800)
    moved = iw.elevation_statics(shots.traces(late, **heights), 1800, datum=190)
    assert shots.misfit(moved, shots.reflections()) < 0.01
    np.testing.assert_allclose(moved.source_static, (ground(shots.source) - 190) / 1800)


def test_uphole_times_take_out_the_weathered_layer(shots):
    def uphole(x):
        return 0.02 + 0.008 * np.clip(x, 0, 1150) / 1150

    # The charges lie 15 m down, at the foot of the layer; the datum is 5 m lower still.
    late = shots.reflections(2 * 5 / 2000 + uphole(shots.receiver))
    headers = {"source_elevation": 100, "receiver_elevation": 100, "source_depth": 15}
    traces = shots.traces(late, uphole_time=uphole(shots.source), **headers)
    assert shots.misfit(iw.elevation_statics(traces, 2000, datum=80), shots.reflections()) < 0.01


def test_an_elevation_left_at_zero_is_taken_from_the_ground_nearby(shots):
    traces = shots.traces(shots.reflections(), receiver_elevation=ground(shots.receiver))
    moved = iw.elevation_statics(traces, 2000, datum=200)
    np.testing.assert_allclose(moved.source_static, (ground(shots.source) - 200) / 2000, atol=1e-9)


@pytest.mark.parametrize("rms", [0.003, 0.008])
def test_residual_statics_find_the_delay_of_each_station(shots, rms):
    delays = np.random.default_rng(1).normal(0, rms, (2, 200))
    source, receiver = (
        row[(x / 25).astype(int)]
        for row, x in zip(delays, (shots.source, shots.receiver), strict=True)
    )
    data = shots.reflections(source + receiver) + shots.noise(0.2)
    found = iw.residual_statics(shots.traces(data), shots.velocity)
    left = source + receiver - found.source_static - found.receiver_static
    assert np.median(abs(left - np.median(left))) < 0.25 * rms


@pytest.mark.parametrize("signal", [0, 1])
def test_no_statics_are_invented(shots, signal):
    traces = shots.traces(signal * shots.reflections() + shots.noise(0.3))
    assert iw.residual_statics(traces, shots.velocity) is traces


def test_moveout_flattens_mutes_and_is_undone(shots):
    traces = shots.traces(shots.wavelet(np.hypot(0.248, shots.offset / 1600)))
    flat = iw.correct_moveout(traces, 1600)
    ratio = np.hypot(1, shots.offset / (0.248 * 1600))
    assert np.allclose(shots.t[flat.samples[ratio < 1.3].argmax(axis=1)], 0.248, atol=0.0021)
    assert not flat.samples[ratio > 1.5, 62].any()
    back = iw.correct_moveout(
        iw.correct_moveout(traces, 1600, stretch=9), 1600, stretch=9, inverse=True
    )
    assert shots.misfit(back, traces.samples) < 0.01
    assert iw.stack_traces(traces, 1600).at(1, 600).at(0, 0.248).data == pytest.approx(1, abs=0.01)


def test_binning_leaves_no_holes_and_each_bin_has_its_own_moveout(shots):
    gathers = iw.bin_traces(shots.traces(shots.reflections())[shots.source != 500], shots.velocity)
    halves = gathers.axes[1].values
    true = sum(shots.wavelet(np.hypot(t0, 2 * halves / v)) for t0, v in shots.events)
    for x in (400, 512.5, 700):
        assert shots.misfit(gathers.at(2, x).data, true) < 0.1


def test_a_slow_multiple_goes_by_its_moveout(shots):
    clean = shots.reflections()
    multiple = 2 * shots.wavelet(np.hypot(0.9, shots.offset / 1250))
    found = iw.suppress_multiples(shots.traces(clean + multiple), shots.velocity).samples
    full = abs((shots.source + shots.receiver) / 2 - 575) < 250
    assert np.linalg.norm((found - clean)[full]) < 0.3 * np.linalg.norm(multiple[full])


def midpoint_gather(offset, count, events, frequency):
    """Hyperbolas (t0, velocity) over a faint noise."""
    time = iw.Axis(count, 0, 0.004, "Time", "s")
    square = [
        (np.pi * frequency * (time.values - np.hypot(t0, offset / v)[:, None])) ** 2
        for t0, v in events
    ]
    samples = sum((1 - 2 * a) * np.exp(-a) for a in square)
    samples += 1e-4 * np.random.default_rng(0).standard_normal(samples.shape)
    return iw.Traces(
        iw.Grid(samples, [time, iw.Axis(offset.size)]), -offset / 2, offset / 2, unit="m"
    )


def test_primaries_survive_where_most_traces_are_silent_until_late(shots):
    events = [(t0, 1550) for t0 in (0.33, 0.38, 0.43, 0.55, 0.65, 0.8)]
    traces = midpoint_gather(25 + 50.0 * np.arange(31), 257, events, 30)
    found = iw.suppress_multiples(traces, 1550)
    assert shots.misfit(found, traces.samples) < 0.1


def test_multiples_go_from_a_spread_of_8_km(shots):
    primaries = [(t0, 1500 + 400 * t0) for t0 in (1, 1.7, 2.5, 3.2, 4.1, 4.8)]
    multiples = [(2, 1500), (2.7, 1900), (3.5, 2100), (4.4, 2600)]
    clean, both = (
        midpoint_gather(100 + 100.0 * np.arange(80), 1500, events, 35)
        for events in (primaries, primaries + multiples)
    )
    velocity = iw.Grid(np.float32(1500 + 400 * clean.time.values), [clean.time])
    left = iw.suppress_multiples(both, velocity).samples - clean.samples
    assert np.linalg.norm(left) < 0.45 * np.linalg.norm(both.samples - clean.samples)


def test_one_very_strong_trace_does_not_save_the_multiple_on_the_others(shots):
    offset, primaries = 25 + 25.0 * np.arange(40), [(0.45, 2200), (1.05, 2200)]
    clean, both = (
        midpoint_gather(offset, 350, a, 28) for a in (primaries, [*primaries, (0.7, 1700)])
    )
    scale = np.where(np.arange(40) == 17, 1000, 1)[:, None]
    found = iw.suppress_multiples(both.with_samples(both.samples * scale), 2200).samples / scale
    assert np.linalg.norm(found - clean.samples) < 0.2 * np.linalg.norm(
        both.samples - clean.samples
    )


def test_a_sea_bed_is_recognised_though_it_seems_a_period_early(shots):
    """As it does under a deep source and streamer, or if the recording starts late."""
    data = sum(
        (-0.4) ** n * shots.wavelet(np.hypot(0.4 * n, shots.offset / 1480) - 0.03)
        for n in (1, 2, 3)
    )
    water = find_water_layer(shots.traces(data + shots.noise(0.002)), 1 / 28)
    assert (water.sea_bed(600), water.bounce(600)) == pytest.approx((0.37, 0.4), abs=0.004)


def test_peg_legs_are_predicted_from_the_sea_bed(shots):
    """A line source over 180 m of water, and one reflector under the same velocity."""
    r = 0.35

    def event(t0):
        arrival = np.hypot(t0, shots.offset / 1500)
        return shots.wavelet(arrival) / np.sqrt(arrival)[:, None]

    primaries = r * event(0.24) + 0.08 * event(0.61)
    multiples = sum(
        (-r) ** n * (r * event(0.24 * (n + 1)) + 0.08 * (n + 1) * event(0.61 + 0.24 * n))
        for n in range(1, 5)
    )
    found = iw.suppress_multiples(shots.traces(primaries + multiples + shots.noise(0.002)))
    values = found.steps[-1].values
    assert (values["sea_bed_time"], values["reflectivity"]) == pytest.approx((0.24, r), rel=0.15)
    steep = (shots.offset[:, None] < 0.45 * 1500 * shots.t) & (shots.t > 0.4)
    assert np.linalg.norm((found.samples - primaries)[steep]) < 0.3 * np.linalg.norm(
        multiples[steep]
    )

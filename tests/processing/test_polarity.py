"""Reversed traces are turned over, and traces that are only delayed or noisy are not."""

from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave.core._traces import stations
from imagewave.formats._headers import headers_text
from imagewave.processing._signal import ricker

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")
TIMES = (0.12, 0.2, 0.3)


def shear_line(source, receiver, delay=0.0):
    """Reflections under 150 + 200 t m/s, with noise."""
    time, offset = iw.Axis(220, 0, 0.002, "Time", "s"), receiver - source
    arrivals = (np.hypot(t, offset / (150 + 200 * t)) + delay for t in TIMES)
    samples = sum((-1) ** k * ricker(time.values - t[:, None], 50) for k, t in enumerate(arrivals))
    samples += 0.05 * np.random.default_rng(0).standard_normal(samples.shape)
    data = iw.Grid(samples, [time, iw.Axis(len(samples))])
    return iw.Traces(data, source, receiver, unit="m")


def rolling(shots=16):
    source = np.repeat(2.0 * np.arange(shots), 24)
    return source, source + 1 + np.tile(np.arange(24), shots)


def turned(traces, which):
    return traces.with_samples(traces.samples * np.where(which, -1, 1)[:, None])


def faults(traces):
    shot, receiver = (stations(x)[1] for x in (traces.source, traces.receiver))
    return {
        "far channels": traces.offset > np.quantile(traces.offset, 0.6),
        "a stretch of geophones": abs(receiver / receiver.max() - 0.5) < 0.1,
        "one geophone": receiver == receiver.max() // 2,
        "alternate shots": shot % 2 == 1,
        "shots at random": np.random.default_rng(1).random(shot.max() + 1)[shot] < 0.3,
        "two at once": (shot % 2 == 1) ^ (traces.offset > np.quantile(traces.offset, 0.6)),
        "one side of the shot": traces.receiver < traces.source,
    }


def assert_restored(traces, name, which):
    mended = iw.correct_polarity(turned(traces, which)).samples
    assert any(np.array_equal(mended, sign * traces.samples) for sign in (1, -1)), name


@pytest.fixture(scope="module", params=["rolling", "fixed", "land"])
def line(request):
    if request.param == "land":
        return iw.field_line(shots=20, channels=40, ground_roll=8, weathering=0.004).traces
    fixed = (
        x.ravel() for x in np.meshgrid(0.5 + 3 * np.arange(10), np.arange(30.0), indexing="ij")
    )
    return shear_line(*(rolling() if request.param == "rolling" else fixed))


def test_every_kind_of_reversal_is_mended_in_any_order_of_traces(line):
    line = line[np.random.default_rng(0).permutation(len(line))]
    assert iw.correct_polarity(line) is line
    for name, which in faults(line).items():
        assert_restored(line, name, which)


def test_blows_to_left_and_right_at_one_place_are_told_apart():
    source, receiver = (np.repeat(x.reshape(-1, 24), 2, axis=0).ravel() for x in rolling(8))
    assert_restored(shear_line(source, receiver), "blows", np.arange(source.size) // 24 % 2 == 1)


def test_the_polarity_of_most_traces_is_kept():
    line = shear_line(*rolling())
    mended = iw.correct_polarity(turned(line, line.offset < 6))
    assert np.array_equal(mended.samples, line.samples)
    assert mended.steps[-1].values == {"offsets": 5, "traces": 80}


@pytest.mark.parametrize("periods", [0.4, 0.5, 0.6, 1.5])
def test_a_delay_of_half_a_period_is_no_reversal(periods):
    source, receiver = rolling()
    for which in faults(shear_line(source, receiver)).values():
        line = shear_line(source, receiver, which * periods / 50)
        assert iw.correct_polarity(line) is line


@pytest.mark.parametrize("seed", range(3))
def test_noise_and_aliased_ground_roll_show_no_reversal(seed):
    line = iw.field_line(seed=seed, shots=12, channels=32, spacing=50, ground_roll=30).traces
    noise = line.with_samples(np.random.default_rng(seed).standard_normal(line.samples.shape))
    for traces in (line, noise, noise[:1], noise[:3], noise.with_samples(0 * noise.samples)):
        assert iw.correct_polarity(traces) is traces


# Neighbours alone would turn over the receivers on some hills, and the channels beside the shot.
MISLEADING = [
    {"seed": 2026, "shots": 30, "channels": 64, "spacing": 30.0, "spread": "end", "dt": 0.004,
     "duration": 1.54, "frequency": 31, "v0": 2279, "gradient": 0.51, "lateral": -0.0,
     "dip": -15.8938, "reflectors": 4, "diffractors": 2, "noise": 0.21, "bad": 0.0,
     "skipped": 0.2927, "ground_roll": 10.8329, "air_blast": 0.0, "relief": 19.2213,
     "weathering": 0.0036},
    {"seed": 2090, "shots": 29, "channels": 48, "spacing": 25.0, "spread": "split", "dt": 0.004,
     "duration": 1.4, "frequency": 22, "v0": 2407, "gradient": 0.29, "lateral": -0.0208,
     "dip": -13.5724, "reflectors": 4, "diffractors": 1, "noise": 0.19, "bad": 0.0,
     "skipped": 0.0, "ground_roll": 32.3712, "air_blast": 0.0, "relief": 24.5064,
     "weathering": 0.0},
]  # fmt: skip


@pytest.mark.parametrize("options", MISLEADING)
def test_traces_at_equal_distances_overrule_misleading_neighbours(options):
    traces = iw.edit_traces(iw.field_line(**options).traces)
    assert iw.correct_polarity(traces).steps == traces.steps


@pytest.mark.parametrize("name", ["east_texas.sgy", "marine_line.su"])
def test_field_lines_are_left_alone_or_restored(public_data, name):
    line = iw.edit_traces(iw.read_survey(public_data / "seismic" / name).traces)
    assert iw.correct_polarity(line) is line
    for fault in ("a stretch of geophones", "alternate shots"):
        assert_restored(line, fault, faults(line)[fault])


@pytest.mark.parametrize("fault", ["far channels", "alternate shots"])
def test_analyze_turns_them_over_and_says_so(fault):
    line = shear_line(*rolling())
    found = iw.analyze(turned(line, faults(line)[fault]))
    velocity = found.velocity.at(1, 22.0)
    picked = np.interp(TIMES, velocity.axes[0].values, velocity.data)
    np.testing.assert_allclose(picked, 150 + 200 * np.array(TIMES), 0.01)
    assert any("reversed polarity, so" in doubt for doubt in found.warnings)


def test_the_program_turns_them_over_and_analyze_can_be_told_not_to(shell):
    line = shear_line(*rolling(6))
    bad = turned(line, line.offset > 16)
    iw.write_rsf("bad.rsf", bad.data)
    Path("h.csv").write_text(headers_text(bad))
    assert "offsets 8" in shell("imagewave polarity < bad.rsf headers=h.csv > good.rsf").stderr
    assert np.array_equal(iw.read_rsf("good.rsf").data, line.samples)
    found = iw.analyze(bad, conditioning=iw.Conditioning(polarity=False))
    assert "polarity" not in [step.name for step in found.steps]


def test_tmax_leaves_out_the_end_of_the_record(shell):
    line = shear_line(*rolling())
    spoilt = np.where(line.time.values > 0.2601, np.nan, line.samples)
    found = iw.analyze(line.with_samples(spoilt), tmax=0.26)
    assert found.velocity.axes[0].last == pytest.approx(0.26)
    assert found.velocity.at(1, 22.0).data[100] == pytest.approx(190, rel=0.01)
    axes = iw.Axis(250, 0, 0.004, unit="s"), iw.Axis(90, 0, 10, unit="m")
    iw.write_rsf("a.rsf", iw.diffraction_data(axes, [(300, 300), (600, 400)], 2000, 25))
    shell("imagewave analyze a.rsf out tmax=0.7")
    assert iw.read_rsf("out/image.rsf").axes[0].last == pytest.approx(0.7)
    assert "run from 0 to 0.996 s" in shell("imagewave analyze a.rsf out tmax=0.01", 1).stderr

"""The analysis of raw shot records. Each kind of fault has its line, with a known velocity."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import segyio
from segyio import TraceField

import imagewave as iw
from imagewave import Axis, Conditioning, Grid, InputError, Traces
from imagewave.processing._signal import ricker

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")

SMALL = {"shots": 20, "channels": 48, "duration": 1.2, "reflectors": 4, "noise": 0.1, "dip": 12}
SOFT = {"spacing": 1, "dt": 0.001, "duration": 0.5, "frequency": 50, "v0": 120, "gradient": 2.5}
FAULTS = {
    "ground roll": ({"ground_roll": 40, "air_blast": 10}, "linear noise"),
    "bad traces": ({"bad": 0.15, "skipped": 0.2}, "editing"),
    "hills": ({"relief": 22, "weathering": 0.005}, "residual statics"),
    "multiples": ({"water": 170, "spread": "end", "noise": 0.03}, "water-layer multiples"),
    "diffractors": ({"dip": 25, "diffractors": 4, "lateral": 0.05}, "migration"),
    "air blast": ({"air_blast": 9, "relief": 16, "noise": 0.3}, "linear noise"),
    "soft ground": (SOFT | {"spread": "end", "ground_roll": 5}, "linear noise"),
}


def names(result):
    return [step.name for step in result.steps]


def said(result, words):
    return any(words in warning for warning in result.warnings)


def judged(result, line, places=(0.25, 0.5, 0.75), scale=1):
    """The relative errors and standard deviations on the reflectors."""
    midpoint, rows = line.velocity.axes[1], []
    for k in np.rint(np.multiply(places, midpoint.n - 1)).astype(int):
        for t in line.horizons[:, k]:
            true = scale * line.velocity.at(1, midpoint.values[k]).at(0, t).data
            found, sigma = (
                a.at(1, scale * midpoint.values[k]).at(0, t).data
                for a in (result.velocity, result.uncertainty)
            )
            rows.append((abs(found / true - 1), sigma / true))
    return np.transpose(rows)


def gather(events, offsets, noise=0.05, count=750):
    """One midpoint gather of hyperbolas (t0, velocity, size)."""
    time = Axis(count, 0, 0.004, "Time", "s")
    data = sum(
        a * ricker(time.values - np.hypot(t0, offsets / v)[:, None], 22) for t0, v, a in events
    )
    data = data + noise * np.random.default_rng(0).standard_normal(data.shape)
    return Traces(Grid(data, [time, Axis(offsets.size)]), -offsets / 2, offsets / 2, unit="m")


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_leaves_the_right_velocity(fault):
    options, step = FAULTS[fault]
    line = iw.field_line(seed=5, **SMALL | options)
    result = iw.analyze(line.traces)
    error, sigma = judged(result, line)
    assert step in names(result)
    assert np.median(error) < 0.012
    assert np.median(sigma) < 0.03
    assert (error < np.maximum(3 * sigma, 0.02)).all()
    assert result.interval.data.min() > 0.55 * line.velocity.data.min()


def test_the_ends_of_a_clean_line_are_unbiased_and_its_amplitudes_are_kept():
    line = iw.field_line(seed=2, **SMALL | {"spread": "end", "noise": 0.03, "dip": 0})
    result = iw.analyze(line.traces.with_samples(1e-9 * line.traces.samples))
    assert judged(result, line, (0.06, 0.12, 0.8, 0.86))[0].max() < 0.01
    assert names(result) == ["editing", "stretch mute", "migration"]
    nearest = line.traces.samples[line.traces.offset.argmin()]
    assert abs(result.image.at(1, 600).data).max() == pytest.approx(
        1e-9 * abs(nearest).max(), rel=0.35
    )


def write_shots(path, traces, feet):
    """SEG-Y in map coordinates, on a line that runs to the south-west."""
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 5, range(traces.time.n), len(traces)
    scale = 100 / 0.3048 if feet else 100
    with segyio.create(path, spec) as file:
        file.bin.update(hdt=round(1e6 * traces.time.d), mfeet=1 + feet)
        for k, (source, receiver) in enumerate(zip(traces.source, traces.receiver, strict=True)):
            lengths = {
                TraceField.SourceX: 5e4 - 0.6 * source,
                TraceField.SourceY: 9e4 - 0.8 * source,
                TraceField.GroupX: 5e4 - 0.6 * receiver,
                TraceField.GroupY: 9e4 - 0.8 * receiver,
                TraceField.offset: abs(receiver - source) / 100,
                TraceField.SourceSurfaceElevation: traces.source_elevation[k],
                TraceField.ReceiverGroupElevation: traces.receiver_elevation[k],
            }
            scalars = {TraceField.SourceGroupScalar: -100, TraceField.ElevationScalar: -100}
            file.header[k] = scalars | {word: round(scale * x) for word, x in lengths.items()}
            file.trace[k] = traces.samples[k]


def test_a_file_in_feet_at_2_ms_from_the_command_to_the_report(shell):
    line = iw.field_line(seed=1, dt=0.002, ground_roll=20, relief=15, bad=0.05, **SMALL)
    line.traces.samples[7, 3] = np.nan
    write_shots("shots.sgy", line.traces, feet=True)
    done = shell("imagewave analyze shots.sgy out band=8,70 datum=320 agc=0.3 refine=n")
    summary = json.loads(Path("out/summary.json").read_text())
    assert done.stdout.count(" s, ") == len(summary["profile"]) - 1 >= 2
    assert summary["command"].endswith("band=8,70 agc=0.3 refine=n datum=320.0")
    steps = {step.pop("name"): step for step in summary["steps"]}
    assert (steps["band-pass"], steps["AGC"]) == ({"low": 8, "high": 70}, {"window": 0.3})
    assert steps["elevation statics"]["datum"] == 320
    assert "migrated refinement" not in steps
    true = line.velocity.at(1, 475)
    for row in summary["profile"]:
        assert row["velocity"] * 0.3048 == pytest.approx(true.at(0, row["time"]).data, rel=0.02)
    page = Path("out/report.html").read_text(encoding="utf-8")
    for title in ("Geometry and fold", "A shot before", "Statics", "Semblance", "Gathers before"):
        assert f'<img alt="{title}' in page
    assert "two frequencies" in shell("imagewave analyze shots.sgy out band=70", 1).stderr
    assert "auto, y, n" in shell("imagewave analyze shots.sgy out decon=maybe", 1).stderr


def test_traces_keep_their_headers_through_the_programs(shell):
    made = iw.field_line(shots=4, channels=12, duration=0.4, relief=9).traces
    write_shots("shots.sgy", made, feet=False)
    traces = iw.read_survey("shots.sgy").traces
    np.testing.assert_allclose(
        traces.receiver - traces.source, made.receiver - made.source, atol=0.02
    )
    np.testing.assert_allclose(traces.receiver_elevation, made.receiver_elevation, atol=0.01)
    shell(
        "sfmvatraces shots.sgy headers=h.csv > raw.rsf && "
        "sfmvadatum < raw.rsf headers=h.csv replacement=1800 updated=new.csv > out.rsf"
    )
    moved = iw.elevation_statics(traces, 1800)
    np.testing.assert_allclose(iw.read_rsf("out.rsf").data, moved.samples, atol=1e-5)
    table = np.genfromtxt("new.csv", delimiter=",", skip_header=2)
    np.testing.assert_allclose(table[:, -1], moved.receiver_static, atol=1e-8)
    rows = [
        f"{s / 1e3:.4f};{r:.1f}".replace(".", ",")
        for s, r in zip(made.source, made.receiver, strict=True)
    ]
    Path("own.csv").write_text("\r\n".join(["Source (km);Receiver (m)", *rows]), "utf-16")
    shell("sfmvanmo < raw.rsf headers=own.csv v0=2 > flat.rsf")
    np.testing.assert_allclose(
        iw.read_rsf("flat.rsf").data, iw.correct_moveout(made, 2000).samples, atol=2e-3
    )
    Path("h.csv").write_text(Path("h.csv").read_text().replace("version 1", "version 2"))
    assert "upgrade" in shell("sfmvaagc < raw.rsf headers=h.csv > x.rsf", 1).stderr


def test_a_survey_whose_bins_were_changed_is_analysed_as_it_now_is(folder):
    iw.write_survey(
        "one.su",
        iw.plane_data(
            [Axis(150, 0, 0.008, unit="s"), Axis(16, 25, 30, unit="m"), Axis(3, 0, 20, unit="m")],
            [(0, 500, 0)],
            2100,
            18,
        ),
    )
    survey = iw.read_survey("one.su")
    assert iw.analyze(survey).typical == pytest.approx(2100, rel=0.01)
    assert (
        iw.analyze(replace(survey, data=survey.data.with_data(0 * survey.data.data))).typical
        is None
    )


def test_every_step_can_be_switched_off():
    line = iw.field_line(**SMALL | {"shots": 8, "ground_roll": 5, "relief": 5, "bad": 0.05})
    steps = "edit linear mute bursts elevation band decon residual multiples balance agc refine"
    result = iw.analyze(
        line.traces, conditioning=Conditioning(**dict.fromkeys(steps.split(), False))
    )
    assert names(result) == ["stretch mute", "migration"]


OFFSETS = 100 + 50.0 * np.arange(48)


def test_multiples_that_outshine_the_primary_are_not_picked():
    echoes = [(0.8 * n, 1490, (-0.8) ** n) for n in (1, 2, 3)]
    result = iw.analyze(gather([*echoes, (1.75, 2600, 0.3)], OFFSETS))
    found = [result.velocity.data[0, round(t / 0.004)] for t in (0.8, 1.75)]
    assert found == pytest.approx([1490, 2600], rel=0.02)
    assert result.velocity.data[0, 600] > 2300


def test_two_trends_that_are_both_possible_widen_the_error():
    fast = [(t, 2000 + 500 * t, 1) for t in (0.55, 1.3, 1.62, 2.05)]
    slow = [(t + 0.06, 0.8 * v, 1) for t, v, _ in fast[1:]]
    alone, both = (iw.analyze(gather(events, OFFSETS)) for events in (fast, fast + slow))
    assert said(both, "two velocity trends")
    assert not said(alone, "two velocity trends")
    assert both.uncertainty.data[0, 405] > 0.05 * 2810 > 5 * alone.uncertainty.data[0, 405]


def test_shallow_reflections_are_picked_under_a_tight_mute_on_a_long_spread():
    events = [(t, 1600 + 700 * t, 1) for t in (0.55, 0.8, 1.1)] + [(1.8, 2500, 1), (2.4, 2600, 1)]
    traces = gather(events, 50 + 25.0 * np.arange(140), 0.15)
    live = traces.time.values > 0.15 + traces.offset[:, None] / 1150
    result = iw.analyze(traces.with_samples(traces.samples * live))
    for t, velocity, _ in events:
        assert result.velocity.at(0, t).data[0] == pytest.approx(velocity, rel=0.015)
        assert result.uncertainty.at(0, t).data[0] < 0.025 * velocity


def test_a_ringing_wavelet_is_deconvolved():
    events = [
        (t + 0.06 * n, 2000 + 400 * t, (-0.7) ** n) for t in (0.7, 1.3, 1.9) for n in range(6)
    ]
    result = iw.analyze(gather(events, OFFSETS / 2, 0.02), conditioning=Conditioning(decon=True))
    assert "deconvolution" in names(result)
    assert result.velocity.data[0, 325] == pytest.approx(2520, rel=0.02)


def test_reflections_are_found_above_noise_that_rules_the_spectrum():
    traces = gather([(t, 2000 + 400 * t, 1) for t in (0.7, 1.3, 1.9)], OFFSETS / 2)
    swell = iw.bandpass(
        traces.with_samples(np.random.default_rng(1).standard_normal((48, 750))), 1.5, 4
    )
    result = iw.analyze(traces.with_samples(traces.samples + 30 * swell.samples))
    assert "band-pass" in names(result)
    assert result.velocity.data[0, 325] == pytest.approx(2520, rel=0.01)


def test_corrected_traces_give_no_velocity_and_say_why():
    line = iw.field_line(**SMALL | {"shots": 12})
    result = iw.analyze(iw.correct_moveout(line.traces, line.velocity))
    assert result.typical is None
    assert said(result, "already corrected")


def test_noise_alone_gives_no_velocity():
    flaws = {"shots": 12, "reflectors": 0, "ground_roll": 30, "relief": 15, "weathering": 0.004}
    traces = iw.field_line(**SMALL | flaws).traces
    result = iw.analyze(traces)
    assert (result.typical, result.profile) == (None, ())
    assert said(result, "too few reflections")
    with pytest.raises(InputError, match="no reflection"):
        iw.moveout_velocity(traces.with_samples(0 * traces.samples))


def test_reflections_beyond_the_bounds_are_reported_and_not_forced_in():
    result = iw.analyze(gather([(1, 2500, 1), (1.6, 2700, 1)], OFFSETS), vmax=2000)
    assert result.typical is None
    assert said(result, "beyond the edge")


def test_the_modelled_line_has_the_exact_times_of_a_gradient():
    line = iw.field_line(shots=1, channels=24, spacing=60, reflectors=1, dip=0, noise=0, dt=0.001)
    g, v0 = 0.6, 2000
    depth = v0 * np.expm1(g * line.horizons[0, 0] / 2) / g
    square = depth**2 + (line.traces.offset / 2) ** 2
    exact = 2 * np.arccosh(1 + g * g * square / (2 * v0 * (v0 + g * depth))) / g
    np.testing.assert_allclose(0.001 * abs(line.traces.samples).argmax(axis=1), exact, atol=7e-4)


def test_the_public_gathers(public_data):
    multiples, corrected = (
        iw.analyze(iw.read_survey(public_data / "seismic" / name))
        for name in ("syn_cmp_mult.su", "gom_cdp_nmo.su")
    )
    assert multiples.velocity.data[0, [250, 525]] == pytest.approx([1500, 3000], rel=0.02)
    assert corrected.typical is None
    assert said(corrected, "already corrected")


def test_the_north_sea_gather_keeps_its_band_and_its_shallow_reflections(public_data):
    result = iw.analyze(iw.read_survey(public_data / "seismic" / "elf_cmp.su"))
    peaks = {0.36: 1760, 0.56: 1900, 0.85: 2100, 1.13: 2300, 1.4: 2440}  # model-labelled
    assert "band-pass" not in names(result)
    found = [result.velocity.at(0, t).data[0] for t in peaks]
    assert found == pytest.approx(list(peaks.values()), rel=0.03)


def test_a_short_spread_with_scattered_midpoints_is_not_taken_for_corrected():
    line = iw.field_line(**SMALL | {"shots": 12, "dip": 0, "noise": 0.02, "v0": 2600})
    scatter = np.random.default_rng(0).normal(0, 1, len(line.traces))
    result = iw.analyze(replace(line.traces, midpoint=line.traces.midpoint + scatter))
    assert np.median(judged(result, line)[0]) < 0.01


def test_the_delay_of_a_causal_wavelet_is_within_the_error():
    from scipy.signal import butter, lfilter

    events = [(t, 2000 + 600 * t, 1) for t in (0.5, 0.9, 1.4)]
    even = gather(events, OFFSETS / 2, 0.01)
    t = even.time.values
    spikes = sum(
        np.sinc((t - np.hypot(t0, even.offset / v)[:, None]) / 0.004) for t0, v, _ in events
    )
    causal = lfilter(*butter(2, (14, 32), "bandpass", fs=250), spikes)
    results = [
        iw.analyze(even),
        iw.analyze(
            even.with_samples(
                causal + 0.002 * np.random.default_rng(0).standard_normal(causal.shape)
            )
        ),
    ]
    errors = [abs(one.velocity.data[0, 225] - 2540) for one in results]
    sigmas = [one.uncertainty.data[0, 225] for one in results]
    assert errors[0] < 2 * sigmas[0] < 25 < errors[1] < 2 * sigmas[1]


@pytest.mark.parametrize("count", [3, 5])
def test_a_few_offsets_are_enough_along_a_line(count):
    axes = [
        Axis(110, 0, 0.008, unit="s"),
        Axis(count, 25, 300 / (count - 1), unit="m"),
        Axis(36, 0, 20, unit="m"),
    ]
    data = iw.add_noise(iw.plane_data(axes, [(350, 420, 0), (350, 620, 12)], 2100, 18), 0.3)
    assert iw.analyze(data).typical == pytest.approx(2100, rel=0.01)


def test_the_migrated_refinement_sharpens_picks_where_events_cross():
    line = iw.field_line(seed=4, **SMALL | {"dip": 25, "diffractors": 12, "noise": 0.03})
    result = iw.analyze(line.traces, conditioning=Conditioning(refine=True))
    (step,) = (one for one in result.steps if one.name == "migrated refinement")
    assert step.values["picks"] > 0
    assert np.median(judged(result, line)[0]) < 0.01


def test_a_line_too_large_for_the_memory_is_refused_before_the_work(tmp_path):
    traces = iw.field_line(**SMALL | {"reflectors": 0}).traces
    wide = traces[np.tile(np.arange(len(traces)), 90)]
    with iw.Workspace("300M", folder=tmp_path), pytest.raises(InputError, match="analyse a part"):
        iw.analyze(wide)

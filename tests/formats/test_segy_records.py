"""Records that need work before they are one line: other sample intervals, and raw vibroseis."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import chirp, fftconvolve

import imagewave as iw
from imagewave import ImagewaveWarning
from imagewave.processing._signal import ricker
from segy_files import spread, write

pytestmark = pytest.mark.usefixtures("folder")
SOURCE, RECEIVER, WORDS = spread(4)
ARRIVALS = np.hypot(0.3, (RECEIVER - SOURCE) / 2000)[:, None]


@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
@pytest.mark.parametrize("intervals", [(4000, 2000), (2000, 4000), (2000, 3000)])
def test_traces_are_resampled_to_one_interval(name, intervals):
    own = np.where(SOURCE < 1150, *intervals)
    write(name, ricker(np.outer(own / 1e6, np.arange(300)) - ARRIVALS, 25), dt=own, **WORDS)
    with pytest.warns(ImagewaveWarning, match=f"sample intervals .* resampled to {intervals[0]}"):
        traces = iw.read_survey(name).traces
    assert traces.time.d == intervals[0] / 1e6
    assert abs(traces.samples - ricker(traces.time.values - ARRIVALS, 25)).max() < 0.01


def test_su_files_that_were_joined_may_differ_in_length_and_do_not_alias():
    parts = []
    for step, rows in ((4000, SOURCE < 1150), (1000, SOURCE >= 1150)):
        t = np.arange(0, 0.8, step / 1e6)
        samples = ricker(t - ARRIVALS, 25) + (step == 1000) * ricker(t - 0.6, 25) * np.cos(1700 * t)
        words = {key: np.broadcast_to(value, len(rows))[rows] for key, value in WORDS.items()}
        parts.append(Path(write("a.su", samples[rows], order="<", dt=step, **words)).read_bytes())
    Path("a.su").write_bytes(b"".join(parts))
    with pytest.warns(ImagewaveWarning, match="resampled to 4000"):
        traces = iw.read_survey("a.su").traces
    assert abs(traces.samples - ricker(0.004 * np.arange(200) - ARRIVALS, 25)).max() < 0.01


def test_unset_and_wild_interval_words_change_nothing(recwarn):
    own = np.r_[4000, 0, 1, np.full(len(SOURCE) - 3, 4000)]
    samples = ricker(0.004 * np.arange(200) - ARRIVALS, 25).astype("f4")
    traces = iw.read_survey(write("a.sgy", samples, dt=own, **WORDS)).traces
    np.testing.assert_array_equal(traces.samples, samples)


T = 0.004 * np.arange(750)
PULSES = sum(ricker(T[:250] - ARRIVALS - late, 30) / (1 + 4 * late) for late in (0, 0.2, 0.35))
NOISE = np.random.default_rng(0).normal(0, 0.02, (len(SOURCE), 1000))
FLAGS = {"correlated": 1, "sfs": 8, "sfe": 70, "slen": 3000, "styp": 1}


def sweep(first=8, last=70, method="linear"):
    return chirp(T, first, 3, last, method, phi=-90)


def raw(pilot):
    return np.pad(fftconvolve(PULSES, pilot[None]), ((0, 0), (0, 1))) + 5 * NOISE


def with_pilots(samples, pilots, name="a.sgy", **words):
    """Each record gets a time break and a pilot."""
    extra = [np.pad(one, (0, 1000 - len(one))) for pilot in pilots for one in ([1], pilot)]
    words = {key: np.broadcast_to(value, len(SOURCE)) for key, value in (WORDS | words).items()}
    words = {key: np.r_[value[::24].repeat(2), value] for key, value in words.items()}
    kinds = np.r_[[4, 6] * 4, np.ones(len(SOURCE))]
    return iw.read_survey(write(name, np.vstack([extra, samples]), kind=kinds, **words))


def assert_correlated(survey):
    traces = survey.traces
    assert traces.time.n == pytest.approx(250, abs=3)
    found = traces.samples[:, :245]
    assert np.vdot(found, PULSES[:, :245]) > 0.93 * np.linalg.norm(found) * np.linalg.norm(PULSES)


@pytest.mark.filterwarnings("ignore:.*auxiliary traces")
@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
def test_each_record_is_correlated_with_its_own_pilot(name):
    pilots = [sweep(), sweep(70, 8), sweep(method="quadratic"), -sweep()]
    samples = np.vstack([raw(pilot)[24 * k : 24 * k + 24] for k, pilot in enumerate(pilots)])
    with pytest.warns(ImagewaveWarning, match="correlated with its pilot"):
        assert_correlated(with_pilots(samples, pilots, name))


@pytest.mark.parametrize("band", [(8, 70), (70, 8)])
def test_without_a_pilot_the_headers_describe_the_sweep(band):
    write("a.su", raw(sweep(*band)), **WORDS | FLAGS | {"sfs": band[0], "sfe": band[1]})
    with pytest.warns(ImagewaveWarning, match="sweep that its headers describe"):
        assert_correlated(iw.read_survey("a.su"))


@pytest.mark.parametrize("flags", [{}, {"correlated": 2}, FLAGS | {"styp": 3}])
@pytest.mark.parametrize("method", ["linear", "logarithmic"])
def test_an_unknown_sweep_is_named_as_the_trouble(flags, method):
    with pytest.warns(ImagewaveWarning, match="uncorrelated vibroseis"):
        iw.read_survey(write("a.sgy", raw(sweep(method=method)), **WORDS | flags))


@pytest.mark.filterwarnings("ignore:.*auxiliary traces")
def test_correlated_records_may_keep_their_flags_and_pilots():
    samples = (np.pad(PULSES, ((0, 0), (0, 750))) + NOISE).astype("f4")
    survey = with_pilots(samples, [sweep()] * 4, **FLAGS)
    np.testing.assert_array_equal(survey.traces.samples, samples)
    assert "vibroseis" not in iw.describe(survey)
    assert iw.read_survey(write("a.sgy", samples, **WORDS | FLAGS)).warnings == ()

"""CMP and WARR soundings over layers, with traveltimes from rays."""

from dataclasses import replace

import numpy as np
import pytest

import imagewave as iw
from imagewave.processing._signal import ricker

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")

TIME, X = iw.Axis(500, 0, 0.5, "Time", "ns"), 0.6 + 0.15 * np.arange(70)
SPEEDS, THICK = np.array([0.12, 0.09, 0.07]), np.array([2.5, 2.0, 1.8])
TIMES = np.cumsum(2 * THICK / SPEEDS)
RMS = np.sqrt(np.cumsum(2 * THICK * SPEEDS) / TIMES)


def traces(air=1.0):
    events = [(X / 0.2998, air / X), (X / SPEEDS[0], -2 / X**1.5)]
    for n in (1, 2, 3):
        sines = np.linspace(0, 0.999, 500)[:, None] * SPEEDS[:n] / SPEEDS[0]
        legs = 2 * THICK[:n] / np.sqrt(1 - sines**2)
        events.append(
            (np.interp(X, (legs * sines).sum(1), (legs / SPEEDS[:n]).sum(1)), 0.1 + 0 * X)
        )
    data = sum(a[:, None] * ricker(TIME.values - 18 - t[:, None], 0.15) for t, a in events)
    return data + 0.01 * np.random.default_rng(0).standard_normal(data.shape)


SOUNDINGS = {
    "said to be a gather": iw.Grid(traces(), [TIME, iw.Axis(70, 0.6, 0.15, "Offset", "m")]),
    "saved as a line": iw.Grid(traces(), [TIME, iw.Axis(70, 0, 0.15, "Midpoint", "m")]),
    "with each antenna's step": iw.Grid(traces(), [TIME, iw.Axis(70, 0, 0.075, "Midpoint", "m")]),
    "walked inwards": iw.Grid(traces()[::-1], [TIME, iw.Axis(70, 0, 0.15, "Midpoint", "m")]),
}


@pytest.mark.parametrize("name", SOUNDINGS)
def test_the_direct_waves_and_the_layers(name, folder):
    grid = SOUNDINGS[name]
    result = iw.analyze(grid, half=False)
    assert result.direct_waves["air"][0] == pytest.approx(0.2998, rel=0.01)
    assert result.direct_waves["ground"][0] == pytest.approx(0.12, rel=0.01)
    assert result.time_zero == pytest.approx(18, abs=1)
    for t, v in zip(TIMES, RMS, strict=True):
        found, sigma = (g.at(0, t).data.item() for g in (result.velocity, result.uncertainty))
        assert found == pytest.approx(v, abs=min(0.04 * v, 2 * sigma))
    assert result.interval.at(0, TIMES[1:].mean()).data.item() == pytest.approx(0.07, rel=0.2)
    iw.write_analysis("out", result)
    assert "Direct waves" in (folder / "out/report.html").read_text(encoding="utf-8")


def test_a_first_arrival_that_drifts_as_fast_as_light_is_no_sounding():
    x = 0.04 * np.arange(300)[:, None]
    late = np.minimum(x, 1.6) / 0.2998
    data = ricker(TIME.values - 18 - late, 0.4) + ricker(TIME.values - 19 - 1.4 * late, 0.4)
    data += 0.02 * np.random.default_rng(0).standard_normal(data.shape)
    result = iw.analyze(iw.Grid(data, [TIME, iw.Axis(300, 0, 0.04, "Midpoint", "m")]))
    assert (result.typical, result.direct_waves) == (None, {})


def test_a_sounding_of_noise_is_null():
    noise = np.random.default_rng(1).standard_normal((X.size, TIME.n))
    assert iw.analyze(replace(SOUNDINGS["said to be a gather"], data=noise)).typical is None


def test_the_public_sounding(public_data):
    result = iw.analyze(iw.read_survey(public_data / "gpr/sounding/XLINE00.DT1"))
    assert result.direct_waves["air"][0] == pytest.approx(0.2998, rel=0.05)
    assert result.bounds[0] < 0.1 < result.bounds[1] < 0.115

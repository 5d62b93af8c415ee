"""The velocity that traces are binned with does not come back as the measured one."""

import functools

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, ImagewaveWarning
from imagewave.processing._signal import ricker, smooth

TIME, SCAN, GUESSES = Axis(180, 0, 0.004, "Time", "s"), Axis(31, 1400, 40), (1600, 2500)
EVENTS = slice(70, 140)


def traces_of(source, receiver, noise):
    """Two level reflectors in 2000 m/s."""
    source, receiver = (ends.ravel() for ends in np.broadcast_arrays(source, receiver))
    arrivals = np.hypot([[0.3], [0.52]], (receiver - source) / 2000)
    data = ricker(TIME.values - arrivals[..., None], 25).sum(axis=0)
    data += noise * smooth(np.random.default_rng(1).normal(size=data.shape), {-1: 3})
    return iw.Traces(Grid(data, [TIME, Axis(source.size)]), source, receiver, unit="m")


@functools.cache
def line(spread):
    if spread == "fixed":
        return traces_of(50.0 * np.arange(16)[:, None], 25.0 * np.arange(32), 0.8)
    shots = 100.0 * np.arange(9)[:, None]
    return traces_of(shots, shots + 50 + 25 * np.arange(28), 0.3)


def middle(grid):
    count = len(grid.data) // 4
    return grid.data[count:-count]


def by_scan(gathers):
    scan = iw.scan_gathers(iw.migrate(gathers, 2200), 2200, SCAN)
    return middle(iw.pick_velocity(scan.semblance).velocity)[:, EVENTS]


def by_moveout(gathers):
    scan = iw.moveout_scan(gathers, 0, SCAN)
    return middle(iw.pick_velocity(scan.semblance).velocity)[:, EVENTS]


def by_iteration(gathers):
    return middle(iw.iterate_gathers(gathers, 1800, count=12, iterations=2).velocity)[:, EVENTS]


def by_dipscan(gathers):
    found = iw.dipscan(iw.image_gathers(gathers, 2200, count=12), 2200)
    gamma, coherence = (middle(one)[:, EVENTS] for one in (found.gamma, found.coherence))
    return 2200 / gamma[coherence > np.quantile(coherence, 0.85)]


def by_wemva(gathers):
    start = iw.linear_velocity(Axis(32, 0, 20), gathers.axes[2], 1880)
    return middle(iw.wemva(gathers, start, iterations=2).velocity)[:, :26].mean(axis=1)


@pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")
@pytest.mark.parametrize("guess", GUESSES)
@pytest.mark.parametrize(
    ("method", "spread"),
    [
        *((way, kind) for way in (by_scan, by_moveout, by_iteration, by_dipscan)
          for kind in ("fixed", "off-end")),
        (by_wemva, "fixed"),
    ],
)  # fmt: skip
def test_each_method_measures_the_earth_and_not_the_guess(method, spread, guess):
    found = np.median(method(iw.bin_traces(line(spread), guess)))
    assert found == pytest.approx(2000, rel=0.015)


def test_the_moves_within_few_bins_cancel():
    """Bins that span the offsets from end to end would hold their traces to one side."""
    shots = 12.5 * np.arange(60)[:, None]
    traces = traces_of(shots, shots + 50 + 25 * np.arange(24), 0)
    found = [np.median(by_moveout(iw.bin_traces(traces, v, offsets=8))) for v in GUESSES]
    assert found == pytest.approx([2000, 2000], rel=0.005)
    with pytest.warns(ImagewaveWarning, match="use more offsets"):
        iw.bin_traces(traces, 2000, offsets=3)


def test_offsets_that_a_midpoint_never_had_stay_zero_unless_they_are_filled():
    gathers = iw.bin_traces(line("fixed"), 1600)
    assert not gathers.at(2, 100).data[gathers.axes[1].values > 150].any()
    with pytest.warns(ImagewaveWarning, match="leave fill out"):
        assert iw.bin_traces(line("fixed"), 1600, fill=True).data.any(axis=2).all()


def test_short_gaps_keep_an_events_height_and_wide_ones_stay_empty():
    shots = 50.0 * np.delete(np.arange(40), [5, *range(20, 30)])[:, None]
    gathers = iw.bin_traces(traces_of(shots, shots + 25 * np.arange(12), 0), 1600)
    heights = gathers.at(1, 0).at(0, 0.3)
    np.testing.assert_allclose(iw.window(heights, 0, high=950).data, 1, atol=0.01)
    assert not iw.window(heights, 0, low=1000, high=1450).data.any()


@pytest.mark.parametrize("count", [7, 30, 48])
def test_complete_gathers_are_the_same_with_and_without_filling(count):
    midpoint, half = 12.5 * np.arange(6)[:, None], 10.0 * np.arange(count)
    traces = traces_of(midpoint - half, midpoint + half, 0.1)
    plain, filled = (iw.bin_traces(traces, 1600, fill=fill) for fill in (False, True))
    assert plain.axes == filled.axes
    np.testing.assert_array_equal(plain.data, filled.data)


def test_dead_traces_count_in_no_fold():
    axes = TIME, Axis(16, 0, 10), Axis(18, 0, 25)
    data = iw.plane_data(axes, [(0, 500, 0)], 2000, 25)
    flat = data.with_data(np.broadcast_to(data.data[:, :1], data.data.shape).copy())
    for gathers in data, flat:
        gathers.data[3, ::2] = 0
    scan = iw.moveout_scan(data, 0, Axis(1, 2000))
    for grid in scan.stack, scan.semblance:
        np.testing.assert_allclose(grid.data[:, 0, 125], 1, atol=0.05)
    np.testing.assert_allclose(iw.stack(flat).data[:, 125], 1, atol=0.01)
    assert iw.gather_flatness(flat, 2000) == pytest.approx(1, abs=1e-3)

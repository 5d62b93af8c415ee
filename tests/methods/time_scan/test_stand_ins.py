"""Semblance whose denominator comes from a few stand-ins, against that from every offset."""

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis
from imagewave.processing._signal import ricker, smooth

TIME, LINE = Axis(200, 0, 0.004, "Time", "s"), Axis(96, 0, 12.5, "Midpoint", "m")
OFFSETS, SCAN = Axis(40, 0, 10, "Half-offset", "m"), Axis(31, 1610, 25)


def gathers(flaw):
    """Analytic planes and a diffractor at 2000 m/s, migrated 15% too fast."""
    rng, (x, h) = np.random.default_rng(4), np.ix_(LINE.values, OFFSETS.values)
    arrivals = [np.hypot(t + p * x, 2 * h * np.sqrt(2000.0**-2 - p * p / 4)) for t, p in PLANES]
    arrivals.append((np.hypot(x - h - 600, 550) + np.hypot(x + h - 600, 550)) / 2000)
    data = sum(ricker(TIME.values - t[..., None], 25) for t in arrivals)
    noise = smooth(rng.normal(size=data.shape), {-1: 3})
    data = data + {"clean": 0, "noise": 1.5}.get(flaw, 0.3) * noise
    if flaw == "gaps":
        data *= (rng.random((96, 40, 1)) > 0.3) * (rng.random((40, 1)) > 0.3)
    if flaw == "burst":
        data[30:60, 17] += 15 * noise[30:60, 17]
    found = iw.migrate(iw.Grid(data, [TIME, OFFSETS, LINE]), 2300)
    return (
        found.with_data(found.data * (TIME.values > h[..., None] / 800))
        if flaw == "mute"
        else found
    )


PLANES = (0.25, 1e-4), (0.68, -0.5e-4)


@pytest.mark.parametrize("flaw", ["clean", "noise", "mute", "gaps", "burst"])
def test_the_semblance_and_its_picks_are_those_of_every_offset(flaw):
    quick, exact = (iw.scan_gathers(gathers(flaw), 2300, SCAN, exact=e) for e in (False, True))
    np.testing.assert_allclose(
        quick.stack.data, exact.stack.data, atol=0.02 * exact.stack.data.max()
    )
    a, b = quick.semblance.data, exact.semblance.data
    assert 0 <= a.min() < a.max() < 1
    assert 0 < np.linalg.norm(a - b) < (0.3 if flaw == "burst" else 0.18) * np.linalg.norm(b)
    errors = [
        np.median(abs(iw.pick_velocity(s.semblance).velocity.data[:, 60:170] / 2000 - 1))
        for s in (quick, exact)
    ]
    assert errors[0] < max(1.3 * errors[1], 0.002)

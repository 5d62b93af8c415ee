"""Small experiments with known answers, for the paper's equations. Units are km and s."""

import math

import numpy as np

import imagewave as iw
from imagewave import Axis, Grid

MEDIUM, WATER, FREQUENCY = 2.0, 1.5, 20
# The paper judges by eye, so its words need bounds. Events a quarter of a period apart still add.
QUARTER_PERIOD = 1000 / FREQUENCY / 4  # ms
# At three times its peak frequency, a Ricker wavelet is 50 dB down.
HIGHEST = 2 * np.pi * 3 * FREQUENCY
PAPER_STEP = 0.025
OFFSETS = Axis(16, 0, 0.05, "Half-offset", "km")
LINE = Axis(241, -1.5, 0.0125, "Midpoint", "km")
KAPPA = 1.2


def _plane(dip, medium=MEDIUM):
    """A plane whose depth at x = 0 is 1 km, recorded with the paper's Δ = 1/Ω."""
    time = Axis(700, 0, 1 / HIGHEST, "Time", "s")
    return iw.plane_data((time, OFFSETS, LINE), [(0, 1, dip)], medium, FREQUENCY)


def time_gather(v0=WATER, dip=0):
    return iw.window(
        iw.migrate(_plane(dip), v0, midpoints=Axis(1, 0, LINE.d)), 0, low=0.4, high=1.2
    )


def depth_gather():
    depth = Axis(605, 0, WATER / 2 / HIGHEST, "Depth", "km")
    gathers = iw.migrate_depth(iw.window(_plane(0), 2, step=2), WATER, depth)
    return iw.window(iw.window(gathers, 2, low=0, high=0), 0, low=0.4)


def continued(gather, step, v0=WATER):
    """The gather at the medium's velocity.

    ``step`` is that of scheme 31, "rule" for the paper's Δv = Δ/β, or None for the exact solution.
    """
    vertical, h = gather.axes[0], OFFSETS.last
    domain = vertical.label.lower()
    if step == "rule":
        y = vertical.values
        beta = 4 * h**2 / (v0**3 * y) if domain == "time" else (h**2 + y**2) / (v0 * y)
        step = vertical.d / beta.max()
    count = math.ceil((MEDIUM - v0) / step - 1e-9) if step else 1
    scan = Axis(count + 1, v0, (MEDIUM - v0) / count)
    method = "stepwise" if step else "characteristics"
    cube = iw.continue_image_gathers(gather, v0, scan, domain=domain, method=method)
    return cube.at(3, 0).at(2, MEDIUM)


def _peaks(gather):
    """The place of each trace's peak, between samples by a parabola."""
    axis, data = gather.axes[0], gather.data.reshape(-1, gather.axes[0].n)
    peak = data.argmax(axis=1)
    a, b, c = (data[np.arange(len(data)), peak + k] for k in (-1, 0, 1))
    return axis.o + axis.d * (peak + (c - a) / (4 * b - 2 * (a + c)))


def distance(gather):
    """The event's largest distance from the reflector, in ms; at 2 km/s, 1 km down is 1 s."""
    return 1000 * abs(_peaks(gather) - 1).max()


def moveout_left(v0, gather):
    return 1000 * np.ptp(_peaks(continued(gather, None, v0)))


def energy_gain(gather):
    """Of one step from water to the medium. With β ∝ 1/t, the scheme should conserve Σ t p²."""
    after = continued(gather, MEDIUM - WATER)
    return np.sum(after.data**2 * after.axes[0].values) / np.sum(
        gather.data**2 * gather.axes[0].values
    )


def misprinted(*, sign, factor):
    """An event that must go from 0.954 s to 1 s, at h = 0.4 km from 1.6 to 2 km/s.

    The printed sign runs the scheme backwards, and the missing 4 halves the offset.
    """
    axes = Axis(1200, 0, 0.001), Axis(1, 0.4 if factor else 0.2), Axis(1)
    event = iw.spike_data(axes, [(0, math.sqrt(0.91))], FREQUENCY)
    start, end = (1.6, 2.0) if sign else (2.0, 1.6)
    return iw.continue_image_gathers(event, start, Axis(1, end), method="implicit")


def arrival(trace):
    return _peaks(trace).item()


def corrected(update, reference):
    """One residual round for a level reflector under 2.5 km/s, from a model of about 2.4 km/s."""
    data = _plane(0, 2.5)
    time = data.axes[0]
    # A constant model would be its own reference, so this one tilts a little.
    model = Grid(np.repeat(2.4 + 0.001 * LINE.values[:, None], time.n, axis=1), (time, LINE))
    gathers = iw.migrate(data, model, midpoints=Axis(5, -0.1, 0.05))
    options = {"update": update, "reference": reference, "step": 0.01, "method": "stepwise"}
    return iw.flatten_gathers(gathers, model, **options).velocity


def at_reflector(velocity):
    return 1000 * float(velocity.at(1, 0).at(0, 2 / 2.5).data)


def spread(*velocities):
    return np.ptp([at_reflector(velocity) for velocity in velocities])


def elliptic_image(vertical, kappa, h=0.0):
    """Three diffractors in a medium of 2 km/s and κ = 1.2, migrated with a trial medium.

    Stretching depth by κ makes an elliptic medium isotropic, at its horizontal velocity.
    """
    depth, line = Axis(280, 0, 0.005, "Depth", "km"), Axis(241, 0, 0.01, "Distance", "km")
    axes = Axis(500, 0, 2 * depth.d / vertical), Axis(1, h), Axis(line.n, line.o, line.d)
    points = [(x, KAPPA * z) for x, z in ((0.9, 0.4), (1.2, 0.9), (1.5, 0.6))]
    image = iw.migrate(
        iw.diffraction_data(axes, points, KAPPA * MEDIUM, FREQUENCY), kappa * vertical
    )
    return Grid(image.data[:, 0, : depth.n], (depth, line))


def likeness(first, second):
    return np.corrcoef(first.data.ravel(), second.data.ravel())[0, 1]

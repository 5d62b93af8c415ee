"""Measures for the claims, and the curves of theory that the figures share with them."""

import numpy as np

# The spikes of figure 9, at a half-offset of 0.5 km, go from 1 km/s to the two TARGETS.
SPIKE_X, SPIKE_TIMES, TARGETS = 1.25, (1.2, 1.6, 2.0), (1.5, 0.7)
SPIKES = "frequency=12 spikes=" + ",".join(f"{SPIKE_X},{t}" for t in SPIKE_TIMES)

RESIDUAL_V0, RESIDUAL = 2.0, {"up": 2.6, "down": 1.5}
PULSE_X, PULSE_TIME, PULSE_TIMES = 0.2, 0.45, (0.6, 0.9)
PULSE = f"frequency=60 spikes={PULSE_X},{PULSE_TIME}"
PULSES = "frequency=25 spikes=" + ",".join(f"0,{t}" for t in PULSE_TIMES)

# Depth under PLANE_X, and dip, of planes in a medium of 2 km/s.
PLANE_X, PLANE_DEPTHS = 1.3, {0: 0.5, 30: 0.8, 15: 1.25}
PLANES = "planes=" + ",".join(f"{PLANE_X},{z},{dip}" for dip, z in PLANE_DEPTHS.items())

# The half-offset of figure 13.
OFFSET = 0.275

RADAR_VELOCITY, RADAR_BOX = 0.165, {"t": (11, 22), "x": (17, 22)}


def moveout(offset, v0, velocity):
    """What residual NMO adds to squared time."""
    return 4 * offset**2 * (v0**-2 - velocity**-2)


def continuation_curves(image, velocity):
    """x and t of the ellipse or hyperbola of each spike, continued from 1 km/s."""
    x = np.linspace(*image.axes[2].bounds, 4000)
    shift = moveout(image.axes[1].o, 1.0, velocity) - 4 * (x - SPIKE_X) ** 2 / (velocity**2 - 1)
    return [(x[t**2 > -shift], np.sqrt((t**2 + shift)[t**2 > -shift])) for t in SPIKE_TIMES]


def nmo_curves(gather, velocity):
    """Half-offset and t of each spike after residual NMO."""
    h = gather.axes[1].values
    return [(h, np.sqrt(t**2 + moveout(h, RESIDUAL_V0, velocity))) for t in PULSE_TIMES]


def dmo_curve(image, velocity):
    """x and t of a spike after inverse residual NMO, inverse DMO, residual NMO and DMO.

    DMO keeps the slope of log t, and residual NMO that of t². So each point y of the inverse DMO
    curve fixes the distance by which DMO then moves it.
    """
    h = image.axes[1].o
    shift = moveout(h, RESIDUAL_V0, velocity)
    y = h * np.linspace(-0.95, 0.95, 4000)
    before = (PULSE_TIME**2 - shift) / (1 - (y / h) ** 2)
    after = before + shift
    slope = y / (h**2 - y**2) * before / after
    move = -2 * slope * h**2 / (1 + np.sqrt(1 + (2 * slope * h) ** 2))
    recorded = np.maximum(before, after) < image.axes[0].last ** 2
    return (PULSE_X + y + move)[recorded], np.sqrt(after * (1 - (move / h) ** 2))[recorded]


def window(grid, t, x):
    """The samples between two times and two positions."""
    time, midpoint = grid.axes[0].values, grid.axes[-1].values
    inside = (x[0] <= midpoint) & (midpoint <= x[1])
    return grid.data[inside][..., (t[0] <= time) & (time <= t[1])]


def correlation(a, b):
    a, b = np.asarray(a, float).ravel(), np.asarray(b, float).ravel()
    return a @ b / np.sqrt((a @ a) * (b @ b))


def error(found, expected):
    """The size of the difference, in percent. No scale is fitted."""
    found, expected = np.squeeze(found), np.squeeze(expected)
    return 100 * np.linalg.norm(found - expected) / np.linalg.norm(expected)


def error_ratio(first, second, expected):
    return error(first, expected) / error(second, expected)


def energy_where_aliased(spectrum, velocity):
    """The share where the filter's phase turns by more than π from one frequency to the next."""
    omega, k = spectrum.axes[0].values, spectrum.axes[1].values[:, None]
    aliased = (k * velocity) ** 2 * spectrum.axes[0].d > 16 * np.pi * omega**2
    return 100 * (spectrum.data[aliased] ** 2).sum() / (spectrum.data**2).sum()


def near_curves(image, curves, samples, traces):
    """Which samples of a one-offset image lie within so many samples and traces of a curve."""
    time, _, midpoint = image.axes
    near = np.zeros((midpoint.n, time.n), bool)
    for x, t in curves:
        for i, j in np.unique(np.rint([midpoint.index(x), time.index(t)]).astype(int), axis=1).T:
            rows = slice(max(i - traces, 0), max(i + traces + 1, 0))
            near[rows, max(j - samples, 0) : j + samples + 1] = True
    return near


def on_continuation_curves(image, velocity):
    energy = image.data[:, 0] ** 2
    near = near_curves(image, continuation_curves(image, velocity), 8, 1)
    return 100 * energy[near].sum() / energy.sum()


def on_dmo_curve(image, spike, velocity):
    energy = image.data[:, 0] ** 2 * ~near_curves(
        spike, [np.array([[PULSE_X], [PULSE_TIME]])], 8, 3
    )
    return 100 * energy[near_curves(image, [dmo_curve(image, velocity)], 4, 3)].sum() / energy.sum()


def nmo_misfit(gather, velocity):
    """The largest distance, in samples, from a curve to the highest sample around it."""
    misfits = []
    for _, t in nmo_curves(gather, velocity):
        distance = abs(np.arange(gather.axes[0].n) - gather.axes[0].index(t)[:, None])
        peak = np.where(distance < 20, gather.data, 0).argmax(axis=1)
        misfits.append(distance[np.arange(t.size), peak].max())
    return max(misfits)


def pick_error(picks, truth):
    """The median over the whole section, in percent."""
    return 100 * np.median(abs(picks.data / truth - 1))


def field_pick_error(picks, truth, model):
    """The median over the samples where the model has a reflector."""
    live = abs(model.data) > 0.1 * abs(model.data).max()
    return 100 * np.median(abs(picks.data / truth.data - 1)[live])


def deep_semblance_ratio(first, second):
    """The ratio of the mean semblances at the true velocity, under the unconformity."""
    first, second = (window(s.at(1, 1.5), (0.4, 0.8), (0.2, 1.4)) for s in (first, second))
    return first.mean() / second.mean()


def plane_pick_error(picks):
    """The median error along each plane within 0.2 km of PLANE_X; the largest of the three."""
    errors = []
    for dip, depth in PLANE_DEPTHS.items():
        x = PLANE_X + np.linspace(-0.2, 0.2, 21)
        t = depth + (x - PLANE_X) * np.tan(np.radians(dip))
        found = [picks.at(1, at).at(0, time).data for at, time in zip(x, t, strict=True)]
        errors.append(100 * np.median(abs(np.array(found) / 2 - 1)))
    return max(errors)


def plane_correlation(scan, direct):
    box = (0.3, 1.5), (PLANE_X - 0.3, PLANE_X + 0.3)
    return correlation(window(scan.at(1, 2.0), *box), window(direct, *box))


def roughness_ratio(first, second):
    return np.linalg.norm(np.diff(first.data)) / np.linalg.norm(np.diff(second.data))


def offset_correlation(first, second):
    return correlation(first.at(1, OFFSET), second.at(1, OFFSET))


def scan_correlation(first, second, velocity):
    return correlation(first.at(1, velocity), second.at(1, velocity))


def radar_error(picks):
    return 100 * abs(np.median(window(picks, **RADAR_BOX)) / RADAR_VELOCITY - 1)

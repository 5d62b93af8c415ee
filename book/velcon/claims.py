"""Measures for the claims, and the curves of theory that the figures share with them."""

import numpy as np

import imagewave as iw

# The paper gives pictures and no numbers. Two images are ALIKE when the one explains 96% of the
# other's energy, and a gain is NOTICEABLE from a twentieth on.
ALIKE, NOTICEABLE = 0.98, 0.05

# Zeros after the model and on each side of it, in samples.
PAD_T, PAD_X = 125, 60
# Of the paper's scheme. Four times as many change its error in figure 6 by under a hundredth of it.
STEPS = 256

# The panel of figure 11; and the parts of the sigmoid above and under its unconformity.
PANEL_X, SHALLOW_T, DEEP_T, DEEP_X = 1.0, (0.1, 0.3), (0.4, 0.8), (0.2, 1.4)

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

TWIN_DEPTHS = 0.5, 1.5
TWINS = "planes=" + ",".join(f"{PLANE_X},{z},30" for z in TWIN_DEPTHS)

# The salt line: the half-offset of figure 13, in the middle of the spread; the panel of figure 10;
# and the step of the scan.
OFFSET, SALT_X, SALT_STEP = 0.4, 2.2, 0.025
# Model-labelled with the answer known, so no verdict uses it. It starts around water velocity.
FAIRWAY = {"vmin": 1.25, "vmax": 1.75, "gradient": 0.25}
# A velocity off by the fraction δ leaves the moveout 4h²δ/(v²t). At h = 0.8 km, v = 1.75 km/s and
# t = 1 s, half a period at 12 Hz is δ = 5%.
USABLE_ERROR = 5

# Model-labelled peaks of the North Sea gather's semblance: time in s, and velocity in m/s.
ELF_PEAKS = {0.36: 1760, 0.56: 1900, 0.85: 2100, 1.13: 2300, 1.40: 2440}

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


def unpadded(grid):
    """The part of a padded section that holds the model."""
    section = grid.at(1, grid.axes[1].o) if len(grid.axes) == 3 else grid
    time, x = section.axes
    section = iw.window(section, 0, high=time.values[-PAD_T - 1])
    return iw.window(section, 1, low=x.values[PAD_X], high=x.values[-PAD_X - 1])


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


def scan_correlation(first, second, velocity):
    return correlation(first.at(1, velocity), second.at(1, velocity))


def radar_error(picks):
    return 100 * abs(np.median(window(picks, **RADAR_BOX)) / RADAR_VELOCITY - 1)


def spectrum_error_ratio(first, second, third, expected):
    """The error of the first spectrum over the smaller of the other two."""
    return error(first, expected) / min(error(second, expected), error(third, expected))


def largest_growth(start, *steps):
    """Of Σ t P², which the equation conserves."""
    start, *steps = ((grid.axes[0].values * grid.data**2).sum() for grid in (start, *steps))
    return np.max(steps) / start


def peak_time(trace, near):
    """The time of the highest point within a tenth of a second, between samples."""
    time = trace.axes[0]
    i = np.where(abs(time.values - near) < 0.1, trace.data, 0).argmax()
    a, b, c = trace.data[i - 1 : i + 2]
    return time.values[i] + time.d * (a - c) / (2 * (a - 2 * b + c))


def misplacement(continued, direct, depth):
    """In milliseconds, of the plane that lies at this depth under PLANE_X."""
    traces = (grid.at(2, PLANE_X).at(1, grid.axes[1].o) for grid in (continued, direct))
    found, expected = (peak_time(trace, near=depth) for trace in traces)
    return 1000 * abs(found - expected)


def misplacement_ratio(continued, direct):
    shallow, deep = (misplacement(continued, direct, depth) for depth in TWIN_DEPTHS)
    return deep / shallow


def deep_semblance_ratio(first, second, x=DEEP_X):
    """The ratio of the mean semblances at the true velocity, under the unconformity."""
    first, second = (window(s.at(1, 1.5), DEEP_T, x) for s in (first, second))
    return first.mean() / second.mean()


def panel_semblance_ratio(first, second):
    half = first.axes[2].d / 2
    return deep_semblance_ratio(first, second, (PANEL_X - half, PANEL_X + half))


def shallow_peak_misfit(*scans):
    """The median distance of the largest semblance from 1.5 km/s, in steps; the worst scan's."""
    panels = (window(scan, SHALLOW_T, (PANEL_X - 1e-3, PANEL_X + 1e-3))[0] for scan in scans)
    truth = scans[0].axes[1].index(1.5)
    return round(max(np.median(abs(panel.argmax(axis=0) - truth)) for panel in panels), 3)


def true_slice_correlation(scan, expected):
    return correlation(scan.at(1, 1.5), expected)


def correlation_ratio(first, second, expected):
    return correlation(first, expected) / correlation(second, expected)


def roughness_ratio(first, second, axis=-1):
    """Of the change from sample to sample: in time, or with axis=0 along the line."""
    first, second = (np.linalg.norm(np.diff(grid.data, axis=axis)) for grid in (first, second))
    return first / second


def offset_correlation(first, second, offset=OFFSET):
    return correlation(first.at(1, offset), second.at(1, offset))


def jumps(picks):
    """The share of neighbouring samples, in percent, that are over 1.5 steps of the scan apart."""
    changes = np.concatenate([np.diff(picks.data, axis=axis).ravel() for axis in (0, 1)])
    return 100 * np.mean(abs(changes) > 1.5 * SALT_STEP)


def top_of_salt(interval):
    """Its vertical time under each trace. Nothing in the model is as fast as the salt."""
    return interval.axes[0].values[(interval.data > 0.99 * interval.data.max()).argmax(axis=1)]


def error_above_salt(picks, truth, interval, start=0.0):
    """The rms over every sample from the time ``start`` to the salt, in percent."""
    time = picks.axes[0].values
    above = (start <= time) & (time < top_of_salt(interval)[:, None])
    return 100 * np.sqrt(np.mean((picks.data / truth.data - 1)[above] ** 2))


def fairway_edges(time):
    return [FAIRWAY[edge] + FAIRWAY["gradient"] * time.values for edge in ("vmin", "vmax")]


def fairway_error(truth, interval):
    """The error of a pick that ignores the data and follows the middle of the fairway."""
    middle = np.mean(fairway_edges(truth.axes[0]), axis=0) + 0 * truth.data
    return error_above_salt(truth.with_data(middle), truth, interval)


def salt_edge_gain(image, start, interval):
    """The ratio of the two images' means along the true top of the salt."""
    top, time = top_of_salt(interval), image.axes[0].values
    image, start = (
        np.mean([np.interp(t, time, trace) for t, trace in zip(top, grid.data, strict=True)])
        for grid in (image, start)
    )
    return image / start


def elf_misfit(picks):
    """The largest distance from a labelled peak, in percent."""
    return 100 * max(abs(picks.at(0, t).data.item() / v - 1) for t, v in ELF_PEAKS.items())

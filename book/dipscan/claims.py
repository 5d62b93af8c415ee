"""The true model, and measures of the results against it."""

import numpy as np

import imagewave as iw

VELOCITY, V0, DIP = 2.0, 3.5, 15.0
GAMMA = V0 / VELOCITY
DEPTHS = 1.2, 0.5
CORNERS = 1.7, 1.7 + (DEPTHS[0] - DEPTHS[1]) / np.tan(np.radians(DIP))
ROUNDING = 0.5
GATHER = 3.5


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def on_ramp(x):
    """Where the reflector is straight and dips."""
    return (x > CORNERS[0] + ROUNDING / 2) & (x < CORNERS[1] - ROUNDING / 2)


def on_level(x):
    return (x < CORNERS[0] - ROUNDING / 2) | (x > CORNERS[1] + ROUNDING / 2)


def ramp_error(path):
    picks = table(path)
    return 100 * (np.median(picks["gamma"][on_ramp(picks["x"])]) / GAMMA - 1)


def level_error(path):
    picks = table(path)
    return 100 * np.median(abs(picks["gamma"][on_level(picks["x"])] / GAMMA - 1))


def ramp_dip(path):
    picks = table(path)
    return np.nanmedian(picks["dip"][on_ramp(picks["x"])])


def level_dip(path):
    picks = table(path)
    return np.nanmedian(picks["dip"][on_level(picks["x"])])


def share_picked(*paths):
    return min(100 * table(path).size / 281 for path in paths)


def true_curve(gather, moveout):
    t0 = 2 * np.interp(GATHER, CORNERS, DEPTHS) / VELOCITY
    return iw.residual_moveout(t0, gather.axes[1].values, V0, GAMMA, DIP, moveout=moveout)


def misfit(gather, moveout):
    """The rms distance in ms from the event's peak, to half-offsets of 1.5 km."""
    time, offset = gather.axes
    lag = time.values[gather.data.argmax(axis=1)] - true_curve(gather, moveout)
    return 1000 * np.sqrt(np.mean(lag[offset.values <= 1.5] ** 2))


def exact_misfit(gather):
    return misfit(gather, "exact")


def series_misfit(gather):
    return misfit(gather, "taylor") / misfit(gather, "flat")


def velocity_error(velocity):
    return 100 * (velocity.data[:, 0] / VELOCITY - 1)


def worst_velocity(velocity):
    return abs(velocity_error(velocity)).max()


def error_ratio(ours, other):
    ramp = on_ramp(ours.axes[1].values)
    return abs(velocity_error(ours)[ramp]).mean() / abs(velocity_error(other)[ramp]).mean()


def ramp_likeness(image, model):
    ramp = on_ramp(image.axes[1].values)
    return np.corrcoef(image.data[ramp].ravel(), model.data[ramp, : image.axes[0].n].ravel())[0, 1]


def worst_ratio(path):
    rows = table(path)
    return 100 * abs(rows["exact_gamma"] / rows["gamma"] - 1).max()


def worst_dip(path):
    rows = table(path)
    return abs(rows["exact_dip"] - rows["dip"])[(rows["gamma"] != 1) & (rows["dip"] > 0)].max()


def dips_at_one(path):
    rows = table(path)
    return np.isfinite(rows["exact_dip"][rows["gamma"] == 1]).sum()

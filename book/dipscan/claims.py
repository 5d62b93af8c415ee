"""The true model, and measures of the results against it."""

import numpy as np

import imagewave as iw

VELOCITY, BELOW, V0, DIP = 2.0, 3.0, 3.5, 15.0
GAMMA = V0 / VELOCITY
DEPTHS = 1.2, 0.5
CORNERS = 1.7, 1.7 + (DEPTHS[0] - DEPTHS[1]) / np.tan(np.radians(DIP))
ROUNDING = 0.5
GATHER = 3.5
FREQUENCY, LONGEST = 15, 3.0

# The paper's two analyses, for dips under 45° as it assumes, and ours at its default settings.
PAPER = {"search": "samples", "dip_max": 45}
OPTIONS = {
    "flat": {"moveout": "flat", **PAPER},
    "taylor": {"moveout": "taylor", **PAPER},
    "exact": {},
}

# The paper judges by eye, so its words need bounds. Events a quarter of a period apart still add.
QUARTER_PERIOD = round(1000 / FREQUENCY / 4, 1)  # ms
# The error of γ, in percent, that moves the event by that much at the longest offset.
ACCURATE = round(100 * QUARTER_PERIOD / (1000 * 2 * LONGEST / VELOCITY), 2)
NEAR_DIP = DIP / 5
HALF_POWER = 0.707


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def on_ramp(x):
    """Where the reflector is straight and dips."""
    return (x > CORNERS[0] + ROUNDING / 2) & (x < CORNERS[1] - ROUNDING / 2)


def on_deep(x):
    return x < CORNERS[0] - ROUNDING / 2


def on_shallow(x):
    return x > CORNERS[1] + ROUNDING / 2


# Each is judged alone, or the longer would outvote the other.
LEVELS = on_deep, on_shallow


def picked(path, column, where=on_ramp):
    picks = table(path)
    return picks[column][where(picks["x"])]


def ratio_of(measure):
    """A measure of two sources: that of the first over that of the second."""
    return lambda first, second: measure(first) / measure(second)


def gamma_errors(path, where=on_ramp):
    return 100 * (picked(path, "gamma", where) / GAMMA - 1)


def ramp_bias(path):
    return np.median(gamma_errors(path))


def ramp_error(path):
    return rms(gamma_errors(path))


def median_error(path, where=on_ramp):
    return np.median(abs(gamma_errors(path, where)))


def level_error(path):
    return max(median_error(path, where) for where in LEVELS)


def fluctuation(path):
    return rms(np.diff(gamma_errors(path)))


def ramp_coherence(path):
    return np.median(picked(path, "coherence"))


def ramp_dip(path):
    return np.nanmedian(picked(path, "dip"))


def level_dip(path):
    return max(np.nanmedian(picked(path, "dip", where)) for where in LEVELS)


def share_picked(path, section):
    return 100 * picked(path, "x").size / on_ramp(section.axes[1].values).sum()


def peak_times(traces):
    """The time of each trace's peak, between samples by a parabola."""
    time, data = traces.axes[0], traces.data.reshape(-1, traces.axes[0].n)
    peak = data.argmax(axis=1)
    a, b, c = (data[np.arange(len(data)), peak + k] for k in (-1, 0, 1))
    return time.o + time.d * (peak + (c - a) / (4 * b - 2 * (a + c)))


def true_curve(gather, moveout):
    t0 = 2 * np.interp(GATHER, CORNERS, DEPTHS) / VELOCITY
    return iw.residual_moveout(t0, gather.axes[1].values, V0, GAMMA, DIP, moveout=moveout)


def misfit(moveout, gather):
    """The rms distance in ms from the event's peak, over all offsets."""
    return 1000 * rms(peak_times(gather) - true_curve(gather, moveout))


def series_misfit(gather):
    return misfit("taylor", gather) / misfit("flat", gather)


def velocity_error(velocity):
    return 100 * (velocity.data[:, 0] / VELOCITY - 1)


def ramp_velocity(velocity):
    return rms(velocity_error(velocity)[on_ramp(velocity.axes[1].values)])


def strength(image, best, where=on_ramp):
    """The mean height of the stacked reflector, over that which the true velocity gives."""
    return np.mean((image.data.max(axis=1) / best.data.max(axis=1))[where(best.axes[1].values)])


def strength_of(number, *stacks):
    """The stacks are those of one velocity, followed by as many of the true one."""
    return strength(stacks[number], stacks[len(stacks) // 2 + number])


def level_strength(image, best):
    return min(strength(image, best, where) for where in LEVELS)


def stronger(image, other, best):
    return strength(image, best) / strength(other, best)


def separation(first, second):
    """The largest distance in ms between the events of two gathers."""
    return 1000 * abs(peak_times(first) - peak_times(second)).max()


def dip_effect(near_dipping, near_level, far_dipping, far_level):
    return separation(near_dipping, near_level) / separation(far_dipping, far_level)


def zero_offset_shift(dipping, level):
    return 1000 * (peak_times(dipping)[0] - peak_times(level)[0])


def error_at(dip, errors):
    return float(errors.at(0, dip).data)


def order(errors):
    """The power of tan(dip) with which the series' error grows from 4° to 8°."""
    slopes = np.tan(np.radians([4, 8]))
    return np.log(error_at(8, errors) / error_at(4, errors)) / np.log(slopes[1] / slopes[0])


def worst_ratio(path):
    rows = table(path)
    return 100 * abs(rows["exact_gamma"] / rows["gamma"] - 1).max()


def worst_dip(path):
    rows = table(path)
    return abs(rows["exact_dip"] - rows["dip"])[(rows["gamma"] != 1) & (rows["dip"] > 0)].max()


def dips_at_one(path):
    rows = table(path)
    return np.isfinite(rows["exact_dip"][rows["gamma"] == 1]).sum()

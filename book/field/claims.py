"""Measures of the velocity and the image, against the truth or the semblance peaks."""

import numpy as np

# Model-labelled semblance peaks (s, ft/s) of 11 midpoints around CENTRE, without statics.
CENTRE = 3520
PEAKS = np.array(
    [
        (0.52, 5625),
        (0.68, 6075),
        (0.93, 6825),
        (1.19, 7200),
        (1.34, 7875),
        (1.96, 8625),
        (2.11, 8850),
    ]
)


def _middle(horizons):
    """Positions and times on the reflectors, without a fifth of the line at each end."""
    line = horizons.axes[0]
    inner = range(line.n // 5, line.n - line.n // 5)
    return [(line.values[k], t) for k in inner for t in horizons.data[:, k]]


def velocity_error(found, true, horizons):
    ratios = [
        found.at(1, x).at(0, t).data / true.at(1, x).at(0, t).data for x, t in _middle(horizons)
    ]
    return 100 * np.median(abs(np.array(ratios) - 1))


def time_error(image, horizons, frequency):
    times, errors = image.axes[0].values, []
    for x, t in _middle(horizons):
        near = abs(times - t) < 1 / frequency
        errors.append(times[near][abs(image.at(1, x).data[near]).argmax()] - t)
    return frequency * np.median(np.abs(errors))


def _contrast(section, horizons):
    """The rms amplitude on the reflectors, over that halfway between them."""
    between = horizons.with_data(horizons.data - np.gradient(horizons.data, axis=0) / 2)
    on, off = ([section.at(1, x).at(0, t).data for x, t in _middle(a)] for a in (horizons, between))
    return np.linalg.norm(on) / np.linalg.norm(off)


def contrast_gain(image, stack, horizons):
    return _contrast(image, horizons) / _contrast(stack, horizons)


def _peak_differences(velocity):
    return [100 * abs(velocity.at(1, CENTRE).at(0, t).data / v - 1) for t, v in PEAKS]


def peak_difference(velocity):
    return max(_peak_differences(velocity))


def worst_peak_time(velocity):
    return PEAKS[np.argmax(_peak_differences(velocity)), 0]


def relative_uncertainty(velocity, uncertainty, time):
    value, error = (grid.at(1, CENTRE).at(0, time).data for grid in (velocity, uncertainty))
    return 100 * error / value


def level_spread(velocity):
    along = velocity.at(0, 2.05)
    values = along.data[(along.axes[0].values >= 1000) & (along.axes[0].values <= 6000)]
    return 100 * np.ptp(values) / np.mean(values)


def steep_share(image, velocity):
    time, line = image.axes
    deep = image.data[:, time.values > 0.7]
    power = abs(np.fft.rfft2(deep * np.hanning(line.n + 2)[1:-1, None] ** 0.25)) ** 2
    wavenumber = abs(np.fft.fftfreq(line.n, line.d))[:, None]
    vertical = 2 * np.fft.rfftfreq(deep.shape[1], time.d) / np.median(velocity.data)
    return 100 * power[wavenumber > np.tan(np.radians(15)) * vertical].sum() / power.sum()

"""The measures behind the claims. README.md says what each one means."""

import numpy as np
from scipy.signal import hilbert


def _rms(values):
    return float(np.sqrt(np.mean(np.square(values, dtype=float))))


def likeness(fast, true, slow):
    middle = np.s_[40:-40]
    reference = true.data[middle].ravel()
    return min(np.corrcoef(image.data[middle].ravel(), reference)[0, 1] for image in (fast, slow))


def stray_energy(fast, true, slow):
    """Energy more than 5 samples from the true image's peak on each trace, as a ratio."""
    clear = abs(np.arange(true.axes[0].n) - abs(true.data).argmax(axis=1)[:, None]) > 5
    shares = [(_rms(image.data[clear]) / _rms(image.data)) ** 2 for image in (fast, true, slow)]
    return min(shares[0], shares[2]) / shares[1]


def worst_pick(*tables):
    errors = []
    for table in tables:
        x, z, rho, _ = np.loadtxt(table, delimiter=",", skiprows=1, ndmin=2).T
        errors.append(abs(rho[np.hypot(x - 2000, z - 810).argmin()] - 0.9))
    return max(errors)


def change_above(change):
    """The mean change of slowness, in percent, on the vertical above the main diffractor."""
    return 100 * 1800 * float(change.at(1, 2000).data[change.axes[0].values < 810].mean())


def _ratio(true, start, found, region):
    before, after = (_rms((model / true - 1)[region]) for model in (start, found))
    return after / before


def error_ratio(true, start, found, mask):
    return _ratio(true.data, start.data, found.data, mask.data > 0)


def step_error_ratio(true, start, change, mask):
    return _ratio(true.data, start.data, 1 / (1 / start.data + change.data), mask.data > 0)


def lit_error_ratio(true, start, found, reflectivity):
    """Over the rectangle that holds the diffractors, continued up to the surface."""
    x, z = np.nonzero(abs(reflectivity.data) > 1.5)
    return _ratio(true.data, start.data, found.data, np.s_[x.min() : x.max(), : z.max()])


def moveout(gathers):
    """The median depth shift from 3° to 21°, by cross-correlation around the top of the salt."""
    depth, _, line = gathers.axes
    window = np.interp(depth.values, [700, 800, 1150, 1250], [0, 1, 1, 0])
    covered = (line.values > 600) & (line.values < line.last - 600)
    near, far = (np.fft.rfft(gathers.at(1, angle).data[covered] * window) for angle in (3, 21))
    fine = 16 * depth.n
    lags = np.fft.irfft(far * near.conj(), fine).argmax(axis=1)
    return float(np.median(np.minimum(lags, fine - lags))) * depth.d / 16


def moveout_ratio(before, after):
    return moveout(after) / moveout(before)


def sand_error(found):
    """The worst error, in percent, at x = 17 to 22 m and down to 1.8 m (22 ns)."""
    depth, line = found.axes
    box = found.data[np.ix_((line.values >= 17) & (line.values <= 22), depth.values <= 1.8)]
    return 100 * float(abs(box / 0.165 - 1).max())


def brightening(reflectivity, before, after):
    """The gain in the share of the envelope's power that lies on the true diffractors."""

    def share(image):
        power = abs(hilbert(image.data)) ** 2
        return power[abs(reflectivity.data) > 1.5].sum() / power.sum()

    return share(after) / share(before)

"""The measures behind the claims. paper.md says what each one means."""

import numpy as np
from scipy import ndimage
from scipy.signal import hilbert
from steps import picks

# The simple models: the migration's velocity, where it puts the main diffractor, and the truth.
SLOW, APEX, RHO = 1800, (2000, 810), 0.9
# The salt: the part of the line that is well lit, a depth above all salt, and the canyons' axes.
LIT, ABOVE_SALT, CANYONS = (300, 3300), 750, (1050, 2550)
# Wavelengths of the images, v / 2f: 2000 m/s at 20 Hz, and 0.16 m/ns at 0.35 GHz.
SALT_WAVELENGTH, RADAR_WAVELENGTH = 50, 0.23
# Bitri and Grandjean (1998), in m/ns.
SAND = 0.165


def _rms(values):
    return float(np.sqrt(np.mean(np.square(values, dtype=float))))


def _envelope(image):
    return abs(hilbert(image.data))


def _between(axis, low, high):
    return (axis.values >= low) & (axis.values <= high)


def ratio_of(measure):
    """The measure of the last source over that of the one before. Both get the other sources."""

    def ratio(*sources):
        *shared, before, after = sources
        return measure(*shared, after) / measure(*shared, before)

    return ratio


def of(measure, *which):
    """A measure of only some of a row's sources."""

    def chosen(*sources):
        return measure(*(sources[index] for index in which))

    return chosen


def sharpness(image):
    """The varimax norm of the envelope, which needs no knowledge of the truth."""
    power = _envelope(image).astype(float) ** 2
    return np.mean(power**2) / np.mean(power) ** 2


def lead_in_sharpness(chosen, *others):
    return sharpness(chosen) / max(map(sharpness, others))


# Reflectors and simple models.


def unlikeness(fast, true, slow):
    """The larger rms difference from the right image, in percent, 40 traces from the ends."""
    right = true.data[40:-40]
    return max(100 * _rms(image.data[40:-40] - right) / _rms(right) for image in (fast, slow))


def stray_energy(fast, true, slow):
    """Energy more than 5 samples from the true image's peak on each trace, as a ratio."""
    clear = abs(np.arange(true.axes[0].n) - abs(true.data).argmax(axis=1)[:, None]) > 5
    shares = [(_rms(image.data[clear]) / _rms(image.data)) ** 2 for image in (fast, true, slow)]
    return min(shares[0], shares[2]) / shares[1]


def worst_pick(*tables):
    return max(abs(picks(table)[2] - RHO).max() for table in tables)


def quadrature(*pairs):
    """The least correlation of ΔR with its image turned by π/2. The images come first."""
    images, perturbations = pairs[: len(pairs) // 2], pairs[len(pairs) // 2 :]
    return min(
        abs(np.corrcoef(hilbert(image.data).imag.ravel(), wanted.data.ravel())[0, 1])
        for image, wanted in zip(images, perturbations, strict=True)
    )


def _ray_means(change):
    """The mean change of slowness, in percent, on rays from the main diffractor, out to 45°."""
    depth, line = change.axes
    z = np.arange(depth.d / 2, APEX[1], depth.d)
    x = APEX[0] + np.outer(np.tan(np.radians(np.arange(-45, 46, 5))), APEX[1] - z)
    places = np.broadcast_arrays(line.index(x), depth.index(z))
    return 100 * SLOW * ndimage.map_coordinates(change.data, places, order=1).mean(axis=1)


def ray_error(*changes):
    return max(abs(_ray_means(change) - 100 * (RHO - 1)).max() for change in changes)


def concentration(*changes):
    """The least ratio of the rms Δs in the main diffractor's 45° cone to that under all events."""
    depth, line = changes[0].axes
    cone = abs(line.values[:, None] - APEX[0]) < APEX[1] - depth.values
    return min(_rms(each.data[cone]) / _rms(each.data[:, depth.values > 1100]) for each in changes)


def noise_effect(clean, noisy):
    return _rms(_ray_means(noisy) - _ray_means(clean))


def robustness(*changes):
    """The larger effect of noise with neighbours, over that without. Clean results come first."""
    alone, *others = map(noise_effect, changes[:3], changes[3:])
    return max(others) / alone


# The salt.


def overburden_error(true, mask, found):
    return 100 * _rms((found.data / true.data - 1)[mask.data > 0])


def salt_concentration(overburden, water, change):
    """The rms Δs above the salt over that within it."""
    above = overburden.data > 0
    return _rms(change.data[above]) / _rms(change.data[~above & (water.data == 0)])


def _top(image):
    """The depths below ABOVE_SALT, and the envelope there on the lit traces."""
    depth, line = image.axes
    deep = depth.values > ABOVE_SALT
    return depth.values[deep], _envelope(image)[np.ix_(_between(line, *LIT), deep)]


def off_top(image):
    """The mean share of a trace's energy that lies over a wavelength from its peak, in percent."""
    z, envelope = _top(image)
    far = abs(z - z[envelope.argmax(axis=1), None]) > SALT_WAVELENGTH
    return 100 * np.mean((far * envelope**2).sum(axis=1) / (envelope**2).sum(axis=1))


def focused_share(best, before, after):
    """How much of the energy off the top, beyond that of the ``best`` image, has been removed."""
    return 100 * (off_top(before) - off_top(after)) / (off_top(before) - off_top(best))


def top_error(model, image):
    """The median distance of each trace's peak from the top of the salt."""
    z, envelope = _top(image)
    depth, line = model.axes
    top = depth.values[(model.data > 3000).argmax(axis=1)] - depth.d / 2
    return float(np.median(abs(z[envelope.argmax(axis=1)] - top[_between(line, *LIT)])))


def true_ratios(true, start, x, z):
    """The start's rms velocity over the truth's, down to the time of each pick."""
    depth, line = start.axes
    ratios = []
    for trace, level in zip(np.rint(line.index(x)).astype(int), z, strict=True):
        models = start.data[trace], true.data[trace]
        time = np.interp(level, depth.values, np.cumsum(1 / models[0]))
        old, new = (np.interp(time, np.cumsum(1 / v), np.cumsum(v)) for v in models)
        ratios.append(np.sqrt(old / new))
    return np.array(ratios)


def least_ratio(table):
    return picks(table)[2].min()


def greatest_ratio(table):
    return picks(table)[2].max()


def pick_correlation(true, start, table):
    x, z, rho, _ = picks(table)
    return np.corrcoef(rho, true_ratios(true, start, x, z))[0, 1]


def pick_error(true, start, table):
    x, z, rho, _ = picks(table)
    return _rms(rho - true_ratios(true, start, x, z))


def identity_error(image, scan):
    return 100 * _rms(scan.at(1, 1.0).data - image.data) / _rms(image.data)


def moveout(gathers):
    """The median depth shift from 3° to 21°, by cross-correlation around the top of the salt."""
    depth, _, line = gathers.axes
    window = np.interp(depth.values, [700, 800, 1150, 1250], [0, 1, 1, 0])
    covered = _between(line, 600, line.last - 600)
    near, far = (np.fft.rfft(gathers.at(1, angle).data[covered] * window) for angle in (3, 21))
    fine = 128 * depth.n
    lags = np.fft.irfft(far * near.conj(), fine).argmax(axis=1)
    return float(np.median(np.minimum(lags, fine - lags))) * depth.d / 128


def complexity(gathers):
    """The share of a canyon's gather that no single moveout in tan² θ explains: the mean, in %."""
    depth, angle, _ = gathers.axes
    bends = np.arange(-400, 400, 2.0)[:, None] * np.tan(np.radians(angle.values)) ** 2
    shifts = np.exp(2j * np.pi * bends[..., None] * np.fft.rfftfreq(2 * depth.n, depth.d))
    shares = []
    for x in CANYONS:
        spectra = np.fft.rfft(gathers.at(2, x).data * (depth.values > ABOVE_SALT), 2 * depth.n)
        stacks = (abs((shifts * spectra).sum(axis=1)) ** 2).sum(axis=1)
        shares.append(1 - stacks.max() / angle.n / (abs(spectra) ** 2).sum())
    return 100 * np.mean(shares)


def foot(image):
    """The peak within a wavelength of a canyon's axis, over the median peak of the salt's top."""
    image = image.at(1, 0) if len(image.axes) == 3 else image
    peaks, x = _top(image)[1].max(axis=1), image.axes[1].values[_between(image.axes[1], *LIT)]
    feet = [peaks[abs(x - canyon) <= SALT_WAVELENGTH].max() for canyon in CANYONS]
    return np.mean(feet) / np.median(peaks)


# Radar lines, and the models of our extension.


def _lit(reflectivity):
    """The rectangle that holds the diffractors, continued up to the surface."""
    x, z = np.nonzero(abs(reflectivity.data) > 1.5)
    return np.s_[x.min() : x.max(), : z.max()]


def _lit_ratio(true, reflectivity, found):
    lit = _lit(reflectivity)
    return np.broadcast_to(found.data, (true.axes[1].n, found.axes[0].n))[lit] / true.data[lit]


def lit_error(true, reflectivity, found):
    return 100 * _rms(_lit_ratio(true, reflectivity, found) - 1)


def lateral_error(true, reflectivity, found):
    """The standard deviation along the line of the error's mean over depth, in percent."""
    return 100 * np.log(_lit_ratio(true, reflectivity, found)).mean(axis=1).std()


def _imaged(true, velocity, traces, levels):
    """The samples at which ``velocity`` puts the vertical times of the truth's ``levels``."""
    times = np.cumsum(1 / true.data, axis=1)[traces, levels]
    clocks = np.cumsum(1 / np.broadcast_to(velocity.data, (true.axes[1].n, velocity.axes[0].n)), 1)
    samples = np.arange(clocks.shape[1])
    return np.array([np.interp(t, clocks[i], samples) for i, t in zip(traces, times, strict=True)])


def collapsed(true, stones, best, velocity, image):
    """The share of diffractors that reach half of their peak power in the ``best`` image."""
    size = abs(stones.data)
    traces, levels = np.nonzero((size == ndimage.maximum_filter(size, 3)) & (size > 1.5))
    window = [2 * round(RADAR_WAVELENGTH / axis.d) + 1 for axis in image.axes[::-1]]
    full, found = (ndimage.maximum_filter(_envelope(each), window) ** 2 for each in (best, image))
    moved = np.rint(_imaged(true, velocity, traces, levels)).astype(int)
    return 100 * np.mean(found[traces, moved] > full[traces, levels] / 2)


def _bed(true, bed, velocity):
    traces = np.flatnonzero(_between(bed.axes[1], 1, bed.axes[1].last - 1))
    return traces, _imaged(true, velocity, traces, bed.data[traces].argmax(axis=1))


def continuity(true, bed, velocity, image):
    """The correlation of the analytic image at places a wavelength apart on the reflector."""
    signal = ndimage.map_coordinates(hilbert(image.data), _bed(true, bed, velocity))
    lag = round(RADAR_WAVELENGTH / image.axes[1].d)
    return np.vdot(signal[lag:], signal[:-lag]).real / np.vdot(signal, signal).real


def continuity_gain(true, bed, *stages):
    return continuity(true, bed, *stages[2:]) - continuity(true, bed, *stages[:2])


def reflector_depth(image):
    """The median depth of each trace's strongest event."""
    return float(np.median(image.axes[0].values[_envelope(image).argmax(axis=1)]))


def mean_velocity(reflectivity, found):
    return float(found.data[_lit(reflectivity)].mean())


def _sand(found):
    """The velocity at x = 17 to 22 m and down to 1.8 m (22 ns), over the sand's, less 1."""
    values = found.data[..., found.axes[0].values <= 1.8]
    return (values[_between(found.axes[1], 17, 22)] if values.ndim == 2 else values) / SAND - 1


def sand_error(found):
    return 100 * _rms(_sand(found))


def worst_sand_error(found):
    return 100 * float(abs(_sand(found)).max())


def brightness(reflectivity, image):
    """The share of the envelope's power that lies on the true diffractors."""
    power = _envelope(image) ** 2
    return power[abs(reflectivity.data) > 1.5].sum() / power.sum()

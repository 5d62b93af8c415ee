"""The common-offset section behind a depth image, and a scan of it for diffractions.

In the image, a diffraction may be a hyperbola, an ellipse, a curve with cusps or a point. In the
data it is always one smooth curve, so the search undoes the migration first.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from imagewave.compute._kernel import kernel
from imagewave.compute._plan import require_memory
from imagewave.core._grid import Axis, Grid
from imagewave.methods.diffractions._kinematics import Point
from imagewave.processing._interpolation import sinc_matrix
from imagewave.processing._signal import dominant_period, power_spectrum, smooth
from imagewave.velocity.diffractions._scan import isochron_time, scan_diffractions

# Samples per wavelength, in space and in time.
_IN_SPACE, _IN_TIME = 5, 14
# Events weaker than this share of the strongest are not told from numerical noise, and nor are
# those under the second share of a neighbour.
_DYNAMIC_RANGE, _RINGING = 2e-3, 0.05
# The scan sums this many traces at most, out to this sine of the angle from the vertical.
_SCAN_TRACES, _SCAN_SINE = 128, 0.68
# The data reach this many depths beyond the image's sides, a dip of 31°, and this many times its
# last time, a dip of 54°.
_MARGIN, _LATEST = 0.6, 1.7
# The rest are judgements; `benchmarks/detectors.py --vary` shows what each does.
# A crest of the spectrum counts from this many times the noise, whose shape has this floor.
_OVER_NOISE, _NOISE_FLOOR = 1.5, 0.01
# What varies over more than this many wavelengths is background.
_BACKGROUND = 2.5
# The data's wavelength is at least this part of the image's.
_MOST_SHORTENING = 0.6
# Power is balanced over this many wavelengths, and the image's edges are tapered over as many.
_BALANCE = 1.5
# The power of a dip is measured within this part of the dominant wavenumber, and no dip is
# weakened below this part of the strongest one's.
_DIP_BAND, _WEAKEST_DIP = 0.6, 1e-4


@dataclass(frozen=True)
class Section:
    """Analytic traces of shape (nτ, nm) or (nz, nx), and their smoothed power."""

    signal: np.ndarray
    power: np.ndarray
    vertical: Axis
    lateral: Axis
    h: float
    wavelength: float


def without_background(image: Grid) -> tuple[Grid, float]:
    """The image scaled to 1 and rid of slowly varying artefacts, and its vertical wavelength."""
    depth, data = image.axes[0], image.data / abs(image.data).max()
    # Smoothing across traces weakens white noise and steep flanks, and a derivative the artefacts.
    slopes = np.gradient(smooth(data, {0: 3}), axis=1) * np.hanning(depth.n)
    wavenumber, power = (part[1:] for part in power_spectrum(slopes, depth))
    noise = np.sin(2 * np.pi * wavenumber * depth.d) ** 2 + _NOISE_FLOOR
    power = smooth(power, {0: depth.n / 50})
    excess = power - _OVER_NOISE * noise * np.quantile(power / noise, 0.25)
    # The signal has a crest of its own, at more than a few cycles in the image.
    crests = (ndimage.maximum_filter1d(power, 3) == power) & (np.arange(power.size) > 3)
    peak = wavenumber[np.where(crests, excess, -np.inf).argmax()]
    for _ in range(2):
        data = data - smooth(data, {1: _BACKGROUND / (peak * depth.d)})
    return image.with_data(data), dominant_period(smooth(data, {0: 3}), depth)


def sections(image: Grid, h: float, wavelength: float) -> tuple[Section, Section]:
    """An image with ascending axes, sampled by its own wavelength, and the data behind it."""
    depth, lateral = image.axes
    step = wavelength / _IN_SPACE
    z, x = (Axis(int((axis.last - axis.o) / step) + 1, axis.o, step) for axis in image.axes)
    margin = math.ceil(_MARGIN * z.last / step)
    midpoint = Axis(x.n + 2 * margin, x.o - margin * step, step)
    first, last = (
        math.hypot(z.o, h) - 3 * wavelength,
        _LATEST * math.hypot(z.last, h) + 3 * wavelength,
    )
    time = Axis(math.ceil((last - first) * _IN_TIME / wavelength), first, wavelength / _IN_TIME)
    size = 80 * time.n * midpoint.n + 12 * image.data.size + 4 * x.n * lateral.n
    require_memory(size, "the search for diffractions", "window the image")

    data = _resampler(depth, z) @ (_resampler(lateral, x) @ image.data).T
    fine = Axis(z.n * _IN_TIME // _IN_SPACE + 6 * _IN_TIME, z.o - 3 * wavelength, time.d)
    migrated = _section(_resampler(z, fine) @ data, fine, x, h, wavelength)

    data = _even_dips(data * _edge_taper(z.n)[:, None] * _edge_taper(x.n))
    traces = np.zeros((time.n, midpoint.n), np.float32)
    shifts = np.arange(1 - x.n - margin, x.n + margin)
    legs = isochron_time(shifts * step, z.values[:, None], h)
    weights = z.values[:, None] / step * (step / np.maximum(legs, step)) ** 1.5
    _spread(data, time.index(legs), shifts + margin, weights.astype(np.float32), traces)
    return migrated, _section(traces, time, midpoint, h, wavelength)


def _resampler(old: Axis, new: Axis) -> np.ndarray:
    return sinc_matrix(old.index(new.values), old.n, new.d / old.d)


def _section(
    traces: np.ndarray, vertical: Axis, lateral: Axis, h: float, wavelength: float
) -> Section:
    length = fft.next_fast_len(vertical.n)
    # A zero-phase filter moves no envelope, and the wavelet's phase is unknown anyway.
    frequency = fft.rfftfreq(length, 1 / _IN_TIME).astype(np.float32)[:, None]
    band = frequency * np.exp(-((frequency / 2) ** 2))
    signal = fft.ifft(fft.rfft(traces, length, axis=0) * band, length, axis=0)[: vertical.n]
    # Migration at an offset stretches the wavelet, which is then shorter in the data.
    own = dominant_period(smooth(signal.real, {1: 8}).T, vertical)
    wavelength = min(max(own, _MOST_SHORTENING * wavelength), wavelength)
    power = smooth(abs(signal) ** 2, {0: _BALANCE * wavelength / vertical.d, 1: _IN_SPACE})
    # The ringing of a strong event would otherwise be balanced into a second one.
    power += _RINGING**2 * ndimage.maximum_filter1d(power, 9 * _IN_TIME, axis=0)
    power += _DYNAMIC_RANGE**2 * power.max() + 1e-30
    return Section(signal, power, vertical, lateral, h, wavelength)


def candidates(
    section: Section, image: Grid, ratios: tuple[float, float], least: float
) -> list[Point]:
    """Local maxima over ``least`` of the balanced section's mean along diffractions, best first."""
    (depth, lateral), h, wavelength = image.axes, section.h, section.wavelength
    left = round(section.lateral.index(lateral.o))
    found = scan_diffractions(
        section.signal / np.sqrt(section.power),
        (section.vertical, section.lateral),
        h,
        wavelength,
        apexes=(math.hypot(max(depth.o, wavelength), h), math.hypot(depth.last, h)),
        columns=slice(left, section.lateral.n - left),
        ratios=ratios,
        sine=_SCAN_SINE,
        traces=_SCAN_TRACES,
        least=least,
    )
    return [Point(*row) for row in found.tolist()]


def _edge_taper(count: int) -> np.ndarray:
    """An event cut off at the image's edge would otherwise diffract there."""
    inside = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    return (
        np.sin(np.minimum(inside / (_BALANCE * _IN_SPACE), 1) * np.pi / 2).astype(np.float32) ** 2
    )


def _even_dips(image: np.ndarray) -> np.ndarray:
    """Weaken the dips that stand out: reflectors have few, and diffractions have all."""
    shape = [fft.next_fast_len(3 * n // 2, real=True) for n in image.shape]
    spectrum = fft.rfft2(image, shape)
    kz, kx = fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    degrees = (np.degrees(np.arctan2(kx, kz)) + 90) % 180
    bins = np.rint(degrees / 2).astype(int).ravel()
    band = (abs(np.hypot(kx, kz) * _IN_SPACE - 1) < _DIP_BAND).ravel()
    power = np.bincount(bins, band * abs(spectrum.ravel()) ** 2, 91)
    power = ndimage.gaussian_filter1d(power / np.maximum(np.bincount(bins, band, 91), 1), 1)
    usual = 3 * np.median(power[45 - 20 : 45 + 21]) + _WEAKEST_DIP * power.max() + 1e-30
    gain = np.interp(degrees / 2, np.arange(91), np.sqrt(usual / np.maximum(power, usual)))
    return np.ascontiguousarray(
        fft.irfft2(spectrum * gain.astype(np.float32), shape)[: image.shape[0], : image.shape[1]]
    )


@kernel
def _spread(
    image: np.ndarray, rows: np.ndarray, shifts: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    """Add each depth of the image, shifted sideways, to fractional rows of ``out``."""
    for k in range(image.shape[0]):
        for j, shift in enumerate(shifts):
            row = int(rows[k, j])
            start, stop = max(0, shift), min(out.shape[1], image.shape[1] + shift)
            if row + 1 < out.shape[0] and start < stop:
                late = weights[k, j] * np.float32(rows[k, j] - row)
                early = weights[k, j] - late
                source = image[k, start - shift : stop - shift]
                upper, lower = out[row, start:stop], out[row + 1, start:stop]
                for i in range(source.size):
                    upper[i] += early * source[i]
                    lower[i] += late * source[i]

"""Gathers as the moveout is measured on them: their filter, its bias, and how well they focus."""

import math

import numpy as np
from scipy import fft, interpolate

from imagewave.core._grid import Axis, Grid
from imagewave.methods.wemva._moveout import ANGLES, event_lags
from imagewave.methods.wemva._problem import Problem
from imagewave.operators.migration._angle_gathers import angle_gathers
from imagewave.operators.migration._one_way import one_way_migrate
from imagewave.processing._envelope import analytic
from imagewave.processing._signal import dominant_period, power_spectrum, smooth, taper

# Low-pass filters at these parts of the band's top are blended; each fades between these parts of
# its own. The data fade between these sines of the angle.
_CUTS, _CUT, _SINES = (0.2, 0.3, 0.45, 0.67, 1.0, 1.5), (0.7, 1.1), (0.75, 0.92)
# Low frequencies have the widest Fresnel zones, and fade out below this part of the band's top.
_LOW_CUT = 0.45
# The bias is measured on so many reflectors, each with so many rays.
_REFLECTORS, _RAYS = 12, 200


def unaliased(gathers: Grid, slowness: np.ndarray, depth: Axis, fmax: float) -> Grid:
    """Gathers (t, h, x) without what their offset step aliases, or what arrives at wide angles.

    Aliased events would cross the angle gathers as false moveout. The slope of a reflection is
    p = dt/dh = 4h / (v² t), for the rms velocity of the mean ``slowness`` (nx, nz), and it is
    aliased from the frequency 1 / (2 p Δh).
    """
    time, offset, _ = gathers.axes
    profile = slowness.mean(axis=0)
    vertical = 2 * depth.d * profile.cumsum()
    square = 2 * depth.d * (1 / profile).cumsum() / vertical
    h, t = abs(offset.values)[:, None], time.values.clip(min=time.d)
    # This takes deeper hyperbolas to arrive later, which fails only at wide angles.
    speed = (
        np.array([np.interp(t, np.sqrt(vertical**2 + 4 * each**2 / square), square) for each in h])
        ** 0.5
    )
    sine = 2 * h / (speed * t)
    limit = np.log(speed / (4 * offset.d * sine.clip(min=1e-3) * fmax)).clip(
        math.log(_CUTS[0]), math.log(_CUTS[-1])
    )
    frequency, spectra = fft.rfftfreq(2 * time.n, time.d) / fmax, fft.rfft(gathers.data, 2 * time.n)
    spectra *= taper(frequency, _LOW_CUT, 0)
    result = np.zeros_like(gathers.data)
    for cut, share in zip(_CUTS, np.eye(len(_CUTS)), strict=True):
        weight = np.interp(limit, np.log(_CUTS), share) * taper(sine, *_SINES)
        passed = fft.irfft(spectra * taper(frequency / cut, *_CUT).astype(np.float32))
        result += passed[..., : time.n] * weight.astype(np.float32)
    return gathers.with_data(result)


def offset_focusing(image: Grid, wavelength: float) -> float:
    """The mean share of an image's (z, h, x) local power that lies near zero subsurface offset."""
    depth, offset, midpoint = image.axes
    power = np.square(image.data, dtype=np.float32)
    near = np.exp(-((offset.values / wavelength) ** 2)).astype(np.float32) @ power
    total = power.sum(axis=1)
    around = smooth(total, {0: 6 * wavelength / midpoint.d, 1: 4 * wavelength / depth.d})
    weights = 1 / (around + around.mean() + 1e-30)
    return float((weights * near).sum() / ((weights * total).sum() + 1e-30))


def aperture_bias(problem: Problem, slowness: np.ndarray) -> np.ndarray:
    """How many samples too deep a flat reflector images at the right velocity: (depth, angle).

    A Fresnel zone that reaches the last offset or the mute bends the event, by as much as an error
    of 2% in velocity would. So reflectors in the mean of the ``slowness`` (nx, nz) are given their
    ray times and the data's spectrum, and are filtered, migrated and measured as the data are.
    """
    time, offset, midpoint = problem.data.axes
    depth, profile = problem.axes[0], slowness.mean(axis=0, dtype=float)
    frequency, power = power_spectrum(problem.whitened.data, time)
    velocity, middles = Grid(1 / profile, (depth,)), (profile[1:] + profile[:-1]) / 2
    levels = np.unique(np.linspace(0, depth.n - 1, _REFLECTORS + 2).astype(int)[1:-1].clip(min=1))
    biases = []
    for level in levels:
        above = middles[:level]
        ray = above.min() * np.sin(np.linspace(0, np.pi / 2, _RAYS, endpoint=False))[:, None]
        vertical = np.sqrt(above**2 - ray**2)
        h, t = (
            depth.d * (ray / vertical).sum(axis=1),
            2 * depth.d * (above**2 / vertical).sum(axis=1),
        )
        times = interpolate.CubicHermiteSpline(h, t, 2 * ray[:, 0])(
            abs(offset.values).clip(max=h[-1])
        )
        spectra = np.sqrt(power) * np.exp(-2j * np.pi * frequency * (times[:, None] - time.o))
        traces = fft.irfft(spectra, time.n) * (times < time.last)[:, None]
        gather = Grid(traces[None].astype(np.float32), (time, offset, Axis(1, unit=midpoint.unit)))
        image = one_way_migrate(
            unaliased(gather, problem.start, depth, problem.fmax), velocity, fmax=problem.fmax
        )
        event = analytic(angle_gathers(image, ANGLES).data)
        weight = abs(event[:, :, level]) / (abs(event[:, :, level]).max() or 1)
        wavelength = dominant_period(event[:, 0].real, depth) / depth.d
        flat = np.full(weight.shape, level)
        biases.append(event_lags(event, np.zeros(1, int), flat, weight**2, wavelength)[0][0])
    return np.transpose(
        [np.interp(np.arange(depth.n), levels, each) for each in np.transpose(biases)]
    )

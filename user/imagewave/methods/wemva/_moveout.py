"""Equations for the slowness from the moveout of reflections in angle gathers.

A reflector of dip α is lit at the angle γ by two rays, at α ± γ. If their time is short by τ, its
image at that angle lies τ / (2 s cos α cos γ) too deep (Stork, 1992). Its true depth is unknown,
and is projected out.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, ndimage

from imagewave.core._grid import Axis, Grid
from imagewave.methods.wemva._points import COMMON, splines
from imagewave.methods.wemva._rays import Equations, Tracer, combined
from imagewave.operators.migration._angle_gathers import angle_gathers
from imagewave.processing._envelope import analytic
from imagewave.processing._robust import local_maxima
from imagewave.processing._signal import dominant_period, smooth, taper

# All lengths here are in wavelengths of the image. The settings are judgements, tried on synthetic
# lines; benchmarks/anomalies.py measures the accuracy that they give together.
ANGLES = Axis(12, 2, 4)
# Gathers are this far apart, and events this far in depth. No more events than this are kept.
_GATHERS, _EVENTS, _MOST_EVENTS = 1.0, 0.7, 3000
_SHALLOWEST = 2.0
# Moveout is scanned as z(γ) = z √(1 + u tan² γ), with u within these, in steps that move the
# deepest event by this much at the tangent's last value.
_CURVATURES, _SCAN_STEP = (-0.5, 0.7), 0.25
# An event is compared with its stack over this length, and dips are averaged over this.
_WINDOW, _DIP_WINDOW = 0.8, 1.0
# Trust grows between these semblances, and fades between these dips in degrees.
_SEMBLANCE, _STEEP = (0.45, 0.75), (35.0, 55.0)
# Events under this part of the power around them may be side lobes or artefacts.
_WEAK = 0.5
# No depth is trusted to better than this many radians, nor the curve as a whole to this many.
_LEAST_ERROR, _BENT = 0.05, 0.1
# All events near one depth may be bent alike, by so many radians: the first, and that times the
# second over the depth. The bend is a sum of this many splines in depth.
_BIAS, _NEAR_FIELD, BIASES = 0.1, 6.0, 8
# Neighbouring events on a reflector share the errors of tuning and stretch, so many at a time.
_REDUNDANCY = 6.0
# Angles fade out between these parts of the farthest offset, where migration tapers the data, and
# between these distances of their rays from the ends of the line.
_FAR, _MARGIN = (0.65, 0.9), (2.0, 0.0)


def moveout_equations(
    image: Grid, tracer: Tracer, spread: Callable[[np.ndarray], tuple[Any, Any]], bias: np.ndarray
) -> Equations | None:
    """The equations of an image (z, h, x), or None.

    ``spread`` gives the nearest and the farthest half-offset recorded at some midpoints, and
    ``bias`` is that of `aperture_bias`.
    """
    depth, _, midpoint = image.axes
    gathers = analytic(angle_gathers(image, ANGLES).data)
    wavelength = dominant_period(gathers[:, 0].real, depth)
    dips = _dips(gathers[:, : ANGLES.n // 3].sum(axis=1), (depth, midpoint), wavelength)
    skip = max(round(_GATHERS * wavelength / midpoint.d), 1)
    columns = np.arange(skip // 2, midpoint.n, skip)
    gathers, angles = gathers[columns], np.radians(ANGLES.values)

    def lit(x: np.ndarray, z: np.ndarray, dip: np.ndarray) -> tuple:
        """The two rays of each angle, and how well the survey recorded them."""
        legs = dip[:, None, None] + np.outer([-1, 1], angles)
        paths = tracer.trace(x[:, None, None], z[:, None], legs)
        ends = paths.landing.clip(2 * midpoint.o - midpoint.last, 2 * midpoint.last - midpoint.o)
        half, middle = abs(ends[:, 0] - ends[:, 1]) / 2, ends.mean(axis=1)
        inside = np.minimum(middle - midpoint.o, midpoint.last - middle) / wavelength
        nearest, farthest = spread(middle)
        weight = taper(half / farthest, *_FAR) * taper(inside, *_MARGIN)
        weight *= taper(half - nearest, 0, -wavelength) * np.isfinite(paths.landing).all(axis=1)
        return paths, weight

    # For the scan, the angles that reach each depth are those of flat beds in the line's middle.
    z = depth.d * np.arange(depth.n)
    reached = lit(np.full(z.size, midpoint.values[midpoint.n // 2]), z[:, None], 0 * z)[1].T
    power, semblance, curvature = _scan(gathers, reached, wavelength / depth.d)
    around = smooth(power, {0: 6.0, 1: 3 * wavelength / depth.d})
    reach = 0, max(round(_EVENTS * wavelength / depth.d), 1)
    i, k = local_maxima(power, reach, _WEAK * around + 1e-3 * power.mean())
    dip = dips[columns[i], k]
    trust = taper(semblance[i, k], *_SEMBLANCE[::-1]) * taper(np.degrees(abs(dip)), *_STEEP)
    trust *= (z[k] > _SHALLOWEST * wavelength) & (z[k] < z[-1] - wavelength)
    kept = np.argsort(-trust * semblance[i, k], kind="stable")[
        : min(np.count_nonzero(trust), _MOST_EVENTS)
    ]
    if kept.size == 0:
        return None
    i, k, dip, trust = i[kept], k[kept], dip[kept], trust[kept]
    x, curves = midpoint.values[columns[i]], z[k, None] * _stretch(curvature[i, k, None])
    paths, weight = lit(x, curves, dip)
    lag, error, wavenumber = event_lags(gathers, i, curves / depth.d, weight, wavelength / depth.d)
    depths, error = curves + (lag - bias[k]) * depth.d, error * depth.d

    # Rows that take depths to numbers with errors of 1, and a uniform depth to zero.
    rows = np.sqrt(weight * trust[:, None] + 1e-12) / error
    uniform = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    rows = (np.eye(angles.size) - uniform[:, :, None] * uniform[:, None]) * rows[:, None]
    bend = np.tan(angles) ** 2 / ((weight * np.tan(angles) ** 2).max(axis=1, keepdims=True) + 1e-9)
    curve = (bend * depth.d / wavenumber)[..., None]
    bend = _BENT * rows @ curve
    rows = np.linalg.solve(np.linalg.cholesky(np.eye(angles.size) + bend @ bend.mT), rows)
    bend = rows @ curve
    rate = 2 * (tracer.slowness(x, z[k]) * np.cos(dip))[:, None] * np.cos(angles)
    matrix = combined(paths, np.tile(rows / rate[:, None], 2))
    target = (rows @ depths[..., None])[..., 0]
    freedom = trust * (weight.sum(axis=1) - 1).clip(min=0)
    # A shallow reflector's Fresnel zone reaches the mute, which turns its phase at wide angles.
    middle = z[k] / z[-1]
    share = (
        splines(2 * middle - 1, BIASES, 1.0).T * _BIAS * (1 + _NEAR_FIELD * wavelength / z[k, None])
    )
    common = (bend * share[:, None]).reshape(target.size, BIASES)
    return Equations(
        matrix, np.pad(common, ((0, 0), (COMMON + 1, 0))), target, freedom, _REDUNDANCY
    )


def _stretch(curvature: np.ndarray | float) -> np.ndarray:
    return np.sqrt((1 + curvature * np.tan(np.radians(ANGLES.values)) ** 2).clip(min=0.1))


def _dips(section: np.ndarray, axes: tuple[Axis, Axis], wavelength: float) -> np.ndarray:
    """The angle of each cell's downward normal, from the turn of an analytic image's phase."""
    depth, midpoint = axes
    widths = _DIP_WINDOW * wavelength / midpoint.d, _DIP_WINDOW * wavelength / 2 / depth.d
    kx, kz = (
        np.angle(ndimage.gaussian_filter(np.roll(section, -1, index) * section.conj(), widths))
        / step
        for index, step in enumerate((midpoint.d, depth.d))
    )
    return np.arctan2(kx, abs(kz))


def _scan(gathers: np.ndarray, reached: np.ndarray, wavelength: float) -> tuple[np.ndarray, ...]:
    """At each (gather, depth), the best stack's power, its semblance, and its u.

    ``gathers`` are analytic, (gather, angle, depth), and the wavelength is in samples.
    """
    count, fine = gathers.shape[2], 4
    dense = fft.ifft(fft.fft(gathers), fine * count) * fine
    farthest = (np.arange(count) * reached * np.tan(np.radians(ANGLES.values))[:, None] ** 2).max()
    step = 2 * _SCAN_STEP * wavelength / max(farthest, 8 * wavelength)
    best = np.zeros((3, len(gathers), count))
    angle = np.arange(ANGLES.n)[:, None]
    for curvature in step * np.arange(*np.ceil(np.array(_CURVATURES) / step)):
        index = np.rint(fine * np.outer(_stretch(curvature), np.arange(count))).astype(int)
        traces = dense[:, angle, index.clip(max=fine * count - 1)] * (index < fine * count)
        power = abs((traces * reached).sum(axis=1) / (reached.sum(axis=0) + 1e-9)) ** 2
        total = (abs(traces) ** 2 * reached).sum(axis=1) / (reached.sum(axis=0) + 1e-9)
        semblance = smooth(power, {1: wavelength}) / (smooth(total, {1: wavelength}) + 1e-30)
        best = np.where(power > best[0], [power, semblance, np.full_like(power, curvature)], best)
    return tuple(best)


def event_lags(
    gathers: np.ndarray,
    which: np.ndarray,
    curves: np.ndarray,
    weight: np.ndarray,
    wavelength: float,
) -> tuple[np.ndarray, ...]:
    """How far each event lies below its curve (event, angle), the error, and its wavenumber.

    All are in samples. The lag is the phase against the event's stack, and its error follows from
    the part of the trace that the stack does not explain.
    """
    lags = np.linspace(-1, 1, 17) * _WINDOW * wavelength
    window = np.cos(np.linspace(-1, 1, lags.size) * np.pi / 2)
    # The wavelet stretches with the angle, by 1 / cos γ.
    cosine = np.cos(np.radians(ANGLES.values))
    rows = (which[:, None] * ANGLES.n + np.arange(ANGLES.n))[..., None]
    places = np.broadcast_arrays(rows, curves[..., None] + lags / cosine[:, None])
    traces = ndimage.map_coordinates(gathers.reshape(-1, gathers.shape[2]), places) * window
    stack = (traces * weight[..., None]).sum(axis=1, keepdims=True)
    stack /= np.linalg.norm(stack, axis=2, keepdims=True) + 1e-30
    match, power = (traces * stack.conj()).sum(axis=2), np.square(abs(traces)).sum(axis=2)
    turn = np.angle((stack[..., 1:] * stack[..., :-1].conj()).sum(axis=2)) / np.diff(lags)[0]
    wavenumber = np.maximum(turn, np.pi / wavelength)
    signal = abs(match) ** 2
    mean = (weight * signal).sum(axis=1, keepdims=True) / (weight.sum(axis=1, keepdims=True) + 1e-9)
    noise = (weight * (power - signal)).sum(axis=1, keepdims=True) / (
        weight.sum(axis=1, keepdims=True) + 1e-9
    )
    variance = ((power - signal + noise) / 2 + _LEAST_ERROR**2 * mean + 1e-30) / (signal + 1e-30)
    rate = wavenumber * cosine
    return -np.angle(match) / rate, np.sqrt(variance + _LEAST_ERROR**2) / rate, wavenumber

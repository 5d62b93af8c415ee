"""Equations for the slowness from the phase that is left in each diffractor's fan of dips.

The part of a focus that has dip θ came along one ray. If the time of that ray is short by τ, that
part lies τ/s too deep along its normal, and has the phase −|k| τ/s. A shift of the whole focus
tells nothing, and is projected out.
"""

import math

import numpy as np
from scipy import ndimage

from imagewave.methods.wemva._points import Point, PointFit, splines
from imagewave.methods.wemva._rays import Equations, Tracer, combined
from imagewave.processing._robust import PER_MEDIAN, weighted_quantile
from imagewave.processing._signal import taper

_RAYS = np.radians(np.arange(-78, 79, 3.0))
# τ(θ) is measured as this many splines up to this dip; these rows more tell of common phases.
_SPLINES, _TOP_DIP, _MORE_ROWS = 11, math.radians(75), 3
# Dips fade out between these: split-step migration errs beyond them.
_STEEP = np.radians([58, 78])
# Rays fade out between these distances from the line's ends, in wavelengths.
_MARGIN = (2.5, 0.5)
# Trust grows between these degrees of fan, and these powers over what is left around. A reflector
# is fitted by a chain of points, but the image itself has a narrow fan there.
_FAN, _CONTRAST = (35.0, 60.0), (27.0, 60.0)
# Noise alone makes a focus or two.
_FEWEST = 3
# No image is trusted below this part of a point's spectrum, or of the power around it.
_LEAST_NOISE, _DEPTH_OF_FIELD = 1e-3, 1e-4
# An unresolved neighbour, or a scatterer's own shape, bends the phase by about so many radians.
_BENT = 0.12
# Neighbours share what is left between them, and so their errors.
_REDUNDANCY = 2.0
# Phases spread evenly over half a turn have this deviation, and then share nothing. The part of a
# smaller spread that is the points' own, and not an error of the model or of the fit.
_EVEN, _OWN = math.pi / math.sqrt(12), 0.6


def fan_equations(fit: PointFit, tracer: Tracer) -> Equations | None:
    """The equations of the points that can be trusted, or None if they are too few."""
    around = fit.around() + _DEPTH_OF_FIELD * fit.power
    contrasts = np.array([abs(point.image).max() ** 2 / around[point.cell] for point in fit.points])
    # Each wavenumber's share in the two rays beside it.
    rays = (1 - abs(fit.dip.clip(*_RAYS[[0, -1]])[:, None] - _RAYS) / np.diff(_RAYS)[0]).clip(min=0)
    fans = np.array([_fan(fit, point, rays) for point in fit.points])
    trust = taper(fans, *_FAN[::-1]) * taper(np.log(contrasts + 1e-30), *np.log(_CONTRAST[::-1]))
    (kept,) = np.nonzero(trust)
    if trust.sum() < _FEWEST:
        return None
    points, trust, midpoint = [fit.points[k] for k in kept], trust[kept], fit.axes[1]
    x, z = np.transpose([point.cell * fit.steps + point.shift for point in points])[..., None]
    paths = tracer.trace(x + midpoint.o, z.clip(min=0), _RAYS)
    inside = np.minimum(paths.landing - midpoint.o, midpoint.last - paths.landing) / fit.wavelength
    recorded = taper(inside, *_MARGIN) * taper(abs(_RAYS), *_STEEP)
    turns, spread = _turns(points, trust * np.sqrt(contrasts[kept]))
    basis = splines(fit.dip, _SPLINES, _TOP_DIP)
    weights, common, target = [], [], []
    for point, lit, turn, share in zip(points, recorded, turns, trust, strict=True):
        rows, phase, phases = _rows(fit, point, basis, rays @ lit, turn, spread)
        rows *= math.sqrt(share)
        weights.append((rows * fit.size) @ rays / fit.slowness[point.cell])
        common.append(rows @ phases.T)
        target.append(rows @ phase)
    freedom = trust * len(target[0])
    return Equations(
        combined(paths, np.array(weights)),
        np.vstack(common),
        np.array(target),
        freedom,
        _REDUNDANCY,
    )


def _fan(fit: PointFit, point: Point, rays: np.ndarray) -> float:
    """The degrees of dip over which the image agrees with a point."""
    shares = ((fit.spectrum(fit.whole, point) * point.spectrum.conj()).real @ rays).clip(min=0)
    shares = ndimage.gaussian_filter1d(shares, 1)
    return math.degrees(np.diff(_RAYS)[0]) * shares.sum() ** 2 / (shares @ shares + 1e-300)


def _turns(points: list[Point], weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Each point's phase less that of all, whatever its sign; and how far it may differ of itself.

    Like scatterers return the wavelet in one phase, which then measures time far better than
    the envelope does. Unlike ones do not, and the spread then grows without bound.
    """
    doubled = np.exp(2j * np.array([point.phase for point in points]))
    turns = np.angle(doubled * np.conj(weights @ doubled)) / 2
    # A few points agree by chance, so one that agrees with none is counted too.
    count = weights.sum() ** 2 / (weights @ weights)
    spread = math.hypot(PER_MEDIAN * weighted_quantile(abs(turns), weights), _EVEN / count)
    return turns, _OWN * spread / max(1 - (spread / _EVEN) ** 2, 1e-3)


def _rows(
    fit: PointFit, point: Point, basis: np.ndarray, lit: np.ndarray, turn: float, spread: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows (row, k) that turn a phase lag into numbers with errors of 1; the point's lag (k); and
    the common lags (unknown, k), of which the last is the phase that all points share.
    """
    left, power = fit.spectrum(fit.rest, point), abs(point.spectrum) ** 2 + 1e-30
    noise = abs(left) ** 2 * power
    by_dip = (basis @ noise) / (basis @ power) @ basis
    noise = (by_dip + noise.sum() / power.sum()) / 2 + _LEAST_NOISE * (power @ power) / power.sum()
    weight = np.sqrt(power * (lit + 1e-9) / noise)
    lag = -(left * point.spectrum.conj()).imag / power - turn
    phases = np.vstack([fit.common_phases(point.cell), np.ones(lag.size)])

    def beyond(known: np.ndarray, shapes: np.ndarray, count: int) -> np.ndarray:
        shapes = shapes * weight
        return np.linalg.svd(shapes - shapes @ known.T @ known, full_matrices=False)[2][:count]

    own = np.linalg.qr((np.vstack([fit.k, np.ones(lag.size)]) * weight).T)[0].T
    rows = beyond(own, basis * fit.size, _SPLINES - 2)
    rows = np.vstack([rows, beyond(np.vstack([own, rows]), phases, _MORE_ROWS), own[2]]) * weight
    # The point's own errors: its phase, with Student's tails, and smooth bends of its fan.
    angles = np.outer([2, 3, 4], fit.dip)
    bends = np.vstack([np.cos(angles), np.sin(angles[:2]), np.ones(lag.size)])
    bends *= _BENT * fit.size / np.average(fit.size, weights=point.shape**2)
    errors = rows @ np.vstack([bends, np.full(lag.size, math.hypot(spread, turn / 2))]).T
    whitener = np.linalg.inv(np.linalg.cholesky(np.eye(len(rows)) + errors @ errors.T))
    return whitener @ rows, lag, phases

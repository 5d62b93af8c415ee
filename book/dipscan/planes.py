"""Experiments on plane reflectors, whose times are known exactly."""

import warnings

import numpy as np
from claims import OPTIONS, VELOCITY

import imagewave as iw
from imagewave import Axis

DEPTH = 0.6
OFFSETS = Axis(31, 0, 0.025)
GAMMAS = 0.8, 1.3, 1.75
DIPS = 0, 10, 20, 30, 40
NOISE = 0.2  # rms, where the event's height is 1


def migrated(gamma, dip, count=1):
    """Gathers about where a plane is at DEPTH."""
    # An image that dips steeply comes from data that lie far down the dip.
    reach = 2 if gamma * np.sin(np.radians(dip)) > 0.7 else 1
    axes = Axis(220 * reach, 0, 0.008), OFFSETS, Axis(150 * reach, -0.8, 0.02)
    data = iw.plane_data(axes, [(0, DEPTH, dip)], VELOCITY, 20)
    return iw.migrate(data, VELOCITY * gamma, midpoints=Axis(count, -0.01 * (count - 1), 0.02))


def sweep():
    """The median γ and dip that each analysis finds in noisy gathers."""
    cases = [(g, dip) for g in GAMMAS for dip in DIPS if g * np.sin(np.radians(dip)) < 1]
    rows = []
    for seed, (gamma, dip) in enumerate([*cases, (1.0, 20)]):
        gathers = migrated(gamma, dip, 11)
        gathers = iw.add_noise(gathers, NOISE / gathers.data.std(), seed=seed)
        rows.append({"gamma": gamma, "dip": dip})
        for name, options in OPTIONS.items():
            with warnings.catch_warnings(action="ignore", category=iw.ImagewaveWarning):
                scan = iw.dipscan(gathers, VELOCITY * gamma, **options)
            peaks = np.arange(gathers.axes[2].n), scan.coherence.data.argmax(axis=1)
            for what in ("gamma", "dip"):
                rows[-1][f"{name}_{what}"] = float(np.median(getattr(scan, what).data[peaks]))
    return rows


def series_error(gamma):
    """How far equation 19 strays from the envelope, in ms, at half-offsets up to the depth."""
    dips = Axis(16, 0, 2)
    curve = 2 * DEPTH / VELOCITY, np.linspace(0, DEPTH, 25), VELOCITY * gamma, gamma
    series, exact = (
        iw.residual_moveout(*curve, dips.values[:, None], moveout=name)
        for name in ("taylor", "exact")
    )
    return iw.Grid(1000 * abs(series - exact).max(axis=1), (dips,))

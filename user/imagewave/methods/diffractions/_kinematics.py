"""Exact common-offset kinematics of a point diffractor.

Times are lengths here, τ = v₀t/2, and velocities are ratios ν = v/v₀ to the migration velocity.
A pick is (x, z, dz/dx) in the image, or (m, τ, dτ/dm) in the data, where m is the midpoint.
"""

from typing import Any, NamedTuple

import numpy as np

from imagewave.velocity.diffractions._scan import isochron_time

Triple = tuple[np.ndarray, np.ndarray, np.ndarray]
# A tilt may not bring the surface velocity below this part of that above the point.
_SLOWEST = 0.1
# The longest step of a fit, as a part of the depth or the velocity, over which it is nearly linear.
_LONGEST_STEP = 0.15
# A stiffness of this many depths allows no tilt.
_RIGID = 1e4
# A tilt shows only where both flanks reach this sine of dip: on short ones it is just a shift.
_LONG_FLANK = 0.3


class Point(NamedTuple):
    """A diffractor under the mean velocity ν; ``tilt`` = (∂v/∂x)/v and ``bend`` = (∂v/∂z)/v."""

    x: float
    z: float
    ratio: float
    tilt: float = 0.0
    bend: float = 0.0


class Picks(NamedTuple):
    """Weighted picks of one event in the data, and how many of them have independent errors."""

    guess: Point
    midpoint: np.ndarray
    time: np.ndarray
    slope: np.ndarray
    weights: np.ndarray
    independent: float

    def in_image(self, h: float) -> np.ndarray:
        """Their x, z and dip, by the fitted slopes: errors of slope would shuffle them."""
        slope = -arrival(self.guess, self.midpoint, h)[1][:, 0]
        return np.array(to_image(self.midpoint, self.time, slope, h))


def isochron_slope(u: Any, z: Any, h: float) -> np.ndarray:
    """The derivative of `isochron_time` by u."""
    return ((u - h) / np.hypot(u - h, z) + (u + h) / np.hypot(u + h, z)) / 2


def arrival(point: Point, m: np.ndarray, h: float) -> tuple[np.ndarray, np.ndarray]:
    """τ at the midpoints, and its derivatives (nm, 4) by x, z, ν and the tilt.

    The times are those of a constant gradient, expanded to second order in it. The derivatives
    leave out some terms of that order.
    """
    u = m - point.x + np.array([[-h], [h]])
    r = np.hypot(u, point.z)
    surface_tilt = point.tilt / (1 - point.bend * point.z / 2)
    speed = np.maximum(1 + surface_tilt * u, _SLOWEST)
    shortening = 1 + ((point.bend * u) ** 2 + (point.tilt * r) ** 2) / 24
    leg = r / (2 * point.ratio * np.sqrt(speed) * shortening)
    logarithmic = [
        surface_tilt / (2 * speed) - u / r**2 + u * (point.bend**2 + point.tilt**2) / 12,
        point.z / r**2,
        np.full_like(u, -1 / point.ratio),
        -u / (2 * speed),
    ]
    return leg.sum(0), (leg * logarithmic).sum(1).T


def improve(
    point: Point, jacobian: np.ndarray, lag: np.ndarray, weights: np.ndarray, stiffness: float
) -> Point:
    """One Gauss-Newton step for picks that come ``lag`` after the arrival.

    A tilt of 1/z costs as much as an rms misfit of ``stiffness``.
    """
    z = point.z
    scale = np.array([z, z, point.ratio, 1 / z])
    matrix = jacobian * scale / z
    weighted = matrix.T * (weights / weights.sum())
    penalty = (stiffness / z) ** 2
    right = weighted @ lag / z - [0, 0, 0, penalty * point.tilt * z]
    step = np.linalg.solve(
        weighted @ matrix + np.diag([1e-10, 1e-10, 1e-10, 1e-10 + penalty]), right
    )
    step /= max(1, abs(step).max() / _LONGEST_STEP)
    return Point._make([*(point[:4] + step * scale).tolist(), point.bend])


def fit(picks: Picks, h: float, bend: float = 0.0) -> Point:
    """The least-squares diffractor of the picks, with a tilt only if they call for one."""

    def solve(point: Point, stiffness: float) -> tuple[Point, float]:
        for _ in range(30):
            time, jacobian = arrival(point, picks.midpoint, h)
            lag, previous = picks.time - time, point
            point = improve(point, jacobian, lag, picks.weights, stiffness)
            if abs(point.z - previous.z) + abs(point.x - previous.x) < 1e-6 * point.z:
                break
        return point, picks.weights @ lag**2

    level, level_misfit = solve(picks.guess._replace(tilt=0.0, bend=bend), _RIGID * picks.guess.z)
    if min(picks.slope.max(), -picks.slope.min()) * level.ratio < _LONG_FLANK:
        return level
    tilted, misfit = solve(picks.guess._replace(bend=bend), 0.0)
    # An F test at four standard deviations.
    return tilted if (level_misfit - misfit) * (picks.independent - 4) > 16 * misfit else level


def to_data(x: np.ndarray, z: np.ndarray, dip: np.ndarray, h: float) -> Triple:
    """Map demigration: the data pick whose isochron touches an image pick."""
    # u = m − x solves dip·u² + z(1 − dip²)u − dip(z² + h²) = 0, the law of reflection.
    b = z * (1 - dip**2)
    u = 2 * dip * (z**2 + h**2) / (b + np.sqrt(b**2 + 4 * dip**2 * (z**2 + h**2)))
    return x + u, isochron_time(u, z, h), isochron_slope(u, z, h)


def to_image(
    m: np.ndarray, time: np.ndarray, slope: np.ndarray, h: float, ratio: Any = 1
) -> Triple:
    """Map migration at ν = ``ratio``; NaN where the pick has no image at that velocity."""
    a, p = ratio * time, ratio * slope
    real = (a > h) & (abs(p) < 1)
    a, p = np.where(real, a, np.nan), np.where(real, p, np.nan)
    # On the isochron, an ellipse with foci m ± h, m − x = a·s and p = s(1 − e²)/(1 − e²s²).
    flat = 1 - (h / a) ** 2
    s = 2 * p / (flat + np.sqrt(flat**2 + 4 * p**2 * (1 - flat)))
    z = a * np.sqrt(flat * (1 - s**2))
    return m - a * s, z, flat * a * s / z


def image_curve(point: Point, m: np.ndarray, h: float) -> Triple:
    """The exact residual moveout of a diffractor: where the data at each midpoint are imaged."""
    time, jacobian = arrival(point, m, h)
    # Moving the midpoint is the opposite of moving the diffractor.
    return to_image(m, time, -jacobian[:, 0], h)

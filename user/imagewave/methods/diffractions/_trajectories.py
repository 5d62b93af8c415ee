"""Remigration trajectories: the paths of image points as the migration velocity changes."""

from typing import Any, Literal

import numpy as np

from imagewave.core._checks import check_choice, check_positive, check_velocity
from imagewave.core._errors import InputError
from imagewave.methods.diffractions._kinematics import to_data, to_image

Kinematics = Literal["exact", "short"]
# System 11 is singular at the surface, so a trajectory halts at this part of its first depth.
_SURFACE = 0.02
# Holds the focus where the rays are almost parallel, within about 3°.
_DAMPING = 0.05


def remigration_trajectories(
    x: Any,
    z: Any,
    dip: Any,
    v0: float,
    h: float,
    velocities: Any,
    *,
    kinematics: Kinematics = "exact",
) -> tuple[np.ndarray, np.ndarray]:
    """Where points of an event, imaged at ``v0`` and half-offset h, go at other velocities.

    Parameters
    ----------
    x, z, dip : array_like
        The points, and dz/dx at each. They broadcast.
    v0 : float
        The constant velocity of the image.
    h : float
        Half-offset, in the unit of x and z.
    velocities : array_like
        The other velocities, in the unit of ``v0``.
    kinematics : {"exact", "short"}
        "exact" demigrates each point and migrates it again. "short" integrates system 11 of Coimbra
        et al. from the initial values 18; it holds where h is small beside z.

    Returns
    -------
    x, z : ndarray
        Each of shape (points, velocities), with NaN where a trajectory has reached the surface.

    References
    ----------
    Coimbra, T. A., J. J. S. de Figueiredo, A. Novais, J. Schleicher and S. Arashiro, Migration
    velocity analysis using residual diffraction moveout in the pre-stack depth domain.

    Examples
    --------
    A level event goes straight down, and keeps √(z² + h²)/v:

    >>> x, z = iw.remigration_trajectories(100, 400, 0, 2000, 300, [2000, 3120])
    >>> x.round().tolist(), z.round().tolist()
    ([[100.0, 100.0]], [[400.0, 720.0]])
    """
    check_choice(kinematics, "kinematics", ("exact", "short"))
    check_positive(h, "h", zero=True)
    check_velocity(v0, "v0", "")
    x, z, dip = (np.ravel(part).astype(float) for part in np.broadcast_arrays(x, z, dip))
    ratios = np.ravel(velocities) / v0
    if not (x.size and ratios.size and np.isfinite([x, z, dip]).all() and z.min() > 0):
        raise InputError("trajectories need velocities, and finite points at positive depths")
    check_velocity(velocities, "every velocity", "")
    if kinematics == "exact":
        m, time, slope = (part[:, None] for part in to_data(x, z, dip, h))
        return to_image(m, time, slope, h, ratios)[:2]
    paths = np.stack([x, z])[..., None].repeat(ratios.size, axis=2)
    for side in (ratios < 1, ratios > 1):
        if side.any():
            paths[..., side] = _integrate(x, z, dip, h, ratios[side])
    return paths[0], paths[1]


def _integrate(
    x0: np.ndarray, z0: np.ndarray, dip: np.ndarray, h: float, ratios: np.ndarray
) -> np.ndarray:
    """System 11 to ratios v/v₀ on one side of 1, with lengths in units of each starting depth."""
    from scipy.integrate import solve_ivp

    h2 = (h / z0) ** 2

    def rates(v: float, state: np.ndarray) -> np.ndarray:
        _, z, p, q = state.reshape(4, -1)
        alpha2 = 1 + h2 / z**2
        factor = np.clip(2 * z / _SURFACE - 1, 0, 1) / (p**2 + alpha2 * q**2)
        terms = [2 * p, 2 * alpha2 * q - v / z, p * q / z, ((alpha2 - 1) * q**2 - p**2) / z]
        return (factor * terms).ravel()

    q0 = 1 / (dip**2 + 1 + h2)
    start = np.concatenate([np.zeros_like(q0), np.ones_like(q0), -dip * q0, q0])
    end = ratios[abs(ratios - 1).argmax()]
    solution = solve_ivp(rates, (1, end), start, dense_output=True, rtol=1e-8, atol=1e-10)
    x, z = solution.sol(ratios).reshape(4, x0.size, -1)[:2]
    return np.where(z > _SURFACE, [x0[:, None] + x * z0[:, None], z * z0[:, None]], np.nan)


def crossing(x: np.ndarray, z: np.ndarray) -> tuple[complex, np.ndarray, np.ndarray]:
    """The point x + iz nearest to a bundle of trajectories, each of shape (rays, velocities).

    With it come each ray's least distance from it, and the fractional sample at which that is.
    """
    paths = x + 1j * z
    whole = np.isfinite(paths).all(0)
    focus = paths[:, whole].mean(0)[paths[:, whole].std(0).argmin()]
    starts, steps, rays = paths[:, :-1], np.diff(paths), np.arange(len(paths))
    for _ in range(20):
        along = ((focus - starts) * steps.conj()).real / (abs(steps) ** 2 + 1e-300)
        gaps = starts + along.clip(0, 1) * steps - focus
        nearest = np.nan_to_num(abs(gaps), nan=np.inf).argmin(1)
        gap = gaps[rays, nearest]
        normal = 1j * np.exp(1j * np.angle(steps[rays, nearest]))
        matrix = np.vstack([np.column_stack([normal.real, normal.imag]), _DAMPING * np.eye(2)])
        focus += complex(*np.linalg.lstsq(matrix, np.append((gap * normal.conj()).real, [0, 0]))[0])
    return focus, abs(gap), nearest + along[rays, nearest].clip(0, 1)

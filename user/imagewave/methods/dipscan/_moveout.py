"""Where a dipping plane appears in a gather that was migrated with the wrong constant velocity.

Equation numbers are those of Biloti and Schleicher. Offsets enter as times, b = 2h / v₀.
"""

from typing import Any, Literal, get_args

import numpy as np

from imagewave.core._checks import check_choice, check_positive

Moveout = Literal["exact", "taylor", "flat"]

# The traveltime is stationary, so its error is about the square of 2⁻¹⁶.
_BISECTIONS = 16


def residual_moveout(
    t0: Any, half_offset: Any, v0: float, gamma: Any, dip: Any, *, moveout: Moveout = "exact"
) -> np.ndarray:
    """The time of a plane reflector in a gather migrated with ``v0`` = ``gamma`` × true velocity.

    All but ``v0`` may be arrays that broadcast.

    Parameters
    ----------
    t0 : array_like
        The reflector's true vertical two-way time at the gather.
    half_offset : array_like
        h, in the length unit of ``v0``.
    v0 : float
        The constant migration velocity.
    gamma : array_like
        γ, that velocity over the true one.
    dip : array_like
        The true dip, in degrees.
    moveout : {"exact", "taylor", "flat"}
        "exact" is the envelope of the isochrons (Biloti and Schleicher, equation 11), and "taylor"
        its series to third order in m = tan(dip) (equation 19). "flat" is Al-Yahya's τ = √(t0² +
        (γ² − 1) 4h²/v0²), which ignores the dip (equation 20).

    Returns
    -------
    ndarray
        The migrated time. It is NaN where there is no image: at all offsets if γ sin(dip) ≥ 1, and
        at long ones if γ < 1.

    References
    ----------
    Biloti, R., and J. Schleicher, Dip-correction for coherence-based migration velocity analysis.

    Al-Yahya, K. M., 1989, Geophysics 54, 718.

    Examples
    --------
    Too high a velocity bends a level event down:

    >>> iw.residual_moveout(1.0, [0, 1000], 2000, 1.25, 0).round(3).tolist()
    [1.0, 1.25]
    """
    check_choice(moveout, "moveout", get_args(Moveout))
    check_positive(v0, "v0")
    check_positive(float(np.min(gamma)), "gamma")
    t0, b, gamma, dip = np.broadcast_arrays(
        t0, 2 * np.abs(half_offset) / v0, gamma, np.radians(np.abs(dip))
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        if moveout == "exact":
            time = _envelope(t0, b, gamma, dip)
        else:
            time = np.sqrt(t0**2 + (gamma**2 - 1) * b**2)
        if moveout == "taylor":
            shape = ((gamma * b) ** 2 + t0**2) * (b**2 - t0**2) / (2 * time**3)
            time = time + (1 - gamma**2) * shape * np.tan(dip) ** 2
        return np.where(time > 0, time, np.nan)


def _envelope(t0: np.ndarray, b: np.ndarray, gamma: np.ndarray, dip: np.ndarray) -> np.ndarray:
    """The maximum over midpoints y of t² = (a² − b²)(1 − y²/a²), a being the recorded time."""
    # In times at the migration velocity, a² = (p·y + normal)² + wide.
    p, normal, wide = gamma * np.sin(dip), t0 * np.cos(dip), (gamma * b * np.cos(dip)) ** 2
    # The isochron exists from where a = b, and reaches the gather up to where a = y.
    low = np.fmax((np.sqrt(b**2 - wide) - normal) / p, 0)
    high = (p * normal + np.sqrt(normal**2 + wide * (1 - p**2))) / (1 - p**2)
    imaged = (p < 1) & (low < high)
    step = (high - low) / 2
    y = low + step
    for _ in range(_BISECTIONS):
        distance = p * y + normal
        a2 = distance**2 + wide
        step = step / 2
        y = y + np.copysign(step, p * distance * (a2**2 - (b * y) ** 2) - y * a2 * (a2 - b**2))
    a2 = (p * y + normal) ** 2 + wide
    return np.where(imaged, np.sqrt((a2 - b**2) * (1 - y**2 / a2)), np.nan)

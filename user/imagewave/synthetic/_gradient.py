"""Media of constant velocity gradient, where rays are circles and traveltimes are exact."""

from typing import Any

import numpy as np


def gradient_time(distance: Any, start: Any, end: Any, gradient: float) -> np.ndarray:
    """One-way time between points ``distance`` apart, whose velocities are ``start`` and ``end``.

    t = (2/g) asinh(g r / (2 √(v₁ v₂))), for a velocity gradient of size g in any direction.
    """
    straight = distance / np.sqrt(start * end)
    return 2 / gradient * np.arcsinh(gradient * straight / 2) if gradient else straight

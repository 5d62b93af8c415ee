"""Traveltimes at long offsets, where anisotropy and layering bend them away from a hyperbola."""

from typing import Any, cast

import numpy as np

from imagewave.compute._kernel import Kernel, kernel
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.processing._velocity_field import VelocityField

# Rocks and layering give 0 to about 0.4. The rest is room for the errors of picks.
LEAST_ETA, MOST_ETA = -0.2, 1.0


def long_offset_time(t0: Any, crossing: Any, eta: Any) -> Any:
    """The time of a reflection, or of one leg, with the vertical time t₀ and ``crossing`` x/v.

    4(1 + η) t² = (3 + 4η) H + √(H² + 16η(1 + η) t₀² r²), with r² = x²/(v²(1 + 2η)) and
    H = t₀² + r² (Fomel, 2004; Fomel and Stovas, 2010). v is the velocity of moveout at short
    offsets. Unlike the form of Alkhalifah and Tsvankin (1995), it leaves η unbiased at x = 2z.
    """
    if eta is None:
        return np.sqrt(t0**2 + crossing**2)
    return np.sqrt(cast(Kernel, squared_time).py_func(t0**2, crossing**2, eta)[0])


@kernel
def squared_time(vertical: Any, across: Any, eta: Any) -> tuple[Any, Any]:
    """The square of `long_offset_time` from those of t₀ and x/v, and its rise with the second."""
    one, four = np.float32(1), np.float32(4)
    faster, more = one / (one + eta + eta), np.float32(8) * eta * (one + eta) * vertical
    ellipse = vertical + across * faster
    root = np.sqrt(ellipse * ellipse + (more + more) * across * faster)
    share = one / (four + four * eta)
    rise = (one - share + share * (ellipse + more) / (root + np.float32(1e-30))) * faster
    return (one - share) * ellipse + share * root, rise


def check_eta(values: Any, name: str = "eta", unit: str = "") -> None:
    """Refuse an η that no rock has."""
    low, high = float(np.min(values)), float(np.max(values))
    if not LEAST_ETA - 1e-6 <= low <= high <= MOST_ETA + 1e-6:
        raise InputError(
            f"{name} must lie between {LEAST_ETA:g} and {MOST_ETA:g}, and is about 0.1 in shale; "
            f"got {high if low >= LEAST_ETA else low:g}"
        )


class EtaField(VelocityField):
    """A checked number, η(t) or η(t, x) on other axes."""

    _check = staticmethod(check_eta)

    def __init__(self, eta: float | Grid, time: Axis, midpoint: Axis) -> None:
        super().__init__(eta, time, midpoint, "eta")


def is_elliptic(eta: float | Grid) -> bool:
    return isinstance(eta, int | float | np.number) and eta == 0


def eta_field(eta: float | Grid, time: Axis, midpoint: Axis) -> np.ndarray | None:
    """The whole of an `EtaField` (nx, nt), or None for hyperbolas."""
    return None if is_elliptic(eta) else EtaField(eta, time, midpoint)[:]

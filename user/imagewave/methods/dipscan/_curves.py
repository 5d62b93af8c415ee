"""The trial curves of the dip scan, as a table.

The gather has had its migration's moveout put back, T = √(t² + b²) with b = 2h/v₀, so wavelets
are unstretched and a window is a run of samples. Times are in those samples. An event that meets
zero offset at τ lies on T² = τ² + b² (γ² + excess), and the excess, which the dip causes, comes
from the table.

The dip enters as the tilt 1 − cos α, where α is the steeper of the true and the imaged dips.
"""

import math
from typing import NamedTuple

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.methods.dipscan._moveout import Moveout, residual_moveout

PERIOD = 8  # samples in a dominant period
# The columns of a list of events. The slope is the imaged dip in radians, or negative if unknown.
GAMMA, TILT, TIME, COHERENCE, STRENGTH, SLOPE, TILT_ERROR = COLUMNS = range(7)
MOST_TILT = 0.85  # an image that dips at 81 degrees
TILT_STEP = 0.05
_TABLE = 49, 35, 97  # samples of γ, of tilt and of b / (b + τ)
# The excess is 0/0 at both ends of the offsets, so they are taken a third of a sample inside.
_END = 0.003
# The longest step in γ, as a part of it, of any search: short offsets would allow any.
GAMMA_STEP = 0.04
# The coherence that a search finds in noise of ordinary fold, 4 / 20.
NOISE = 0.2
# An event is strong from this part of the greatest coherence (Biloti and Schleicher).
STRONG = 0.75


class Curves(NamedTuple):
    """The trial curves."""

    excess: np.ndarray
    least_gamma: float
    most_gamma: float
    most_sine2: float
    most_tangent: float  # of the angle of incidence


def tabulate(
    moveout: Moveout, gammas: tuple[float, float], most_dip: float, most_angle: float
) -> Curves:
    """The excess for every γ, tilt and offset. One table serves all times, by scaling."""
    gamma = np.geomspace(*gammas, _TABLE[0])[:, None, None]
    dip = dip_of(gamma, np.linspace(0, MOST_TILT, _TABLE[1])[:, None])
    b = np.linspace(0, 1, _TABLE[2]).clip(_END, 1 - _END)
    t0 = (1 - b) * vertical_fraction(gamma, dip, moveout)
    time = np.nan_to_num(residual_moveout(t0, b / 2, 1.0, gamma, dip, moveout=moveout))
    excess = (time**2 - (1 - b) ** 2) / b**2 + 1 - gamma**2
    # A flat reflector's curve goes on past the offset at which its image ends.
    excess[:, 0] = 0
    sine2 = 0.0 if moveout == "flat" else math.sin(math.radians(most_dip)) ** 2
    tangent = math.tan(math.radians(most_angle))
    return Curves(excess.astype(np.float32), float(gammas[0]), float(gammas[1]), sine2, tangent)


def dip_of(gamma: np.ndarray, tilt: np.ndarray) -> np.ndarray:
    """The true dip in degrees."""
    return np.degrees(np.arcsin(np.sqrt(tilt * (2 - tilt)) / np.maximum(gamma, 1)))


def vertical_fraction(gamma: np.ndarray, dip: np.ndarray, moveout: Moveout) -> np.ndarray:
    """t0 / τ."""
    return 1 / residual_moveout(1.0, 0.0, 1.0, gamma, dip, moveout=moveout)


@kernel
def squared_sine(gamma: float, tilt: float) -> float:
    return tilt * (2 - tilt) / max(gamma, 1.0) ** 2


@kernel
def tilt_of_slope(slope: float, gamma: float) -> float:
    """By Snell's law of migration: the imaged dip's sine is γ times the true dip's."""
    sine = math.sin(max(slope, 0.0)) / min(gamma, 1.0)
    return min(1 - math.sqrt(max(1 - sine * sine, 0.0)), MOST_TILT)

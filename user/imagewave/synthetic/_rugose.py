"""A marine model over a rough salt body, after the first example of Sava et al. (2005)."""

from dataclasses import dataclass

import numpy as np

from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid

_DEPTH = Axis(112, 0, 12.5, "Depth", "m")
_LATERAL = Axis(288, 0, 12.5, "Midpoint", "m")
_SEA_FLOOR = 150.0
# Each cell averages this many samples a side, so that a sloping interface is not a staircase.
_FINE = 5


@dataclass(frozen=True)
class RugoseSalt:
    """Models (z, x) in m/s, and masks of 0 and 1, on one grid of 12.5 m.

    Attributes
    ----------
    velocity : Grid
        The earth.
    sediment : Grid
        Its smooth part, with the salt left out, which is what velocity analysis should find.
    regional : Grid
        The v(z) trend alone, from which to start.
    water, overburden : Grid
        Masks of the sea, and of the sediment between the sea floor and the salt.
    """

    velocity: Grid
    sediment: Grid
    regional: Grid
    water: Grid
    overburden: Grid


def rugose_salt(*, seed: int = 0) -> RugoseSalt:
    """Bedded sediments over salt whose top has pinnacles and two canyons, 3.6 km by 1.4 km.

    The sediments are 3 to 9% faster than the regional trend. The model follows the first example of
    Sava et al. (2005).

    Parameters
    ----------
    seed : int
        Sets the shape of the salt and the beds.

    Returns
    -------
    RugoseSalt
        The true model, a start, and masks.

    References
    ----------
    Sava, P., B. Biondi and J. Etgen, 2005, Geophysics 70, U19.

    Examples
    --------
    >>> model = iw.rugose_salt()
    >>> excess = (model.sediment.data / model.regional.data - 1)[model.overburden.data == 1]
    >>> round(float(excess.max()), 2), round(float(model.velocity.data.max()))
    (0.09, 4400)
    """
    if seed < 0:
        raise InputError(f"seed must be zero or positive; got {seed}")
    random = np.random.default_rng(seed)
    z, x = (
        axis.o + axis.d * ((np.arange(axis.n * _FINE) + 0.5) / _FINE - 0.5)
        for axis in (_DEPTH, _LATERAL)
    )
    corners = np.cumsum(random.uniform(300, 500, 14)) - 500
    top = np.interp(x, corners, random.uniform(-25, 25, 14)) + 980 + 120 * ((x - 1900) / 1800) ** 2
    for place in np.cumsum(random.uniform(130, 260, 28)):
        top -= random.uniform(25, 45) * np.maximum(1 - abs(x - place) / 22, 0)
    for place, width in ((1050, 130), (2550, 100)):
        top += 130 * np.maximum(1 - abs(x - place) / width, 0)
    top = top[:, None]
    x = x[:, None]

    sea = np.broadcast_to(z < _SEA_FLOOR, (x.size, z.size))
    regional = np.where(sea, 1500, 1600 + 0.45 * (z - _SEA_FLOOR))
    excess = 0.03 + 0.06 * np.exp(-(((x - 1400) / 1500) ** 2) - ((z - 700) / 900) ** 2)
    sediment = regional * np.where(sea, 1, 1 + excess)
    # Thin beds reflect without changing the traveltime through them.
    level = z - 40 * np.sin(x / 900) * (z - _SEA_FLOOR) / 700
    beds = sum(
        0.06 * (-1) ** k * (abs(level - depth) < 10)
        for k, depth in enumerate(np.arange(330, 1400, 130) + random.uniform(-20, 20, 9))
    )
    velocity = np.where(z > top, 4400, sediment * (1 + beds))

    def cells(values: np.ndarray) -> np.ndarray:
        return values.reshape(_LATERAL.n, _FINE, _DEPTH.n, _FINE).mean(axis=(1, 3))

    axes = _DEPTH, _LATERAL
    models = (cells(model**-2.0) ** -0.5 for model in (velocity, sediment, regional))
    masks = cells(sea) > 0, cells(~sea & (z < top)) == 1
    return RugoseSalt(
        *(Grid(model.astype(np.float32), axes, "Velocity", "m/s") for model in models),
        *(Grid(mask.astype(np.float32), axes, "Mask") for mask in masks),
    )

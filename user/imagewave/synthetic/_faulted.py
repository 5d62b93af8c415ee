"""A small layered and faulted depth model."""

import numpy as np

from imagewave.core._checks import check_positive
from imagewave.core._grid import Axis, Grid


def faulted_model(*, seed: int = 0) -> Grid:
    """Thin folded beds under water, cut by three normal faults: v(z, x) in m/s, 5 km by 1.8 km.

    Velocity rises from 1500 to about 3400 m/s. The beds carry that trend with them, so it varies
    sideways too.

    Parameters
    ----------
    seed : int
        Sets the thickness and the contrast of the beds.

    Returns
    -------
    Grid
        The interval velocity (z, x), on a grid of 12.5 m.

    Examples
    --------
    >>> model = iw.faulted_model()
    >>> [axis.last for axis in model.axes], round(float(model.at(0, 25).data.mean()))
    ([1800.0, 5000.0], 1500)
    """
    check_positive(seed, "seed", zero=True)
    depth, lateral = Axis(145, 0, 12.5, "Depth", "m"), Axis(401, 0, 12.5, "Distance", "m")
    # Each cell is the mean of several levels, or the beds would be staircases.
    levels = 5
    z = depth.values[:, None] + depth.d * (np.arange(levels) - levels // 2) / levels
    x = lateral.values[:, None, None]
    age = z + z / (z + 400) * (110 * np.sin(x / 800) + 0.06 * (x - 2500))
    for outcrop, throw in ((2300, 50), (3000, 70), (3700, 50)):
        age += throw * np.clip((x - outcrop + 0.7 * z) / lateral.d + 0.5, 0, 1)
    rng = np.random.default_rng(seed)
    bases = np.cumsum(rng.uniform(25, 80, 100))
    contrast = rng.uniform(-0.1, 0.1, bases.size + 1)
    rock = (1600 + 0.85 * age) * (1 + contrast[np.searchsorted(bases, age)])
    velocity = 1 / np.mean(1 / np.where(z < 60, 1500, rock), axis=-1)
    return Grid(velocity.astype(np.float32), (depth, lateral), "Velocity", "m/s")

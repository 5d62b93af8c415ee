"""The time image of one reflector."""

from collections.abc import Sequence

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_positive, check_velocity
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import velocity_unit
from imagewave.processing._signal import ricker


def reflector_model(
    time: Axis,
    midpoint: Axis,
    points: Sequence[Sequence[float]],
    velocity: float,
    frequency: float,
    *,
    rounding: float = 0.0,
) -> Grid:
    """A time image (t, x) of a reflector that joins ``points`` (x, z), under a constant velocity.

    Its Ricker wavelet has unit height.

    Parameters
    ----------
    time, midpoint : Axis
        The axes of the image.
    points : sequence of tuples
        (x, z), in order of rising x. The reflector is level beyond the first and the last.
    velocity : float
        In the units of the axes.
    frequency : float
        The wavelet's peak across the reflector, so that `demigrate` gives that frequency at any
        dip.
    rounding : float
        Each corner is replaced by a parabola of this width.

    Returns
    -------
    Grid
        The image (t, x).

    Examples
    --------
    >>> time = iw.Axis(200, 0, 0.004)
    >>> image = iw.reflector_model(time, iw.Axis(4, 0, 250), [(0, 400), (500, 600)], 2000, 25)
    >>> time.values[image.data.argmax(axis=1)].round(3).tolist()
    [0.4, 0.5, 0.6, 0.6]
    """
    check_velocity(velocity, "velocity", velocity_unit(time, midpoint))
    check_positive(frequency, "frequency")
    check_positive(rounding, "rounding", zero=True)
    corners = np.asarray(points, float)
    if corners.shape[1:] != (2,) or not corners.size or not np.isfinite(corners).all():
        raise InputError("the reflector needs one or more points, each a finite x and z")
    x, z = corners.T
    if (np.diff(x) <= 0).any():
        raise InputError("the reflector's points must be in order of rising x")
    require_memory(40.0 * time.n * midpoint.n, "this model", "use fewer samples")

    bends = np.diff(np.diff(z) / np.diff(x), prepend=0, append=0)
    beyond = midpoint.values[:, None] - x
    turned = (0.5 + beyond / rounding).clip(0, 1) if rounding else np.heaviside(beyond, 0.5)
    depth = z[0] + np.maximum(beyond, rounding * turned**2 / 2) @ bends
    lag = (time.values - 2 * depth[:, None] / velocity) / np.hypot(1, turned @ bends)[:, None]
    return Grid(ricker(lag, frequency).astype(np.float32), (time, midpoint))

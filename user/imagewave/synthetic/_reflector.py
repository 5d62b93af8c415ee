"""The time image of one reflector."""

from collections.abc import Sequence
from dataclasses import replace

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
    offsets: Axis | None = None,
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
    offsets : Axis, optional
        Half-offsets. Each gets the wavelet stretched and scaled so that `demigrate` gives one
        frequency and unit height at all offsets. From a single image, both rise about as
        1/cos(incidence).

    Returns
    -------
    Grid
        The image (t, x), or with ``offsets`` the image gathers (t, h, x).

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
    sections = 10 + (offsets.n if offsets else 0)
    require_memory(4.0 * sections * time.n * midpoint.n, "this model", "use fewer samples")

    bends = np.diff(np.diff(z) / np.diff(x), prepend=0, append=0)
    beyond = midpoint.values[:, None] - x
    turned = (0.5 + beyond / rounding).clip(0, 1) if rounding else np.heaviside(beyond, 0.5)
    depth = z[0] + np.maximum(beyond, rounding * turned**2 / 2) @ bends
    depth, dip = depth[:, None], np.arctan(turned @ bends)[:, None]
    if offsets is None:
        lag = (time.values - 2 * depth / velocity) * np.cos(dip)
        return Grid(ricker(lag, frequency).astype(np.float32), (time, midpoint))

    if z.min() <= 0:
        raise InputError("with offsets, the reflector must lie below the surface")
    gathers = np.empty((midpoint.n, offsets.n, time.n), np.float32)
    below = np.maximum(time.values, 0) * velocity / 2
    for k, h in enumerate(offsets.values):
        # The incidence i solves 2h = z (tan(dip + i) - tan(dip - i)). The lag is the extra time
        # that the same source and receiver need to a point above or below the reflector.
        level = np.arctan(abs(h) / depth)
        incidence = (level + np.arcsin(np.sin(level) * np.cos(2 * dip))) / 2
        ends = depth * np.tan([dip + incidence, dip - incidence])
        lag = (np.hypot(ends, below) - np.hypot(ends, depth)).sum(axis=0) / velocity
        # The adjoint multiplies a height by the stretch, and by dx/dy of the reflection point x
        # against the midpoint y (Biloti and Schleicher, equation 3).
        under = depth + np.tan(dip) * ends.mean(axis=0)
        gain = np.cos(dip) / np.cos(incidence) * (1 + (np.tan(dip) * h / under) ** 2)
        gathers[:, k] = ricker(lag, frequency) / gain
    label, unit = offsets.label or "Half-offset", offsets.unit or midpoint.unit
    return Grid(gathers, (time, replace(offsets, label=label, unit=unit), midpoint))

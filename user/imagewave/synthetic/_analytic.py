"""Data written straight from analytic traveltimes, owing nothing to any imaging operator."""

from collections.abc import Callable, Sequence

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_positive, check_velocity, half_offsets
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import velocity_unit
from imagewave.processing._signal import ricker

Traveltime = Callable[[Sequence[float], np.ndarray, np.ndarray], np.ndarray]


def diffraction_data(
    axes: Sequence[Axis], points: Sequence[Sequence[float]], velocity: float, frequency: float
) -> Grid:
    """Ricker wavelets of unit height on the traveltimes of point diffractors.

    t = (√(z² + (x − h − ξ)²) + √(z² + (x + h − ξ)²)) / v for each point (ξ, z). There is no
    spreading, and no change of phase.

    Parameters
    ----------
    axes : sequence of Axis
        (t, x) or (t, h, x), where h is the half-offset.
    points : sequence of tuples
        The position and the depth (ξ, z) of each, in the unit of x.
    velocity : float
        A constant, in the units of the axes.
    frequency : float
        The wavelet's peak, in cycles per unit of t.

    Returns
    -------
    Grid
        The data, on those axes.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(3, -300, 300)
    >>> data = iw.diffraction_data(axes, [(0, 400)], 2000, 25)
    >>> axes[0].values[data.data.argmax(axis=1)].round(3).tolist()
    [0.5, 0.4, 0.5]
    """

    def traveltime(point: Sequence[float], x: np.ndarray, h: np.ndarray) -> np.ndarray:
        position, depth = point
        return (np.hypot(depth, x - h - position) + np.hypot(depth, x + h - position)) / velocity

    return _events(axes, points, traveltime, velocity, frequency)


def plane_data(
    axes: Sequence[Axis], planes: Sequence[Sequence[float]], velocity: float, frequency: float
) -> Grid:
    """Ricker wavelets of unit height on the traveltimes of plane reflectors.

    With d the distance of a plane from the midpoint and α its dip, t = 2√(d² + h² cos²α) / v
    (Levin, 1971). There is no event where the plane crops out under the spread.

    Parameters
    ----------
    axes : sequence of Axis
        (t, x) or (t, h, x), where h is the half-offset.
    planes : sequence of tuples
        A plane (ξ, z, α) passes through (ξ, z), and deepens towards larger x at α degrees.
    velocity : float
        A constant, in the units of the axes.
    frequency : float
        The wavelet's peak, in cycles per unit of t.

    Returns
    -------
    Grid
        The data, on those axes.

    References
    ----------
    Levin, F., 1971, Geophysics 36, 510.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(2, 0, 600), iw.Axis(1)
    >>> data = iw.plane_data(axes, [(0, 1100, 60)], 2500, 25)
    >>> axes[0].values[data.data[0].argmax(axis=1)].round(2).tolist()
    [0.44, 0.5]
    """

    def traveltime(plane: Sequence[float], x: np.ndarray, h: np.ndarray) -> np.ndarray:
        position, depth, dip = plane
        sin, cos = np.sin(np.radians(dip)), np.cos(np.radians(dip))
        distance = depth * cos + (x - position) * sin
        return np.where(distance > h * abs(sin), 2 * np.hypot(distance, h * cos) / velocity, np.nan)

    return _events(axes, planes, traveltime, velocity, frequency)


def _events(
    axes: Sequence[Axis],
    events: Sequence[Sequence[float]],
    traveltime: Traveltime,
    velocity: float,
    frequency: float,
) -> Grid:
    if len(axes) not in (2, 3):
        raise InputError(f"the axes must be (t, x) or (t, h, x); got {len(axes)} of them")
    time, midpoint = axes[0], axes[-1]
    offset = axes[1] if len(axes) == 3 else Axis(1)
    check_velocity(velocity, "velocity", velocity_unit(time, midpoint))
    check_positive(frequency, "frequency")
    require_memory(24.0 * time.n * offset.n * midpoint.n, "this data set", "use fewer samples")
    data = np.zeros((midpoint.n, offset.n, time.n), np.float32)
    for event in events:
        arrival = traveltime(event, midpoint.values[:, None], half_offsets(offset, midpoint))
        lag = (time.values - arrival[..., None]).astype(np.float32)
        near = abs(lag) < 1.5 / frequency
        data[near] += ricker(lag[near], frequency)
    return Grid(data.reshape([axis.n for axis in reversed(axes)]), axes)

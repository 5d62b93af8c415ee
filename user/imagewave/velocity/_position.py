"""What the error of a time-migration velocity does to interval velocity, depth and position."""

import math
from dataclasses import dataclass, replace

import numpy as np

from imagewave.compute._intake import checked
from imagewave.core._checks import check_positive, check_times, check_velocity
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._units import conversion, in_unit, velocity_unit
from imagewave.processing._signal import dominant_period, smooth
from imagewave.processing._slopes import local_slopes
from imagewave.processing._velocity_field import resample_linear, velocity_field
from imagewave.velocity._dix import integral_from_zero, interval_velocity
from imagewave.velocity._gaussian import matern

# Errors are smooth, so they are carried on at most so many times and traces.
_TIMES, _TRACES = 129, 512
# The default correlation time, as a part of the record; benchmarks/calibration.py measures the
# coverage that it gives.
_CORRELATED = 0.3
# The tangent of 63°. Steeper slopes in an image are noise more often than beds.
_STEEPEST = 2.0


@dataclass(frozen=True, eq=False)
class PositionUncertainty:
    """Standard deviations, on the axes (t, x) of the velocity.

    Attributes
    ----------
    interval : Grid
        Of the interval velocity of a layer around each time.
    depth : Grid
        Of the depth at which a vertical well would meet the event there.
    lateral : Grid
        Of the position of a point on that event, such as its end at a fault.
    """

    interval: Grid
    depth: Grid
    lateral: Grid


def position_uncertainty(
    velocity: Grid,
    uncertainty: Grid,
    image: Grid | None = None,
    *,
    interval: Grid | None = None,
    correlation_time: float | None = None,
    correlation_length: float | None = None,
    resolution: float | None = None,
    timing: float = 0.0,
) -> PositionUncertainty:
    """Carry the error of a time-migration velocity V into interval velocity, depth and position.

    To first order in ε = δV/V, the interval velocity v, the depth and the position change by

        δv = ∂(t V² ε)/∂t / v,
        δz = ½ ∫ δv dt + ½ v t ε tan²α − δxᵣ tan α,
        δx = −V t ε tan α + δxᵣ,    δxᵣ = −¼ ∫ v ∫ ∂δv/∂x dt dt.

    The terms in the dip α are those of migration (Fomel and Landa, 2014), and δxᵣ is the bending of
    image rays. ε has Matérn's correlation of order 3/2, in time and along the line. Anisotropy,
    which sets the vertical velocity apart from V, is not included.

    Parameters
    ----------
    velocity, uncertainty : Grid
        V(t) or V(t, x), and its standard deviation.
    image : Grid, optional
        The time image (t, x), whose slopes give the dip. Without it, events are level.
    interval : Grid, optional
        The interval velocity that depths are found with. Where its rms departs from V, that counts
        as a further error. Default: `interval_velocity` at this resolution.
    correlation_time, correlation_length : float, optional
        How far an error keeps its sign, in the units of t and x. Shorter ones give larger errors
        of interval velocity and of position. Default: 0.3 of the record, and its whole depth.
    resolution : float, optional
        The thickness, in two-way time, of the layers whose interval velocity is meant. Default: an
        eighth of the record.
    timing : float
        The standard deviation of time zero.

    Returns
    -------
    PositionUncertainty
        On the axes of ``velocity``. `time_to_depth` takes each to depth.

    References
    ----------
    Fomel, S., and E. Landa, 2014, Journal of Applied Geophysics 101, 27.

    Examples
    --------
    An error of 2% that is the same at all times is one of 2% in depth:

    >>> velocity = iw.Grid(np.full(251, 2000.0), [iw.Axis(251, 0, 0.008, unit="s")], unit="m/s")
    >>> errors = iw.position_uncertainty(velocity, velocity.with_data(0.02 * velocity.data))
    >>> round(float(errors.depth.at(0, 1.0).data))
    20
    """
    shape = checked(velocity, "the velocity", "t", "t, x")
    given = checked(velocity, "the velocity", "t, x")
    check_velocity(given.data, "the velocity", given.unit)
    sigma = checked(uncertainty, "the uncertainty", "t, x")
    if not all(map(Axis.matches, given.axes, sigma.axes)):
        raise InputError("the uncertainty must be on the axes of the velocity; pick them together")
    check_positive(float(sigma.data.min()), "the uncertainty", zero=True)
    check_positive(timing, "timing", zero=True)
    relative = ascending(
        given.with_data(sigma.data * conversion(sigma.unit, given.unit) / given.data)
    )
    fine, line = relative.axes
    check_times(fine)
    if interval is None:
        interval = interval_velocity(given, uncertainty=sigma, resolution=resolution)
    length_unit = line.unit or given.unit.partition("/")[0]
    line = replace(line, unit=length_unit)
    time = replace(fine, n=_TIMES, o=0, d=fine.last / (_TIMES - 1))
    count = min(line.n, _TRACES)
    axes = time, replace(line, n=count, d=(line.last - line.o) / max(count - 1, 1) or 1)
    scale = conversion(given.unit, velocity_unit(*axes))
    speed, epsilon = (
        resample_linear(grid.data, relative.axes, axes).astype(float)
        for grid in (ascending(given), relative)
    )
    speed *= scale
    layers = resample_linear(velocity_field(interval, fine, line), (fine, line), axes).astype(float)
    lengths = {
        "correlation_time": (correlation_time, _CORRELATED * time.last),
        "correlation_length": (correlation_length, speed[:, -1].mean() * time.last / 2),
        "resolution": (resolution, (fine.last - max(fine.o, 0)) / 8),
    }
    sizes = [default if value is None else value for value, default in lengths.values()]
    for name, size in zip(lengths, sizes, strict=True):
        check_positive(size, name)
    tangent = 0 * speed if image is None else _slopes(image, axes) * speed / 2
    errors = _carried(speed, epsilon, layers, tangent.clip(-_STEEPEST, _STEEPEST), time, sizes)
    errors[0] /= scale
    errors[1] = np.hypot(errors[1], timing * layers / 2)
    names = ("interval velocity", given.unit), ("depth", length_unit), ("position", length_unit)

    def result(values: np.ndarray, name: str, unit: str) -> Grid:
        data = resample_linear(values.astype(np.float32), axes, relative.axes)
        grid = oriented(Grid(data, relative.axes, f"Uncertainty of {name}", unit), given.axes)
        return replace(grid, data=grid.data.reshape(shape.data.shape), axes=shape.axes)

    return PositionUncertainty(*(result(a, *name) for a, name in zip(errors, names, strict=True)))


def _carried(
    speed: np.ndarray,
    epsilon: np.ndarray,
    layers: np.ndarray,
    tangent: np.ndarray,
    time: Axis,
    sizes: list[float],
) -> np.ndarray:
    """The three standard deviations (3, nx, nt), summed over the eigenvectors of the correlation.

    Dix's relation is taken as it is: regularising it would hide the error and not lessen it.
    """
    t, (duration, length, thickness) = time.values, sizes
    values, vectors = np.linalg.eigh(matern((t[:, None] - t) / duration))
    needed = values > 1e-9 * values.max()
    # The difference across a layer that is moved to fit within the record.
    steps = int(np.clip(round(thickness / time.d), 1, time.n - 1))
    top = (np.arange(time.n) - steps // 2).clip(0, time.n - 1 - steps)
    # Between samples, differences sum to the whole change exactly.
    between = (layers[:, 1:] + layers[:, :-1]) / 2

    def across(moment: np.ndarray) -> np.ndarray:
        return (moment[:, top + steps] - moment[:, top]) / (steps * time.d * layers)

    def down(moment: np.ndarray) -> np.ndarray:
        return np.pad(np.cumsum(np.diff(moment) / between, axis=1), ((0, 0), (1, 0))) / 2

    missed = (integral_from_zero(layers**2, time) - t * speed**2) / 2
    variances = np.array([across(missed) ** 2, down(missed) ** 2, 0 * speed])
    for mode in (vectors[:, needed] * np.sqrt(values[needed])).T:
        change = epsilon * mode
        deeper = down(t * speed**2 * change)
        # The slope of the process has the variance 3/length², and is independent of its value.
        bent = math.sqrt(3) / length * integral_from_zero(layers * deeper, time) / 2
        variances[0] += across(t * speed**2 * change) ** 2
        variances[1] += (deeper + layers * t * change * tangent**2 / 2) ** 2 + (bent * tangent) ** 2
        variances[2] += (speed * t * change * tangent) ** 2 + bent**2
    return np.sqrt(variances)


def _slopes(image: Grid, axes: tuple[Axis, Axis]) -> np.ndarray:
    """dt/dx on the axes. Between events it is that of the nearest strong ones."""
    image = ascending(checked(image, "the image", "t, x"))
    time, line = (in_unit(own, wanted.unit) for own, wanted in zip(image.axes, axes, strict=True))
    image = Grid(image.data / (abs(image.data).max() or 1), [time, line])
    period = dominant_period(image.data, time)
    slopes, power = local_slopes(image, window=2 * period).data, image.data**2
    radii = {1: 3 * period / time.d, 0: line.n / axes[1].n + 4}
    usual = smooth(slopes * power, radii) / (smooth(power, radii) + 1e-3 * power.mean() + 1e-30)
    return resample_linear(usual, image.axes, axes)

"""Common-offset Kirchhoff time migration, and modelling as its exact adjoint."""

import math
from dataclasses import replace

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import workspace
from imagewave.core._checks import check_positive, check_times, half_offsets
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.operators.migration._filter_bank import TRACES, FilterBank
from imagewave.operators.migration._kirchhoff_kernels import FINE, TILE, sum_curves
from imagewave.operators.migration._summation import Sum, Summation
from imagewave.processing._anellipticity import EtaField, is_elliptic
from imagewave.processing._signal import taper
from imagewave.processing._velocity_field import VelocityField

_MOST_FILTERS = 24


def migrate(
    data: Grid,
    velocity: float | Grid,
    *,
    half: bool = True,
    aperture: float | None = None,
    antialias: bool = True,
    midpoints: Axis | None = None,
    eta: float | Grid = 0.0,
) -> Grid:
    """Time-migrate a section (t, x), or each offset of gathers (t, h, x), onto the same axes.

    The image at (τ, x) is a weighted sum of the half-differentiated data along
    t = tₛ + tᵣ, where tₛ, tᵣ = √(τ²/4 + (y − x ∓ h)²/v²). The weight,
    τ (tₛ² + tᵣ²) / (2v √(2πt) (tₛtᵣ)^1.5), follows from stationary phase: a plane event keeps its
    height and its phase at any dip and offset.

    Rays are straight, with the velocity of the image point, so strong lateral change needs
    `migrate_depth`.

    Parameters
    ----------
    data : Grid
        A section (t, x) at zero offset, or gathers (t, h, x) with no moveout correction.
    velocity : Grid or float
        A number, v(t) or v(t, x), in the units of the axes.
    half : bool
        False if the offset axis holds full offsets.
    aperture : float, optional
        The largest distance summed over, with its last fifth tapered. Default: the whole line.
    antialias : bool
        Remove the frequencies at which the summation curve is aliased.
    midpoints : Axis, optional
        Image only these positions, which must lie on traces of the data.
    eta : Grid or float
        The anellipticity η: a number, η(t) or η(t, x). Each leg then follows the curve of
        `pick_eta`. The weight keeps its form, so heights at wide angles are approximate.

    Returns
    -------
    Grid
        The image or the image gathers, against vertical two-way time.

    Examples
    --------
    A plane that dips at 20° comes to its vertical time, 0.4 s, and keeps its height:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(201, 0, 5)
    >>> image = iw.migrate(iw.plane_data(axes, [(400, 400, 20)], 2000, 20), 2000)
    >>> trace = image.at(1, 400).data
    >>> int(trace.argmax()), round(float(trace.max()), 1)
    (100, 1.0)
    """
    data = checked(data, "the data", "t, x", "t, h, x", mapped=True)
    upright = ascending(data, 0)
    time, midpoint = upright.axes[0], data.axes[-1]
    offsets = half_offsets(data.axes[1], midpoint, half) if len(data.axes) == 3 else np.zeros(1)
    target = midpoints or midpoint
    target = replace(midpoint, n=target.n, o=target.o, d=target.d)
    operator = _Operator(time, midpoint, target, velocity, aperture, antialias, eta)
    source = workspace().input(upright.data.reshape(midpoint.n, offsets.size, time.n))
    image = operator.migrate(source, offsets)
    axes = [time, *data.axes[1:-1], target]
    result = replace(data, data=image.reshape(target.n, *data.data.shape[1:]), axes=axes)
    return oriented(result, [data.axes[0], *axes[1:]])


def demigrate(
    image: Grid,
    velocity: float | Grid,
    *,
    offsets: Axis | None = None,
    half: bool = True,
    aperture: float | None = None,
    antialias: bool = True,
    eta: float | Grid = 0.0,
) -> Grid:
    """Model data from a time image: the exact adjoint of `migrate`, and zero-phase like it.

    Parameters
    ----------
    image : Grid
        An image (t, x), or image gathers (t, h, x).
    velocity : Grid or float
        A number, v(t) or v(t, x), in the units of the axes.
    offsets : Axis, optional
        The offsets at which to model an image (t, x).
    half : bool
        False if the offset axis holds full offsets.
    aperture : float, optional
        The largest distance summed over, as in `migrate`.
    antialias : bool
        Remove the frequencies at which the summation curve is aliased.
    eta : Grid or float
        The anellipticity, as in `migrate`.

    Returns
    -------
    Grid
        An image gives a zero-offset section (t, x), or with ``offsets`` data (t, h, x). Image
        gathers give data on the same axes.

    Examples
    --------
    >>> time, line = iw.Axis(200, 0, 0.004), iw.Axis(81, 0, 10)
    >>> image = iw.reflector_model(time, line, [(0, 400)], 2000, 25)
    >>> gather = iw.demigrate(image, 2000, offsets=iw.Axis(2, 0, 300)).at(2, 400)
    >>> time.values[gather.data.argmax(axis=1)].round(3).tolist()
    [0.4, 0.5]
    """
    image = checked(image, "the image", "t, x", "t, h, x", mapped=True)
    axes = list(image.axes)
    if offsets is not None:
        if len(axes) == 3:
            raise InputError("the image already has an offset axis; do not give offsets as well")
        label = offsets.label or ("Half-offset" if half else "Offset")
        axes.insert(1, replace(offsets, label=label, unit=offsets.unit or axes[1].unit))
    upright = ascending(image, 0)
    time, midpoint = upright.axes[0], axes[-1]
    distances = half_offsets(axes[1], midpoint, half) if len(axes) == 3 else np.zeros(1)
    operator = _Operator(time, midpoint, midpoint, velocity, aperture, antialias, eta)
    source = workspace().input(upright.data.reshape(midpoint.n, -1, time.n))
    data = operator.model(source, distances).reshape([axis.n for axis in reversed(axes)])
    return oriented(replace(image, data=data, axes=[time, *axes[1:]]), axes)


class _Operator(Summation):
    """The curves of straight rays, in samples and traces."""

    def __init__(
        self,
        time: Axis,
        midpoint: Axis,
        target: Axis,
        velocity: float | Grid,
        aperture: float | None,
        antialias: bool,
        eta: float | Grid,
    ) -> None:
        check_times(time)
        if midpoint.n < 2:
            raise InputError("Kirchhoff summation needs a line of traces, but there is only one")
        place = midpoint.index(target.values)
        self.columns = np.rint(place).astype(np.int64)
        outside = self.columns.min() < 0 or self.columns.max() >= midpoint.n
        if outside or abs(place - self.columns).max() > 0.05:
            raise InputError("the midpoints to image must lie on traces of the data")
        self.time, self.depths, self.nx, self.dx = time, time.n, midpoint.n, abs(midpoint.d)
        self.field = VelocityField(velocity, time, target)
        self.eta = None if is_elliptic(eta) else EtaField(eta, time, target)
        first = max(0, math.floor(time.index(0.0)) + 1)
        slowest, reach = math.inf, 0.0
        # Curves leave the record at the ellipse of its last sample, which is widest at zero offset.
        ellipse = np.sqrt(np.maximum((time.last + time.d) ** 2 - time.values[first:] ** 2, 0)) / 2
        for part in self.field.pieces():
            speed = self.field[part][:, first:]
            level = (
                speed if self.eta is None else speed * np.sqrt(1 + 2 * self.eta[part][:, first:])
            )
            slowest = min(slowest, speed.min(), level.min())
            reach = max(reach, (np.maximum(speed, level) * ellipse).max())
        if aperture is not None:
            check_positive(aperture, "aperture")
            reach = min(reach, aperture)
        self.reach = int(min(reach / self.dx, self.nx - 1))
        self.weights = np.full(self.reach + 1, 0.5 / math.sqrt(2 * math.pi))
        if aperture is not None:
            self.weights *= taper(self.dx * np.arange(self.reach + 1), 0.8 * aperture, aperture)

        # A curve that drops by m samples a trace is aliased above 1/m of the Nyquist frequency.
        steepest = max(1.0, 2 * float(self.dx / time.d / slowest)) if antialias else 1.0
        levels = min(_MOST_FILTERS, math.ceil(2.5 * (steepest - 1)) + 1)
        slopes = np.linspace(1, steepest, levels)[:, None]

        def response(frequency: np.ndarray) -> np.ndarray:
            part = 2 * frequency[None]
            shaping = np.sqrt(-1j * np.pi * part) * taper(part, 0.85, 1)
            cut = taper(part * slopes, 0.9, 1.4) if antialias else 1
            # The last factor makes up for the kernel's linear interpolation.
            return shaping * cut / np.sinc(part / (2 * FINE)) ** 2

        length = 1.2 * time.n + 8 * min(steepest, time.n) + 16
        self.filters = FilterBank(time.n, FINE, length, response)
        self.layout = time.o / time.d, first, (levels - 1) / (steepest - 1) if levels > 1 else 0.0

        # A quarter of a block's memory is for image traces and their velocity, half for the bank.
        share, column = workspace().share, 16 * time.n
        self.need = 2 * (TILE * column + TRACES * self.filters.trace_bytes)
        self.most_columns = TILE * max(1, int(share / 4 / (TILE * column)))
        self.most_traces = TRACES * max(1, int(share / 2 / (TRACES * self.filters.trace_bytes)))

    def curves(self, part: slice, offset: float) -> Sum:
        slowness = np.float32(self.dx / self.time.d) / self.field[part]
        shape = float(offset / self.dx), self.weights, self.layout
        eta = None if self.eta is None else self.eta[part]

        def add(section: np.ndarray, bank: np.ndarray, traces: slice, spread: bool) -> None:
            sum_curves(
                section, bank, self.columns[part] - traces.start, slowness, eta, *shape, spread
            )

        return add

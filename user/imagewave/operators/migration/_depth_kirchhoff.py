"""Common-offset Kirchhoff depth migration through a smooth v(z, x), and its adjoint."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._kernel import kernel
from imagewave.compute._plan import require_memory, workspace
from imagewave.core._checks import check_domain, check_positive, half_offsets
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import in_unit, velocity_unit
from imagewave.operators.migration._filter_bank import FilterBank
from imagewave.operators.migration._summation import Sum, Summation
from imagewave.operators.migration._traveltimes import LocalTables
from imagewave.processing._velocity_field import VelocityField, held_beyond

# Each trace is oversampled, and copied with this many low-pass filters against aliasing.
_OVERSAMPLING, _LEVELS = 4, 8
# The data traces and the image traces that are summed together. Each block filters the traces
# anew, which costs little beside so many columns.
_TRACES, _COLUMNS = 32, 160


def migrate_depth(
    data: Grid,
    velocity: Grid | float,
    depth: Axis | None = None,
    *,
    h: float = 0.0,
    half: bool = True,
    aperture: float | None = None,
    spacing: float | None = None,
) -> Grid:
    """Migrate each common-offset section to depth: (t, x) → (z, x), or (t, h, x) → (z, h, x).

    I(z, x) = ∫ w · ∂ₜ^½ d(t = Tₛ + Tᵣ, m) dm, with first-arrival times T from the source and the
    receiver at z = 0. The sum is antialiased. Its weights are those of straight rays, and keep
    the amplitude and the phase of a flat reflector in constant velocity.

    Parameters
    ----------
    data : Grid
        A section or gathers; x is the midpoint.
    velocity : Grid or float
        Interval velocity: a number, v(z) or a smooth v(z, x), constant beyond its edges.
    depth : Axis, optional
        The image's depths. By default they are the model's, or vt/2 if it is a number.
    h : float
        Half-offset of a section, which has no offset axis.
    half : bool
        False if the offset axis of gathers is full offset.
    aperture : float, optional
        The greatest distance from a midpoint to an image point. By default there is no limit.
    spacing : float, optional
        Step of the grid on which traveltimes are solved, by default two steps of the image. They
        are solved from every second node on the surface and interpolated.

    Returns
    -------
    Grid
        The image (z, x), or image gathers (z, h, x).

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(81, 0, 10)
    >>> data = iw.plane_data(axes, [(400, 400, 15)], 2000, 25)
    >>> depth = iw.Axis(120, 0, 5)
    >>> float(depth.values[iw.migrate_depth(data, 2000, depth).at(1, 400).data.argmax()])
    400.0
    """
    data = checked(data, "the data", "t, x", "t, h, x", mapped=True)
    time, midpoint = data.axes[0], data.axes[-1]
    check_domain(time, "the data", "time")
    if depth is None and isinstance(velocity, int | float | np.number):
        depth = Axis(time.n, time.o * velocity / 2, time.d * velocity / 2)
    elif depth is None:
        depth = checked(velocity, "the velocity", "z, x", mapped=True).axes[0]
    depth = replace(depth, label=depth.label or "Depth", unit=depth.unit or midpoint.unit)
    operator = DepthSummation(time, depth, data.axes[1:], velocity, h, half, aperture, spacing)
    source = workspace().input(data.data.reshape(midpoint.n, -1, time.n))
    image = operator.migrate(source, operator.offsets)
    return Grid(image.reshape(*data.data.shape[:-1], depth.n), (depth, *data.axes[1:]))


def demigrate_depth(
    image: Grid,
    velocity: Grid | float,
    time: Axis,
    *,
    h: float = 0.0,
    half: bool = True,
    aperture: float | None = None,
    spacing: float | None = None,
) -> Grid:
    """The adjoint of `migrate_depth`: (z, x) → (t, x), or (z, h, x) → (t, h, x).

    Parameters
    ----------
    image : Grid
        Reflectivity (z, x), or one for each offset (z, h, x).
    velocity : Grid or float
        Interval velocity: a number, v(z) or a smooth v(z, x).
    time : Axis
        The two-way times of the data.
    h : float
        Half-offset of a section, which has no offset axis.
    half : bool
        False if the offset axis holds full offsets.
    aperture, spacing : float, optional
        As in `migrate_depth`.

    Returns
    -------
    Grid
        The section (t, x), or gathers (t, h, x).

    Examples
    --------
    A reflector at 400 m is 500 m from a source at h = 300 m:

    >>> axes = iw.Axis(120, 0, 5), iw.Axis(81, 0, 10)
    >>> image = iw.sketch_model(*axes, segments=[(0, 400, 800, 400)])
    >>> time = iw.Axis(200, 0, 0.004)
    >>> trace = iw.demigrate_depth(image, 2000, time, h=300).at(1, 400)
    >>> round(float(time.values[trace.data.argmax()]), 3)
    0.5
    """
    image = checked(image, "the image", "z, x", "z, h, x", mapped=True)
    depth, midpoint = image.axes[0], image.axes[-1]
    time = replace(time, label=time.label or "Time")
    operator = DepthSummation(time, depth, image.axes[1:], velocity, h, half, aperture, spacing)
    source = workspace().input(image.data.reshape(midpoint.n, -1, depth.n))
    data = operator.model(source, operator.offsets)
    return Grid(data.reshape(*image.data.shape[:-1], time.n), (time, *image.axes[1:]))


class DepthSummation(Summation):
    """The curves of traveltime tables. Those of time migration have a formula, and so a kernel of
    their own."""

    def __init__(
        self,
        time: Axis,
        depth: Axis,
        lateral: Sequence[Axis],
        velocity: Grid | float,
        h: float,
        half: bool,
        aperture: float | None,
        spacing: float | None,
    ) -> None:
        midpoint = lateral[-1]
        check_positive(h, "h", zero=True)
        if len(lateral) == 2 and h:
            raise InputError("h is for a single section; these gathers have an offset axis")
        if min(time.n, depth.n) < 2 or time.d == 0 or depth.d == 0:
            raise InputError("time and depth each need two or more samples and a step")
        self.offsets = (
            half_offsets(lateral[0], midpoint, half) if lateral[1:] else np.array([h], float)
        )
        depth = in_unit(depth, midpoint.unit)
        self.time, self.midpoint = time, midpoint
        self.z = depth.values.astype(np.float32)
        self.step = abs(midpoint.d) if midpoint.n > 1 else abs(depth.d)
        spacing = 2 * max(abs(depth.d), self.step) if spacing is None else spacing
        check_positive(spacing, "spacing")
        # Infinity is not safe in a kernel.
        self.aperture = 2 * midpoint.n * self.step if aperture is None else aperture
        check_positive(self.aperture, "aperture")
        unit, longest = velocity_unit(time, midpoint), max(self.offsets)
        low, high = midpoint.bounds[0] - longest, midpoint.bounds[1] + longest
        # It is checked against the image, and then held out to the farthest source and receiver.
        VelocityField(velocity, depth, midpoint, unit=unit)
        with held_beyond():
            model = _coarse_model(velocity, unit, depth, (low, high), spacing)
        fastest = float(model.data.max())
        # No wave returns in time from further than this to the side of its midpoint. The margin is
        # for tables that are interpolated.
        travel = fastest * max(time.bounds[1], 0) / 2 + 4 * spacing
        self.distance = min(travel, self.aperture)
        self.tables, self.slowness = None, 1 / fastest
        self.sources = Axis(2, low, high - low + spacing)
        if np.ptp(model.data) > 1e-6 * fastest:
            self.sources = _nodes(low, high, 2 * spacing, depth.unit)
            extent = travel + longest + 2 * spacing
            self.tables = LocalTables(model, self.sources.values, (depth, midpoint), extent)
            self.slowness = self.tables.greatest

        # Level k passes what does not alias at k steps of moveout from trace to trace.
        self.moveout = 2 * self.step * self.slowness / (_LEVELS - 1)

        def response(frequency: np.ndarray) -> np.ndarray:
            aliasing = 2 * frequency / time.d * self.moveout * np.arange(_LEVELS)[:, None]
            return np.sqrt(-1j * frequency / time.d) * self.step / (1 + aliasing**8)

        self.filters = FilterBank(time.n, _OVERSAMPLING, 1.25 * time.n + 8, response)
        self.nx, self.columns, self.depths = midpoint.n, np.arange(midpoint.n), depth.n
        self.reach = min(math.ceil(self.distance / self.step), midpoint.n - 1)
        self.tops = np.zeros(midpoint.n)  # the depth of the ground at each trace
        self.most_columns, self.most_traces = _COLUMNS, _TRACES
        tables = min(2 * _TRACES * self.step / self.sources.d + 4, 4 * _TRACES)
        self.need = 2 * _TRACES * self.filters.trace_bytes + 4 * (tables + 2) * _COLUMNS * depth.n

    def table(self, numbers: np.ndarray, part: slice) -> np.ndarray:
        """The mean slowness to some image traces, from each of some nodes on the surface."""
        if self.tables:
            return self.tables.read(numbers, part)
        return np.full((2, part.stop - part.start, self.depths), self.slowness, np.float32)

    def curves(self, part: slice, offset: float) -> Sum:
        x, fine = self.midpoint.values, self.time.d / _OVERSAMPLING

        def add(section: np.ndarray, bank: np.ndarray, traces: slice, spread: bool) -> None:
            ends = x[traces, None] + np.array([-offset, offset])
            places = self.sources.index(ends)
            before = np.minimum(places.astype(int), self.sources.n - 2)
            numbers = np.union1d(before, before + 1)
            tables = self.table(numbers, part)
            tops = np.interp(self.midpoint.index(ends), self.columns, self.tops)
            _diffraction_sum(
                bank, section, x[part], self.z,
                ends, tops, np.searchsorted(numbers, before), places - before, tables,
                self.sources.d,
                self.time.o, 1 / fine, (self.time.n - 1) * _OVERSAMPLING,
                self.step / self.moveout, self.distance, float(self.aperture), spread,
            )  # fmt: skip

        return add


def _nodes(low: float, high: float, step: float, unit: str) -> Axis:
    return Axis(math.floor((high - low) / step) + 2, low, step, unit=unit)


def _coarse_model(
    velocity: Grid | float, unit: str, depth: Axis, ends: tuple[float, float], spacing: float
) -> Grid:
    """The velocity on the grid of the traveltimes, from the surface down."""
    deepest = max(depth.bounds[1], 0)
    axes = _nodes(0, deepest, spacing, depth.unit), _nodes(*ends, spacing, depth.unit)
    require_memory(8.0 * axes[0].n * axes[1].n, "the traveltime grid", "raise spacing")
    return Grid(VelocityField(velocity, *axes, unit=unit)[:], axes)


@kernel
def _diffraction_sum(
    bank: np.ndarray,
    image: np.ndarray,
    x: np.ndarray,
    z: np.ndarray,
    ends: np.ndarray,
    tops: np.ndarray,
    nodes: np.ndarray,
    shares: np.ndarray,
    tables: np.ndarray,
    table_step: float,
    origin: float,
    rate: float,
    last: int,
    per_level: float,
    reach: float,
    aperture: float,
    adjoint: bool,
) -> None:
    """Sum the filtered traces of ``bank`` into columns of an image, or spread back.

    Each source and receiver lies a share of the way from the table of its node to the next.
    """
    f = np.float32
    time, slope, weight = np.empty(z.size, f), np.empty(z.size, f), np.empty(z.size, f)
    tiny = f(1e-3 * abs(z[1] - z[0]))
    for trace in range(ends.shape[0]):
        for column in range(x.size):
            distance = abs((ends[trace, 0] + ends[trace, 1]) / 2 - x[column])
            if distance >= reach:
                continue
            time[:], slope[:], weight[:] = 0, 0, 0
            for end in range(2):
                node = nodes[trace, end]
                share, u = f(shares[trace, end]), f(ends[trace, end] - x[column])
                left, right = tables[node, column], tables[node + 1, column]
                top = f(tops[trace, end])
                for i in range(z.size):
                    down = z[i] - top
                    r = np.sqrt(u * u + down * down) + tiny
                    change = right[i] - left[i]
                    slowness = left[i] + share * change
                    time[i] += r * slowness
                    slope[i] += u * slowness / r + r * change * f(1 / table_step)
                    weight[i] += max(down, f(0)) * slowness / r
            taper = f(min(1.0, 5 * (1 - distance / aperture)))
            for i in range(z.size):
                weight[i] *= taper / np.sqrt(time[i])
                time[i] = (time[i] - f(origin)) * f(rate)
                slope[i] = min(abs(slope[i]) * f(per_level) + f(0.5), f(_LEVELS - 1))
            samples, copies = image[column], bank[trace]
            for i in range(z.size):
                if 0 <= time[i] < last:
                    level, j = np.uint32(slope[i]), np.uint32(time[i])
                    late = weight[i] * (time[i] - f(j))
                    early, after = weight[i] - late, j + np.uint32(1)
                    if adjoint:
                        copies[level, j] += early * samples[i]
                        copies[level, after] += late * samples[i]
                    else:
                        samples[i] += early * copies[level, j] + late * copies[level, after]

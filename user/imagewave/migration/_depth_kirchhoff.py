"""Common-offset Kirchhoff depth migration through a smooth v(z, x), and its adjoint."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from imagewave.core._blocks import run_blocks, spans
from imagewave.core._checks import (
    check_positive,
    check_velocity,
    checked,
    half_offsets,
    require_memory,
    velocity_field,
)
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._kernel import kernel
from imagewave.core._units import conversion, velocity_unit
from imagewave.migration._traveltimes import mean_slowness_tables

# Each trace is oversampled, and copied with this many low-pass filters against aliasing.
_OVERSAMPLING, _LEVELS = 4, 8
_TRACES = 32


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
        Step of the grid on which traveltimes are solved, by default two steps of the image.
        They are solved from every second node on the surface and interpolated.
    """
    data = checked(data, "the data", "t, x", "t, h, x")
    time, midpoint = data.axes[0], data.axes[-1]
    if depth is None and isinstance(velocity, int | float | np.number):
        depth = Axis(time.n, time.o * velocity / 2, time.d * velocity / 2)
    elif depth is None:
        depth = checked(velocity, "the velocity", "z, x").axes[0]
    depth = replace(depth, label=depth.label or "Depth", unit=depth.unit or midpoint.unit)
    operator = _Operator(time, depth, data.axes[1:], velocity, h, half, aperture, spacing)
    image = operator.migrate(data.data.reshape(midpoint.n, -1, time.n))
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
    """The adjoint of `migrate_depth`: (z, x) → (t, x), or (z, h, x) → (t, h, x)."""
    image = checked(image, "the image", "z, x", "z, h, x")
    depth, midpoint = image.axes[0], image.axes[-1]
    time = replace(time, label=time.label or "Time")
    operator = _Operator(time, depth, image.axes[1:], velocity, h, half, aperture, spacing)
    data = operator.demigrate(image.data.reshape(midpoint.n, -1, depth.n))
    return Grid(data.reshape(*image.data.shape[:-1], time.n), (time, *image.axes[1:]))


class _Operator:
    """The tables and filters that both directions share. Arrays are (nx, nh, nt or nz)."""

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
        self.offsets = half_offsets(lateral[0], midpoint, half) if len(lateral) == 2 else [h]
        size = 4.0 * midpoint.n * len(self.offsets) * (time.n + depth.n)
        require_memory(size, "this migration", "use fewer samples or offsets")
        scale = conversion(depth.unit, midpoint.unit)
        depth = Axis(depth.n, depth.o * scale, depth.d * scale, unit=midpoint.unit)
        self.time, self.midpoint = time, midpoint
        self.z = depth.values.astype(np.float32)
        self.step = abs(midpoint.d) if midpoint.n > 1 else abs(depth.d)
        spacing = 2 * max(abs(depth.d), self.step) if spacing is None else spacing
        check_positive(spacing, "spacing")
        # Infinity is not safe in a kernel.
        self.aperture = 2 * midpoint.n * self.step if aperture is None else aperture
        check_positive(self.aperture, "aperture")
        self.sources, self.tables = _tables(
            velocity, velocity_unit(time, midpoint), depth, midpoint, max(self.offsets), spacing
        )

        # Level k passes what does not alias at k steps of moveout from trace to trace.
        self.moveout = 2 * self.step * float(self.tables.max()) / (_LEVELS - 1)
        self.length = fft.next_fast_len(time.n + time.n // 4 + 8, real=True)
        frequency = fft.rfftfreq(self.length, time.d)
        aliasing = 2 * frequency * self.moveout * np.arange(_LEVELS)[:, None]
        filters = np.sqrt(-1j * frequency) * self.step / (1 + aliasing**8)
        filters[:, -1] = 0
        self.filters = filters.astype(np.complex64)

    def migrate(self, data: np.ndarray) -> np.ndarray:
        image = np.zeros((*data.shape[:2], self.z.size), np.float32)

        def work(block: tuple[int, slice]) -> None:
            k, columns = block
            for traces in spans(len(data), _TRACES):
                spectra = fft.rfft(data[traces, k], self.length)[:, None] * self.filters
                bank = fft.irfft(spectra * _OVERSAMPLING, self.length * _OVERSAMPLING)
                self._sum(bank, image, k, traces, columns, adjoint=False)

        # Each block filters the traces anew, which costs little beside so many columns.
        blocks = [(k, part) for k in range(data.shape[1]) for part in spans(len(data), 160)]
        run_blocks(work, blocks, "migrating")
        return image

    def demigrate(self, image: np.ndarray) -> np.ndarray:
        data = np.empty((*image.shape[:2], self.time.n), np.float32)

        def work(block: tuple[int, slice]) -> None:
            k, traces = block
            shape = (traces.stop - traces.start, _LEVELS, self.length * _OVERSAMPLING)
            bank = np.zeros(shape, np.float32)
            self._sum(bank, image, k, traces, slice(0, len(image)), adjoint=True)
            spectra = fft.rfft(bank)[..., : self.filters.shape[1]] * self.filters.conj()
            data[traces, k] = fft.irfft(spectra.sum(1), self.length)[:, : self.time.n]

        blocks = [(k, part) for k in range(image.shape[1]) for part in spans(len(image), _TRACES)]
        run_blocks(work, blocks, "modelling")
        return data

    def _sum(
        self,
        bank: np.ndarray,
        image: np.ndarray,
        k: int,
        traces: slice,
        columns: slice,
        adjoint: bool,
    ) -> None:
        x, fine = self.midpoint.values, self.time.d / _OVERSAMPLING
        ends = x[traces, None] + np.array([-1, 1]) * self.offsets[k]
        _diffraction_sum(
            bank, image, k, columns.start, x[columns], self.z,
            ends, self.sources.index(ends), self.tables, self.sources.d,
            self.time.o, 1 / fine, (self.time.n - 1) * _OVERSAMPLING,
            self.step / self.moveout, self.aperture, adjoint,
        )  # fmt: skip


def _tables(
    velocity: Grid | float, unit: str, depth: Axis, midpoint: Axis, reach: float, spacing: float
) -> tuple[Axis, np.ndarray]:
    """Surface positions, and the mean slowness from each to the image, (positions, nx, nz)."""

    def nodes(low: float, high: float, step: float) -> Axis:
        return Axis(math.floor((high - low) / step) + 2, low, step, unit=midpoint.unit)

    low, high = midpoint.bounds[0] - reach, midpoint.bounds[1] + reach
    axes = nodes(0, max(depth.bounds[1], 0), spacing), nodes(low, high, spacing)
    require_memory(80.0 * axes[0].n * axes[1].n, "the traveltime grid", "raise spacing")
    model = velocity_field(velocity, *axes) * conversion(getattr(velocity, "unit", ""), unit)
    check_velocity(model, "velocity", unit)
    if np.ptp(model) <= 1e-6 * model.max():
        tables = np.full((2, midpoint.n, depth.n), 1 / model.max(), np.float32)
        return Axis(2, low, high - low + spacing), tables
    sources = nodes(low, high, 2 * spacing)
    return sources, mean_slowness_tables(Grid(model, axes), sources.values, (depth, midpoint))


@kernel
def _diffraction_sum(
    bank: np.ndarray,
    image: np.ndarray,
    k: int,
    first: int,
    x: np.ndarray,
    z: np.ndarray,
    ends: np.ndarray,
    places: np.ndarray,
    tables: np.ndarray,
    table_step: float,
    origin: float,
    rate: float,
    last: int,
    per_level: float,
    aperture: float,
    adjoint: bool,
) -> None:
    """Sum the filtered traces of ``bank`` into columns of the image at offset k, or spread back."""
    f = np.float32
    time, slope, weight = np.empty(z.size, f), np.empty(z.size, f), np.empty(z.size, f)
    tiny = f(1e-3 * abs(z[1] - z[0]))
    for trace in range(ends.shape[0]):
        for column in range(x.size):
            room = 1 - abs((ends[trace, 0] + ends[trace, 1]) / 2 - x[column]) / aperture
            if room <= 0:
                continue
            time[:], slope[:], weight[:] = 0, 0, 0
            for end in range(2):
                node = min(int(places[trace, end]), tables.shape[0] - 2)
                share, u = f(places[trace, end] - node), f(ends[trace, end] - x[column])
                left, right = tables[node, first + column], tables[node + 1, first + column]
                for i in range(z.size):
                    r = np.sqrt(u * u + z[i] * z[i]) + tiny
                    change = right[i] - left[i]
                    slowness = left[i] + share * change
                    time[i] += r * slowness
                    slope[i] += u * slowness / r + r * change * f(1 / table_step)
                    weight[i] += max(z[i], f(0)) * slowness / r
            taper = f(min(1.0, 5 * room))
            for i in range(z.size):
                weight[i] *= taper / np.sqrt(time[i])
                time[i] = (time[i] - f(origin)) * f(rate)
                slope[i] = min(abs(slope[i]) * f(per_level) + f(0.5), f(_LEVELS - 1))
            samples, copies = image[first + column, k], bank[trace]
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

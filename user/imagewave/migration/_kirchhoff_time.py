"""Common-offset Kirchhoff time migration, and modelling as its exact adjoint."""

import math
from dataclasses import replace

import numpy as np

from imagewave.core._blocks import run_blocks, spans, thread_count
from imagewave.core._checks import (
    check_positive,
    check_times,
    checked,
    half_offsets,
    require_memory,
    velocity_field,
)
from imagewave.core._errors import InputError
from imagewave.core._fourier import fast_length, taper
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.migration._kirchhoff_kernels import FINE, sum_curves

_MOST_FILTERS = 24
_TRACES_PER_FFT = 8


def migrate(
    data: Grid,
    velocity: float | Grid,
    *,
    half: bool = True,
    aperture: float | None = None,
    antialias: bool = True,
    midpoints: Axis | None = None,
) -> Grid:
    """Time-migrate a section (t, x), or each offset of gathers (t, h, x), onto the same axes.

    The image at (τ, x) is a weighted sum of the half-differentiated data along
    t = tₛ + tᵣ, where tₛ, tᵣ = √(τ²/4 + (y − x ∓ h)²/v²). The weight,
    τ (tₛ² + tᵣ²) / (2v √(2πt) (tₛtᵣ)^1.5), follows from stationary phase: a plane event keeps its
    height and its phase at any dip and offset.

    Parameters
    ----------
    velocity
        A number, v(t) or v(t, x), in the units of the axes.
    half
        False if the offset axis holds full offsets.
    aperture
        The largest distance summed over, with its last fifth tapered. Default: the whole line.
    antialias
        Remove the frequencies at which the summation curve is aliased.
    midpoints
        Image only these positions, which must lie on traces of the data.
    """
    data = checked(data, "the data", "t, x", "t, h, x")
    upright = ascending(data, 0)
    time, midpoint = upright.axes[0], data.axes[-1]
    offsets = half_offsets(data.axes[1], midpoint, half) if len(data.axes) == 3 else np.zeros(1)
    target = midpoints or midpoint
    target = replace(midpoint, n=target.n, o=target.o, d=target.d)
    operator = _Operator(time, midpoint, target, velocity, aperture, antialias)
    traces = upright.data.reshape(midpoint.n, offsets.size, time.n)
    image = np.empty((target.n, offsets.size, time.n), np.float32)

    def work(block: tuple[int, slice]) -> None:
        h, part = block
        image[part, h] = operator.migrate(traces[:, h], offsets[h], part)

    run_blocks(work, _blocks(offsets.size, target.n), "migrating")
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
) -> Grid:
    """Model data from a time image: the exact adjoint of `migrate`, and zero-phase like it.

    An image (t, x) gives a zero-offset section, or with ``offsets`` data (t, h, x). Image gathers
    (t, h, x) give data on the same axes. The other parameters are those of `migrate`.
    """
    image = checked(image, "the image", "t, x", "t, h, x")
    axes = list(image.axes)
    if offsets is not None:
        if len(axes) == 3:
            raise InputError("the image already has an offset axis; do not give offsets as well")
        label = offsets.label or ("Half-offset" if half else "Offset")
        axes.insert(1, replace(offsets, label=label, unit=offsets.unit or axes[1].unit))
    upright = ascending(image, 0)
    time, midpoint = upright.axes[0], axes[-1]
    require_memory(8.0 * math.prod(axis.n for axis in axes), "the data", "use fewer offsets")
    distances = half_offsets(axes[1], midpoint, half) if len(axes) == 3 else np.zeros(1)
    operator = _Operator(time, midpoint, midpoint, velocity, aperture, antialias)
    shape = midpoint.n, distances.size, time.n
    traces = np.broadcast_to(upright.data.reshape(midpoint.n, -1, time.n), shape)
    blocks = _blocks(distances.size, midpoint.n)

    def work(block: tuple[int, slice]) -> np.ndarray:
        h, part = block
        return operator.model(traces[part, h], distances[h], part)

    data = np.zeros(shape, np.float32)
    for (h, _), section in zip(blocks, run_blocks(work, blocks, "modelling"), strict=True):
        data[:, h] += section
    data = data.reshape([axis.n for axis in reversed(axes)])
    return oriented(replace(image, data=data, axes=[time, *axes[1:]]), axes)


def _blocks(offsets: int, columns: int) -> list[tuple[int, slice]]:
    """Whole offsets, cut along the line only if there are too few to fill the threads."""
    parts = math.ceil(thread_count() / offsets)
    return [(h, part) for h in range(offsets) for part in spans(columns, -(-columns // parts))]


class _Operator:
    """The filters and tables that all offsets share, in samples and traces."""

    def __init__(
        self,
        time: Axis,
        midpoint: Axis,
        target: Axis,
        velocity: float | Grid,
        aperture: float | None,
        antialias: bool,
    ) -> None:
        check_times(time)
        if midpoint.n < 2:
            raise InputError("Kirchhoff summation needs a line of traces, but there is only one")
        place = midpoint.index(target.values)
        self.columns = np.rint(place).astype(np.int64)
        outside = self.columns.min() < 0 or self.columns.max() >= midpoint.n
        if outside or abs(place - self.columns).max() > 0.05:
            raise InputError("the midpoints to image must lie on traces of the data")
        self.nt, self.nx, self.dx = time.n, midpoint.n, abs(midpoint.d)
        self.first = max(0, math.floor(time.index(0.0)) + 1)
        self.tau = (time.values[self.first :] / time.d).astype(np.float32)
        field = velocity_field(velocity, time, target)[:, self.first :]
        self.slowness = np.ascontiguousarray(self.dx / time.d / field, np.float32)

        self.weights = np.full(self.nx, 0.5 / math.sqrt(2 * math.pi))
        if aperture is not None:
            check_positive(aperture, "aperture")
            distance = self.dx * np.arange(min(self.nx, int(aperture / self.dx) + 1))
            self.weights = self.weights[0] * taper(distance, 0.8 * aperture, aperture)

        # A curve that drops by m samples a trace is aliased above 1/m of the Nyquist frequency.
        steepest = max(1.0, 2 * float(self.slowness.max())) if antialias else 1.0
        levels = min(_MOST_FILTERS, math.ceil(2.5 * (steepest - 1)) + 1)
        self.size = fast_length(1.2 * self.nt + 8 * min(steepest, self.nt) + 16)
        part = np.linspace(0, 1, self.size // 2 + 1)
        # The last factor makes up for the kernel's linear interpolation.
        response = (
            np.sqrt(-1j * np.pi * part) * taper(part, 0.85, 1) / np.sinc(part / (2 * FINE)) ** 2
        )
        slopes = np.linspace(1, steepest, levels)[:, None]
        cut = taper(part * slopes, 0.9, 1.4) if antialias else 1
        self.filters = np.atleast_2d(response * cut).astype(np.complex64)
        per_slope = (levels - 1) / (steepest - 1) if levels > 1 else 0.0
        self.layout = time.o / time.d, FINE * self.nt, levels, per_slope
        bank = 4.0 * FINE * self.nx * levels * self.nt
        require_memory(bank * thread_count(), "antialiasing", "cut the line, or set antialias=n")

    def migrate(self, section: np.ndarray, offset: float, part: slice) -> np.ndarray:
        bank = self._empty_bank()
        shape = _TRACES_PER_FFT, len(self.filters), FINE * self.size // 2 + 1
        padded = np.zeros(shape, np.complex64)
        for rows in spans(self.nx, _TRACES_PER_FFT):
            spectrum = np.fft.rfft(section[rows], self.size, norm="forward")
            wide = padded[: len(spectrum)]
            np.multiply(spectrum[:, None], self.filters, out=wide[..., : spectrum.shape[1]])
            bank[rows] = np.fft.irfft(wide)[..., : FINE * self.nt] * np.float32(FINE * self.size)
        image = np.zeros((part.stop - part.start, self.tau.size), np.float32)
        self._sum(image, bank, offset, part, spread=False)
        return np.pad(image, ((0, 0), (self.first, 0)))

    def model(self, image: np.ndarray, offset: float, part: slice) -> np.ndarray:
        bank = self._empty_bank()
        self._sum(np.array(image[:, self.first :], order="C"), bank, offset, part, spread=True)
        section = np.empty((self.nx, self.nt), np.float32)
        padded = np.zeros((_TRACES_PER_FFT, len(self.filters), FINE * self.size), np.float32)
        for rows in spans(self.nx, _TRACES_PER_FFT):
            wide = padded[: rows.stop - rows.start]
            wide[..., : FINE * self.nt] = bank[rows]
            spectra = np.fft.rfft(wide, norm="forward")[..., : self.filters.shape[1]]
            spectrum = (spectra * self.filters.conj()).sum(axis=1)
            section[rows] = np.fft.irfft(spectrum)[:, : self.nt] * np.float32(FINE * self.size)
        return section

    def _empty_bank(self) -> np.ndarray:
        return np.zeros((self.nx + 1, len(self.filters), FINE * self.nt), np.float32)

    def _sum(
        self, image: np.ndarray, bank: np.ndarray, offset: float, part: slice, *, spread: bool
    ) -> None:
        sum_curves(
            image,
            bank.reshape(self.nx + 1, -1),
            self.columns[part],
            self.tau,
            self.slowness[part],
            offset / self.dx,
            self.weights,
            self.layout,
            spread,
        )

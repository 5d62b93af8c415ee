"""Split-step extrapolation with several reference slownesses, its adjoint and its derivative.

One step of the recursion U(z + Δz) = E U(z) (Sava et al., 2005, equation 1) is

    E = exp(2iωsΔz) Σⱼ wⱼ(s) F⁻¹ exp(i(kz(sⱼ) − 2ωsⱼ)Δz) F,
    kz(s) = √(ω²s² − (kx − kh)²/4) + √(ω²s² − (kx + kh)²/4),

where wⱼ interpolates linearly between the references sⱼ, and s is the mean of the slownesses at
the source and the receiver. Zero-offset data have kh = 0. The references are the same at all
depths, so E is a plain function of s and its derivative holds at wide angles.

A block of work is eight frequencies in a slab of depths. Between slabs the wavefield rests in a
volume (block, h, x, 16), on the padded grid.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from imagewave.compute._blocks import in_turn, spans
from imagewave.compute._lane_fft import fast_size, plan
from imagewave.compute._lanes import LANES, to_rows
from imagewave.compute._plan import Plan, require_memory, workspace
from imagewave.core._grid import Axis
from imagewave.core._volume import Volume
from imagewave.operators.migration._extrapolation_kernels import Medium, look_up

# Neighbouring references differ by this factor at most: 0.25% in velocity at 60 degrees.
REFERENCE_STEP = 1.08
# A complex frequency weakens what wraps round in time by e to this power.
_WRAP_DECAY = 2.5
# The lens is a parabola over this many radians, through Chebyshev's points: its error is 1.4e-7.
_LENS_STEP = 0.03
_NODE = 0.75**0.5 / 2
# Each slab makes its tables anew, so it has this many steps at least; it has at most these bytes.
_THINNEST, _SLAB = 16, 256e6
# The bytes of the pieces in which tables and the Fourier basis are made.
_PIECE = 4e6
ROW_BYTES = 8 * LANES


def reference_ladder(slowness: np.ndarray, margin: float = 1.0) -> np.ndarray:
    """Slownesses in even ratios over the model's range, widened by the factor ``margin``."""
    low, high = float(slowness.min()) / margin, float(slowness.max()) * margin
    return np.geomspace(low, high, 1 + math.ceil(math.log(high / low, REFERENCE_STEP) - 1e-4))


class Extrapolator:
    """The set-up shared by migration, modelling and the Born operator. All axes ascend.

    ``slowness`` is (nz, nx), ``references`` are ascending slownesses, and ``offset`` holds
    half-offsets in the midpoint's unit. The data lie at depth zero, or at the top of a model
    that starts above zero; the top slowness fills any gap. A ``differentiable`` extrapolator
    runs two references for every cell, even one that equals a reference.
    """

    def __init__(
        self,
        slowness: np.ndarray,
        axes: Sequence[Axis],
        fmax: float,
        references: np.ndarray,
        *,
        offset: Axis | None = None,
        differentiable: bool = False,
    ) -> None:
        time, depth, midpoint = axes
        offset = offset or Axis(1)
        self.above = max(math.ceil(depth.o / depth.d - 1e-3), 0)
        # The first step takes up what whole steps leave of the gap above the model.
        self.steps = np.full((self.above + depth.n - 1, 1), depth.d, np.float32)
        if self.above:
            self.steps[0] = depth.o - (self.above - 1) * depth.d
        self.inner = offset.n, midpoint.n
        self.shape = tuple(n if n == 1 else fast_size(n + max(n // 8, least))
                           for n, least in zip(self.inner, (12, 48), strict=True))  # fmt: skip
        self.cells, self.levels = math.prod(self.shape), self.above + depth.n
        self.whole, self.differentiable = slice(0, self.levels - 1), differentiable
        require_memory(
            24.0 * self.levels * self.shape[1],
            "one-way extrapolation",
            "use fewer depths or traces",
        )
        require_memory(64.0 * self.cells, "one-way extrapolation", "use fewer offsets or traces")

        stages, twiddles, orders = plan(self.shape)
        self._fft = stages, twiddles, twiddles.conj()
        # The tables are even in both wavenumbers, so they are made for positive ones.
        kh, kx = (np.arange(size // 2 + 1) / size for size in self.shape)
        kh, kx = kh[:, None] / offset.d, kx / midpoint.d
        legs = [kx] if offset.n == 1 else [kx - kh, kx + kh]
        self._lateral = np.array([(np.pi * k.reshape(-1, 1)) ** 2 for k in legs], np.float32)
        ih, ix = (np.rint(abs(order) * order.size).astype(np.int32) for order in orders)
        self._unfolded = (ih[:, None] * kx.size + ix).ravel()

        # The padding follows the data, and its far half takes the near edge's slowness.
        places = [np.where(np.arange(size) < (size + n) / 2, np.arange(size).clip(0, n - 1), 0)
                  for size, n in zip(self.shape, self.inner, strict=True)]  # fmt: skip
        self.columns = places[1]
        reach = np.rint(offset.values[places[0], None] / (midpoint.d or 1))
        ends = [(self.columns + sign * reach).clip(0, midpoint.n - 1) for sign in (-1, 1)]
        self._ends = np.stack(ends, axis=-1).reshape(-1, 2).astype(np.uint32)
        delay = self.delays(slowness)
        self._delay = workspace().input(delay)

        period = max(1.1 * (time.last - min(time.o, 0)), 1.3 * delay.sum(axis=0, dtype=float).max())
        top = min(fmax, 0.5 / time.d)
        self.blocks = max(-(-math.ceil(top * period) // LANES), 1)
        # Files could hold any band, but one as wide as this comes of a wrong unit.
        Plan().require(
            2.0 * ROW_BYTES * self.blocks * time.n, "this band", "check the velocity's unit"
        )
        # Filling the last block lengthens the period at no cost.
        step = top / (self.blocks * LANES)
        self.frequencies = step * (np.arange(self.blocks * LANES) + 0.5).reshape(-1, LANES)
        self.decay = _WRAP_DECAY * step
        self.omega = 2 * np.pi * self.frequencies + 1j * self.decay
        self.times, self.scale = time.values, 2 * step * time.d
        self._lens = float(delay.min()), 2 * np.pi * top / _LENS_STEP
        self._intervals = int((float(delay.max()) - self._lens[0]) * self._lens[1]) + 2

        sides = [_absorption(size, n) * depth.d / axis.d for size, n, axis
                 in zip(self.shape, self.inner, (offset, midpoint), strict=True)]  # fmt: skip
        self._gain = np.exp(-(sides[0][:, None] + sides[1]).ravel()).astype(np.float32)
        # A short first step has tables of its own, which follow the others.
        thicknesses = np.array(sorted(set(self.steps.ravel()), reverse=True))
        self._thickness = thicknesses.repeat(references.size)
        self._knots = 2 * np.tile(references, thicknesses.size) * self._thickness
        slopes = np.append(0.5 / np.diff(references), 0) / thicknesses[:, None]
        self._slopes = slopes.astype(np.float32).ravel()
        self._firsts = references.size * (self.steps.ravel() != thicknesses[0])
        self.table_rows = self._knots.size * self.cells + 1 + 3 * self._intervals

    def delays(self, slowness: np.ndarray) -> np.ndarray:
        """The two-way time of each step (trapezoid rule), for a slowness or a change of it."""
        rows = np.pad(slowness, ((self.above, 0), (0, 0)), "edge").take(self.columns, axis=1)
        return np.ascontiguousarray((rows[1:] + rows[:-1]) * self.steps, np.float32)

    def delays_adjoint(self, delay: np.ndarray) -> np.ndarray:
        """The adjoint of `delays`."""
        delay = delay * self.steps
        rows = np.pad(delay, ((1, 0), (0, 0))) + np.pad(delay, ((0, 1), (0, 0)))
        rows[self.above] += rows[: self.above].sum(axis=0)
        count = self.inner[1]
        for edge in {0, count - 1}:
            rows[:, edge] += rows[:, count:][:, self.columns[count:] == edge].sum(axis=1)
        return rows[self.above :, :count]

    def at_cells(self, delay: np.ndarray) -> np.ndarray:
        """Delays (step, x) at each cell: the mean of those at its source and its receiver."""
        if self.inner[0] == 1:
            return delay
        return (delay.take(self._ends[:, 0], axis=1) + delay.take(self._ends[:, 1], axis=1)) / 2

    def at_cells_adjoint(self, values: np.ndarray) -> np.ndarray:
        """The adjoint of `at_cells`."""
        if self.inner[0] == 1:
            return values
        ends, count = self._ends.ravel().astype(int), self.shape[1]
        return np.array([np.bincount(ends, row.repeat(2), count) / 2 for row in values], np.float32)

    def medium(self, slab: slice) -> Medium:
        """The model in a slab of steps."""
        delay = self._delay[slab]
        shape = len(delay), self.cells, 2
        lists = np.empty(shape, np.int32), np.empty(shape, np.float32)
        used = np.zeros((len(delay), self._knots.size), bool)
        medium = Medium(*lists, used, self._slopes, self._gain, *self._fft)
        firsts = self._firsts[slab]
        look_up(medium, delay, self._ends, self._knots, firsts, self._lens, self.differentiable)
        return medium

    def tables(self, block: int) -> np.ndarray:
        """All that the kernels need of a block's frequencies, as rows of lanes.

        First comes exp(i(kz − 2ωs)Δz) / cells for each reference and cell, then iω, and then three
        coefficients of exp(iω delay) for each interval of the delay.
        """
        omega, count = self.omega[block], self._knots.size
        tables = np.empty((self.table_rows, 2 * LANES), np.float32)
        shifts = tables[: count * self.cells].reshape(count, self.cells, -1)
        for part in spans(count, int(_PIECE / ROW_BYTES / self.cells)):
            self._shifts(omega, part).take(self._unfolded, 1, shifts[part], "clip")
        first, density = self._lens
        middle = np.exp(
            1j * omega * (first + (np.arange(self._intervals)[:, None] + 0.5) / density)
        )
        turn = omega * (_NODE / density)
        parabola = [np.ones(LANES), 1j * np.sin(turn) / _NODE, (np.cos(turn) - 1) / _NODE**2]
        tables[count * self.cells] = to_rows(1j * omega)
        tables[count * self.cells + 1 :] = to_rows(middle[:, None] * parabola).reshape(
            -1, 2 * LANES
        )
        return tables

    def _shifts(self, omega: np.ndarray, part: slice) -> np.ndarray:
        vertical = omega * self._knots[part, None, None] / 2
        square = (vertical**2).astype(np.complex64)
        phase, loss = -2 * vertical.real.astype(np.float32), -2 * vertical.imag.astype(np.float32)
        for lateral in self._lateral:
            # The complex root, in real arithmetic: NumPy vectorises only that.
            real = square.real - lateral * self._thickness[part, None, None] ** 2
            large = np.sqrt(0.5 * (np.sqrt(real**2 + square.imag**2) + abs(real)))
            small = 0.5 * square.imag / large
            phase = phase + np.where(real > 0, large, small) * (2 // len(self._lateral))
            loss = loss + np.where(real > 0, small, large) * (2 // len(self._lateral))
        size = np.exp(-loss.clip(max=20)) / self.cells
        return np.concatenate([size * np.cos(phase), size * np.sin(phase)], axis=-1)

    def wavefield(self) -> Volume:
        """Zeros for all frequencies at one depth."""
        return workspace().output((self.blocks, *self.shape, 2 * LANES), "the wavefield")

    def field(self, wavefield: Volume | None = None, block: int = 0) -> np.ndarray:
        """One block of a wavefield, or zeros, as rows (cell, 16) that a kernel may change."""
        if wavefield is None:
            return np.zeros((self.cells, 2 * LANES), np.float32)
        return wavefield[block].reshape(self.cells, -1).copy()

    def spectra(self, data: np.ndarray, mixing: np.ndarray | None = None) -> Volume:
        """The wavefield of data (nx, n, nt). ``mixing`` (nh, n) makes the offsets from theirs."""
        source, result = workspace().input(data), self.wavefield()

        def transform(part: slice) -> None:
            traces = source[part]
            for band in self._bands():
                rows = traces.reshape(-1, self.times.size) @ self._basis(band)
                rows = rows.reshape(*traces.shape[:2], -1)
                rows = rows if mixing is None else mixing @ rows
                rows = rows.reshape(*rows.shape[:2], -1, 2 * LANES)
                result[band, : self.inner[0], part] = rows.transpose(2, 1, 0, 3)

        self._along_line(transform, data.shape[1])
        return result

    def traces(self, wavefield: Volume, wavelet: np.ndarray | None = None) -> np.ndarray:
        """The adjoint of `spectra` at zero offset, after a filter (block, lane): (nx, nt)."""
        result = workspace().output((self.inner[1], self.times.size), "this data set")

        def transform(part: slice) -> None:
            traces = np.zeros((part.stop - part.start, self.times.size), np.float32)
            for band in self._bands():
                rows = wavefield[band, 0, part].transpose(1, 0, 2).reshape(len(traces), -1)
                traces += rows @ self._basis(band, 1 if wavelet is None else wavelet[band].conj()).T
            result[part] = traces

        self._along_line(transform, 1)
        return result.array

    def _bands(self) -> list[slice]:
        return spans(self.blocks, int(_PIECE / ROW_BYTES / self.times.size))

    def _basis(self, band: slice, weights: Any = 1) -> np.ndarray:
        """The Fourier transform to the complex frequencies of some blocks, (nt, blocks·16)."""
        times, lanes = self.times[:, None], self.frequencies[0]
        coarse = np.exp(-2j * np.pi * times * (self.frequencies[band, 0] - lanes[0]))
        fine = self.scale * np.exp(times * (self.decay - 2j * np.pi * lanes))
        basis = coarse.astype(np.complex64)[..., None] * fine.astype(np.complex64)[:, None]
        basis *= weights
        return to_rows(basis).reshape(len(times), -1)

    def _along_line(self, work: Callable[[slice], None], offsets: int) -> None:
        space, rows = workspace(), self._bands()[0].stop * self.inner[0]
        each, fixed = 12.0 * offsets * self.times.size + 3 * ROW_BYTES * rows, 4 * _PIECE
        most = max(int(_SLAB / each), 1)
        parts = space.spans(self.inner[1], each, fixed=min(fixed, space.share / 2), most=most)
        space.run(work, parts, "transforming", need=fixed + each)

    def levels_of(self, image: Volume, slab: slice) -> np.ndarray:
        """A slab of an image (nx, nh, nz) as the kernels hold it: (level, cell)."""
        rows, depths = self._owned(slab)
        levels = np.zeros((slab.stop - slab.start + 1, *self.shape), np.float32)
        levels[rows, : self.inner[0], : self.inner[1]] = image[..., depths].T
        return levels.reshape(-1, self.cells)

    def put(self, levels: np.ndarray, image: Volume, slab: slice) -> None:
        """The adjoint of `levels_of`."""
        rows, depths = self._owned(slab)
        levels = levels.reshape(-1, *self.shape)
        image[..., depths] = levels[rows, : self.inner[0], : self.inner[1]].T

    def _owned(self, slab: slice) -> tuple[slice, slice]:
        """A slab's levels in the image, and their depths. Its top belongs to the slab above."""
        first = max(slab.start + 1 if slab.start else 0, self.above)
        stop = max(slab.stop + 1, first)
        return slice(first - slab.start, None), slice(first - self.above, stop - self.above)

    def need(self, steps: int) -> float:
        """The bytes of a block in a slab of so many steps, with its share of the partial images."""
        fixed = ROW_BYTES * (2.0 * self.table_rows + 3 * self.cells) + 4 * min(
            _PIECE, ROW_BYTES * self.table_rows
        )
        return fixed + (steps + 1.0) * self.cells * (28 + 4 * self.groups())

    def groups(self) -> int:
        """The number of partial images. On up to four threads their sum is rounded alike."""
        return min(max(workspace().slots, 4 if self.inner[0] == 1 else 1), self.blocks)

    def slabs(self, *, upward: bool = False) -> Iterable[slice]:
        """The steps, in slabs that fit in memory."""
        room = min(workspace().share - self.need(0), _SLAB)
        slabs = spans(self.levels - 1, max(int(room / (self.need(1) - self.need(0))), _THINNEST))
        return in_turn(slabs[::-1] if upward else slabs, "depths" if len(slabs) > 1 else "")

    def sweep(
        self,
        work: Callable[[int, Medium, np.ndarray], None],
        slab: slice,
        label: str = "",
        *,
        summed: bool = True,
        extra: float = 0.0,
        most: int | None = None,
    ) -> np.ndarray:
        """Run ``work(block, medium, total)`` for all blocks of frequencies, and return the total.

        That is (level, cell), or empty unless ``summed``. The work takes ``extra`` bytes besides
        `need`, and at ``most`` so many blocks run at once.
        """
        steps, groups = slab.stop - slab.start, min(self.groups(), most or self.blocks)

        def group(first: int) -> np.ndarray:
            medium = self.medium(slab)
            total = np.zeros((steps + 1 if summed else 0, self.cells), np.float32)
            for block in range(first, self.blocks, groups):
                work(block, medium, total)
            return total

        total, *others = workspace().run(group, range(groups), label, need=self.need(steps) + extra)
        for other in others:
            total += other
        return total


def _absorption(size: int, count: int) -> np.ndarray:
    """Loss per cell of depth. A wave that crosses the padding at 60 degrees keeps 2%."""
    half = (size - count + 1) / 2
    index = np.arange(size)
    return 10 / half * (np.minimum(index - count + 1, size - index).clip(0) / half) ** 2

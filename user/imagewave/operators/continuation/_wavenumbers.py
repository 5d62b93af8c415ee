"""The Fourier transform over the midpoint axes, of `ROW` time samples at once.

Images are real, so only one of k and −k is kept, and a row of lanes holds two runs of times as
its real and imaginary parts. The components come in groups of `LANES` wavenumbers, each group as
rows over time.
"""

import math
from collections.abc import Sequence

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.compute._lane_fft import backward, forward
from imagewave.compute._lanes import LANES, load, store, times_i, transpose
from imagewave.compute._rows import ROW, Fft, clear, fft_plan


class Wavenumbers:
    """Wavenumbers of a grid of ``shape`` (ny, nx) with the ``steps`` (dy, dx).

    ``sizes`` (group, 2, lane) holds |kx| and |ky| in radians per unit, from the least |k| up.
    """

    def __init__(self, shape: Sequence[int], steps: Sequence[float]) -> None:
        self.cells, self._width, self._fft = math.prod(shape), shape[1], fft_plan(*shape)
        indices = np.indices(shape).reshape(2, -1)
        opposite = np.ravel(np.ravel_multi_index(tuple(-indices), shape, mode="wrap"))
        ky, kx = (
            2 * np.pi * abs(np.fft.fftfreq(n, step or 1.0))[index]
            for n, step, index in zip(shape, steps, indices, strict=True)
        )
        half = np.flatnonzero(np.arange(self.cells) <= opposite)
        half = half[np.argsort(np.hypot(kx, ky)[half], kind="stable")]
        kept = np.pad(half, (0, -half.size % LANES), "edge").reshape(-1, LANES)
        self.sizes = np.stack([kx[kept], ky[kept]], axis=1)
        self._pairs = self._fft.slots[np.stack([kept, opposite[kept]], axis=-1)]

    def forward(self, slices: np.ndarray, components: np.ndarray) -> None:
        """Slices (m, y, x, ROW) at the grid's corner, to components (m, group, ROW, ROW).

        Here and in `inverse`, the first two indices of the components may have any strides.
        """
        _forward(slices, self._fft, self._pairs, self._width, components)

    def inverse(
        self,
        components: np.ndarray,
        corner: tuple[int, int],
        gains: tuple[float, float],
        add: bool,
        sums: np.ndarray,
        squares: np.ndarray,
    ) -> None:
        """Store the slices of ``components``, from ``corner`` (y, x) on, in ``sums``, or ``add``.

        Their squares go likewise to ``squares``. Each has its own gain, and may be empty.
        """
        start = corner[0] * self._width + corner[1]
        sums, squares = (a.reshape(*a.shape[:2], a.shape[2] * ROW) for a in (sums, squares))
        _inverse(components, self._fft, self._pairs, self._width, start, gains, add, sums, squares)


@kernel
def _transpose_rows(source: np.ndarray, start: int, target: np.ndarray, to: int) -> None:
    for i in range(0, ROW, LANES):
        for j in range(0, ROW, LANES):
            transpose(source, start + ROW * i + j, ROW, target, to + ROW * j + i, ROW)


@kernel
def _forward(
    slices: np.ndarray, fft: Fft, pairs: np.ndarray, width: int, components: np.ndarray
) -> None:
    field, tile = np.empty((fft.slots.size, ROW), np.float32), np.empty((ROW, ROW), np.float32)
    scale = np.float32(0.5 / len(field))
    count, ny, nx, _ = slices.shape
    slice_step, group_step = components.strides[0] // 4, components.strides[1] // 4
    for m in range(count):
        clear(field)
        for y in range(ny):
            for x in range(nx):
                store(field, y * width + x, load(slices, (m * ny + y) * nx + x))
        forward(field, fft.stages, fft.twiddles)
        for group in range(len(pairs)):
            for lane in range(LANES):
                here, opposite = (
                    load(field, pairs[group, lane, 0]),
                    load(field, pairs[group, lane, 1]),
                )
                store(tile, lane, (here + opposite) * scale)
                store(tile, LANES + lane, times_i(opposite - here) * scale)
            _transpose_rows(tile, 0, components, m * slice_step + group * group_step)


@kernel
def _inverse(
    components: np.ndarray,
    fft: Fft,
    pairs: np.ndarray,
    width: int,
    start: int,
    gains: tuple[float, float],
    add: bool,
    sums: np.ndarray,
    squares: np.ndarray,
) -> None:
    field, tile = np.empty((fft.slots.size, ROW), np.float32), np.empty((ROW, ROW), np.float32)
    gain, square_gain, zero = np.float32(gains[0]), np.float32(gains[1]), np.float32(0)
    count, ny, length = sums.shape if len(sums) else squares.shape
    slice_step, group_step = components.strides[0] // 4, components.strides[1] // 4
    flat = field.reshape(field.size)
    for m in range(count):
        for group in range(len(pairs)):
            _transpose_rows(components, m * slice_step + group * group_step, tile, 0)
            for lane in range(LANES):
                real, imaginary = load(tile, lane), times_i(load(tile, LANES + lane))
                store(field, pairs[group, lane, 1], real - imaginary)
                store(field, pairs[group, lane, 0], real + imaginary)
        backward(field, fft.stages, fft.conjugates)
        for y in range(ny):
            values = flat[(start + y * width) * ROW :]
            if len(sums):
                total = sums[m, y]
                for i in range(length):
                    total[i] = gain * values[i] + (total[i] if add else zero)
            if len(squares):
                total = squares[m, y]
                for i in range(length):
                    total[i] = square_gain * values[i] * values[i] + (total[i] if add else zero)

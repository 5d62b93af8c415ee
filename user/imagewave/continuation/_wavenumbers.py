"""The Fourier transform over one or two midpoint axes, padded against wrap-around."""

import math
from collections.abc import Sequence

import numpy as np

from imagewave.core._fourier import fast_length
from imagewave.core._grid import Axis


class Wavenumbers:
    """Wavenumbers of the axes (x[, y]), each padded by its distance in ``paddings``.

    Traces and wavenumbers are both flattened to one index. An axis of one sample stands for a
    section that does not vary along it.
    """

    def __init__(self, space: Sequence[Axis], paddings: Sequence[float]) -> None:
        self._space = list(space)
        self._samples = tuple(axis.n for axis in reversed(space))
        self._shape = tuple(
            fast_length(axis.n + padding / abs(axis.d)) if axis.n > 1 else 1
            for axis, padding in zip(reversed(space), reversed(paddings), strict=True)
        )
        self.traces, self.count = math.prod(self._samples), math.prod(self._shape)

    def components(self) -> list[np.ndarray]:
        """The size of kx[, ky] at every wavenumber, in radians per unit."""
        steps = [abs(axis.d) or 1.0 for axis in reversed(self._space)]
        lines = [2 * np.pi * np.fft.fftfreq(n, d) for n, d in zip(self._shape, steps, strict=True)]
        return [abs(k).ravel() for k in reversed(np.meshgrid(*lines, indexing="ij"))]

    def opposites(self) -> np.ndarray:
        """The index of −k for every k."""
        indices = np.indices(self._shape).reshape(len(self._shape), -1)
        return np.asarray(np.ravel_multi_index(tuple(-indices), self._shape, mode="wrap"))

    def forward(self, traces: np.ndarray) -> np.ndarray:
        """(m, traces, n) to complex64 (m, wavenumbers, n)."""
        m, _, n = traces.shape
        padded: np.ndarray = np.zeros((m, *self._shape, n), np.complex64)
        padded[:, *map(slice, self._samples)] = traces.reshape(m, *self._samples, n)
        for index in range(1, padded.ndim - 1):
            np.fft.fft(padded, axis=index, norm="ortho", out=padded)
        return padded.reshape(m, self.count, n)

    def inverse(self, spectra: np.ndarray) -> np.ndarray:
        """(m, wavenumbers, n), which is overwritten, to (m, traces, n)."""
        m, _, n = spectra.shape
        values = spectra.reshape(m, *self._shape, n)
        for index, samples in enumerate(self._samples, 1):
            np.fft.ifft(values, axis=index, norm="ortho", out=values)
            values = values[(slice(None),) * index + (slice(samples),)]
        return values.reshape(m, self.traces, n)

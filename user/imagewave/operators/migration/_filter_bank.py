"""Filtered and oversampled copies of traces, from which a Kirchhoff sum reads without aliasing."""

from collections.abc import Callable
from typing import Any

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.compute._lane_fft import backward, fast_size, forward, plan
from imagewave.compute._lanes import LANES, filled, load, store
from imagewave.compute._rows import clear

# The filters are real, so the real and the imaginary part of a lane each carry a trace.
TRACES = 2 * LANES
# Samples that change between lanes and traces together, so that they stay in the cache.
_RUN = 64


class FilterBank:
    """Traces (n, nt) to a bank (n, levels, fine × nt), and the adjoint.

    ``response`` gives the filters (levels, nf) at frequencies from 0 to 1/2 cycle a sample; they
    count as zero at 1/2. Transforms are of at least ``length`` samples.
    """

    def __init__(
        self, nt: int, fine: int, length: float, response: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        stages, twiddles, (frequency,) = plan([fast_size(int(length))])
        self._plan = stages, twiddles, twiddles.conj()
        filters = response(abs(frequency)) * (abs(frequency) < 0.5 - 1e-9) / frequency.size
        filters = np.where(frequency < 0, filters.conj(), filters)
        # Oversampling is a short transform for each fraction of a sample.
        shifts = np.exp(2j * np.pi * np.outer(np.arange(fine) / fine, frequency))
        self._filters = np.ascontiguousarray(filters[:, None] * shifts, np.complex64)
        self.nt, self.shape = nt, (len(filters), fine * nt)

    @property
    def trace_bytes(self) -> int:
        """The memory of one trace with its copies."""
        return 4 * (self.shape[0] * self.shape[1] + 2 * self.nt)

    def apply(self, traces: np.ndarray) -> np.ndarray:
        copies = np.empty((len(traces) * self.shape[0], self.shape[1]), np.float32)
        _filter(np.array(traces, np.float32, order="C"), copies, self._filters, *self._plan, False)
        return copies.reshape(-1, *self.shape)

    def adjoint(self, bank: np.ndarray) -> np.ndarray:
        traces = np.empty((len(bank), self.nt), np.float32)
        _filter(traces, bank.reshape(-1, self.shape[1]), self._filters.conj(), *self._plan, True)
        return traces


@kernel
def _filter(
    traces: np.ndarray,
    copies: np.ndarray,
    filters: np.ndarray,
    stages: np.ndarray,
    twiddles: np.ndarray,
    inverse: np.ndarray,
    adjoint: bool,
) -> None:
    """Fill ``copies``, a row for each trace and level, from the traces; or the traces from them."""
    levels, fine, size = filters.shape
    nt = traces.shape[1]
    spectrum, copy = np.empty((size, TRACES), np.float32), np.empty((size, TRACES), np.float32)
    merged = np.empty((fine * nt, TRACES), np.float32)
    for first in range(0, len(traces), TRACES):
        count = min(TRACES, len(traces) - first)
        clear(spectrum)
        if adjoint:
            clear(merged)
            for level in range(levels):
                _to_lanes(copies, first * levels + level, levels, count, merged)
                for phase in range(fine):
                    for i in range(size):
                        store(copy, i, load(merged, fine * i + phase) if i < nt else filled(0))
                    forward(copy, stages, twiddles)
                    for i in range(size):
                        term = load(copy, i) * filters[level, phase, i]
                        store(spectrum, i, load(spectrum, i) + term)
            backward(spectrum, stages, inverse)
            _from_lanes(traces, first, np.int64(1), count, spectrum)
        else:
            _to_lanes(traces, first, np.int64(1), count, spectrum)
            forward(spectrum, stages, twiddles)
            for level in range(levels):
                for phase in range(fine):
                    for i in range(size):
                        store(copy, i, load(spectrum, i) * filters[level, phase, i])
                    backward(copy, stages, inverse)
                    for i in range(nt):
                        store(merged, fine * i + phase, load(copy, i))
                _from_lanes(copies, first * levels + level, levels, count, merged)


@kernel
def _to_lanes(rows: np.ndarray, first: int, step: Any, count: int, lanes: np.ndarray) -> None:
    """Copy ``count`` rows, ``step`` apart, into as many columns of ``lanes``."""
    for start in range(0, rows.shape[1], _RUN):
        for k in range(count):
            for i in range(np.uint64(start), np.uint64(min(start + _RUN, rows.shape[1]))):
                lanes[i, k] = rows[first + k * step, i]


@kernel
def _from_lanes(rows: np.ndarray, first: int, step: Any, count: int, lanes: np.ndarray) -> None:
    """The reverse of `_to_lanes`."""
    for start in range(0, rows.shape[1], _RUN):
        for k in range(count):
            for i in range(np.uint64(start), np.uint64(min(start + _RUN, rows.shape[1]))):
                rows[first + k * step, i] = lanes[i, k]

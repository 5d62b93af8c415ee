"""Prestack continuation with residual DMO, exact for every dip and offset.

The migration at v0 is undone once. A plane of dip α then has the moveout of slowness
s = cos(α)/v, and sin α = vk/(2ω) is known for each Fourier component. So NMO and DMO at any
velocity are a look-up in a table of spectra after NMO at evenly spaced slownesses (Fowler, 1984),
and zero-offset migration is Stolt's change of frequency, made in the same look-up. No step mixes
offsets, so they may be few or far apart.
"""

import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.compute._lane_fft import fast_size, forward
from imagewave.compute._lanes import LANES, filled, load, store
from imagewave.compute._plan import require_memory
from imagewave.compute._rows import ROW, aligned_zeros, clear
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis
from imagewave.operators.continuation._block import Continuation
from imagewave.operators.continuation._spectral_table import Remap, plan_remap, remap, tabulate
from imagewave.operators.continuation._unmigration import plan_unmigration, unmigrate
from imagewave.processing._signal import taper

# Dipping events lie later in the data than in the image; this much more time is kept for them.
_LONGER = 1.3
# NMO interpolates linearly, in traces sampled this many times finer than their band needs.
_FINE = 4
# Limits of the table: its length, and the longest offset's direct time in record lengths.
_MOST_SAMPLES, _LONGEST_SPREAD = 50_000, 30
# NMO fills this many rows, and this many of their times, while one trace is in the cache.
_ROWS, _TIMES = 16, 128


class _Moveout(NamedTuple):
    """NMO to the table's rows. Times are in samples of the corrected traces."""

    squares: np.ndarray  # of each zero-offset time
    weights: np.ndarray
    shifts: np.ndarray  # (row, offset): what is added to those squares


class Remigration:
    """Exact continuation with the offsets along x, as an `Operator`.

    The data's band ends at ``frequency``, and its strong part at ``strong``. If not ``migrated``,
    input and output have had NMO and DMO but no migration.
    """

    def __init__(
        self,
        time: Axis,
        space: Sequence[Axis],
        offsets: np.ndarray,
        v0: float,
        velocities: np.ndarray,
        frequency: float,
        strong: float,
        *,
        migrated: bool = True,
    ) -> None:
        if time.last > _MOST_SAMPLES * time.d:
            raise InputError(
                f"residual DMO works from time zero, over {_MOST_SAMPLES} samples before "
                "the end of these traces; check o1= and d1=, or set dmo=n"
            )
        longest = offsets.max()
        direct = 2 * longest / min(v0, velocities.min())
        if direct > _LONGEST_SPREAD * time.last:
            raise InputError(
                f"waves need {direct:g} to cross the longest offset, but the traces end at "
                f"{time.last:g}; check the units of the offsets and of the velocities"
            )
        self._time, self._v0, self._migrated, self._strong = time, v0, migrated, strong
        self._largest, self._count = 1 / velocities.min(), velocities.size
        # The steepest event, of slope 2/v, moves sideways by t |v² − v0²| / (2v).
        sweep = time.last * (abs(velocities**2 - v0**2) / (2 * np.maximum(velocities, v0))).max()
        self.reaches = [migrated * sweep + longest / 2, sweep][: len(space)]
        # Past this cap, only the faintest and steepest components could still wrap around.
        wanted = zip(self.reaches, space, strict=True)
        self.paddings = [min(length, (4 * axis.n + 1000) * abs(axis.d)) for length, axis in wanted]

        latest, step = _LONGER * time.last, 0.45 / frequency
        self._zero_offset = Axis(math.ceil(latest / step) + 1, 0, step)
        period = fast_size(math.ceil((latest - min(time.o, 0)) / time.d + 8))
        self._remap = plan_remap(self._zero_offset, Axis(period, time.o, time.d), frequency)
        self._table_bytes = 16.0 * LANES * self._remap.columns * (self._steps(longest) + 4)
        require_memory(self._table_bytes, "residual DMO", "narrow the scan, or set dmo=n")
        step = 0.5 / (_FINE * frequency)
        self._corrected = Axis(math.ceil(latest / step) + 1, 0, step)
        self._unmigration = plan_unmigration(time, self._corrected, v0, frequency)

    def batch(self, offsets: int) -> int:
        return self._count

    def memory(self, offsets: int) -> tuple[float, float]:
        return self._table_bytes + 4.0 * ROW * self._corrected.n * (offsets + _ROWS), 0.0

    def prepare(self, offsets: np.ndarray, velocities: np.ndarray) -> Continuation:
        steps, fine = self._steps(offsets.max()), self._corrected.d
        levels = steps / (self._largest * velocities)
        # Cubic interpolation needs a row before zero slowness, and two after the last.
        numbers = np.arange(-1, int(levels.max() + 1e-3) + 3) if steps else np.zeros(1)
        slownesses = numbers * self._largest / max(steps, 1)
        t0, last = self._zero_offset.values, self._zero_offset.last
        moveout = _Moveout(
            ((t0 / fine) ** 2).astype(np.float32),
            (self._remap.weights * taper(t0, 0.9 * last, last) / offsets.size).astype(np.float32),
            4 * (offsets / fine) ** 2 * (slownesses[:, None] ** 2 - self._v0**-2.0),
        )
        squares = (0.5 * velocities / self._remap.step) ** 2
        blank = max(0, math.ceil(self._time.index(0.0)))
        # Each thread keeps its large arrays, since fresh pages are slow.
        own = threading.local()

        def continuation(sizes: np.ndarray, traces: np.ndarray, result: np.ndarray) -> None:
            if not hasattr(own, "table"):
                own.table = aligned_zeros(LANES, numbers.size, self._remap.columns, 4)
                own.corrected = aligned_zeros(offsets.size, self._corrected.n, ROW)
            total, inline = self._migrated * np.hypot(*sizes), sizes[0]
            unmigrate(traces, self._unmigration, total, inline, offsets, own.corrected)
            spans = _columns_read(numbers, levels, squares, inline, self._remap.columns)
            _fill_table(own.corrected, moveout, self._remap, spans, own.table)
            _migrate(own.table, self._remap, total, inline, squares, levels, blank, result)

        return continuation

    def _steps(self, offset: float) -> int:
        """Steps up to the largest slowness, in which no strong frequency turns by half a cycle."""
        return math.ceil(4 * self._strong * offset * self._largest)


def _columns_read(
    rows: np.ndarray, levels: np.ndarray, squares: np.ndarray, inline: np.ndarray, columns: int
) -> np.ndarray:
    """For each row, the span of columns that any lane reads at any velocity."""
    if rows.size == 1:
        return np.array([[0, columns]])
    # Level r is read at ω = k (v/2) / √(1 − (r/level)²), which grows with k, v and r.
    ends = [(inline.min(), levels.argmax(), -1), (inline.max(), levels.argmin(), 1)]
    spans = np.empty((rows.size, 2), int)
    for span, (k, v, side) in zip(spans.T, ends, strict=True):
        cosines = np.maximum(rows + 2.01 * side, 0) / levels[v]
        place = k * np.sqrt(squares[v] / np.maximum(1 - cosines**2, 1e-30))
        span[:] = (np.where(cosines < 1, place, side * columns) + 2 + 3 * side).clip(0, columns)
    return spans


@kernel
def _fill_table(
    corrected: np.ndarray, moveout: _Moveout, plan: Remap, spans: np.ndarray, table: np.ndarray
) -> None:
    """Each row is the spectrum of the sum over offsets, after NMO at that row's slowness."""
    squares, weights, shifts = moveout
    rows, length, zero = len(shifts), plan.fft.slots.size, np.float32(0)
    end = np.float32(corrected.shape[1] - 1)
    # One offset gains nothing from sharing the cache among rows.
    group, times = (_ROWS, _TIMES) if len(corrected) > 1 else (1, squares.size)
    sums = np.empty((group * length, ROW), np.float32)
    index, parts = np.empty(times, np.int32), np.empty((2, times), np.float32)
    lower, upper = parts[0], parts[1]
    for first in range(0, rows, group):
        count = min(group, rows - first)
        clear(sums)
        for start in range(0, squares.size, times):
            square, weight = squares[start : start + times], weights[start : start + times]
            for h in range(len(corrected)):
                base = h * corrected.shape[1]
                for row in range(count):
                    shift, to = np.float32(shifts[first + row, h]), row * length + start
                    if square[-1] + shift <= 0 or square[0] + shift >= end * end:
                        continue
                    for i in range(square.size):
                        place = np.sqrt(max(square[i] + shift, zero))
                        live = (place > zero) & (place < end)
                        place, gain = (place, weight[i]) if live else (zero, zero)
                        index[i] = np.int32(place)
                        upper[i] = gain * (place - np.floor(place))
                        lower[i] = gain - upper[i]
                    for i in range(square.size):
                        at = base + index[i]
                        total = load(sums, to + i) + load(corrected, at) * lower[i]
                        store(sums, to + i, total + load(corrected, at + 1) * upper[i])
        for row in range(count):
            spectrum = sums[row * length : (row + 1) * length]
            forward(spectrum, plan.fft.stages, plan.fft.twiddles)
            span = spans[first + row, 0], spans[first + row, 1]
            tabulate(spectrum, plan.fft.slots, table, first + row, span)


@kernel
def _migrate(
    table: np.ndarray,
    plan: Remap,
    total: np.ndarray,
    inline: np.ndarray,
    squares: np.ndarray,
    levels: np.ndarray,
    blank: int,
    result: np.ndarray,
) -> None:
    """The traces at each velocity, which has (v/2)² in ``squares`` and its row in ``levels``."""
    trace = np.empty((plan.back.slots.size, ROW), np.float32)
    migrations, dips = np.empty(LANES), np.empty(LANES)
    for v in range(squares.size):
        for lane in range(LANES):
            migrations[lane] = squares[v] * total[lane] * total[lane]
            dips[lane] = squares[v] * inline[lane] * inline[lane]
        remap(table, plan, migrations, dips, levels[v], trace)
        for i in range(result.shape[1]):
            value = load(trace, i) if blank <= i < len(trace) else filled(0.0)
            store(result, v * result.shape[1] + i, value)

"""Fourier continuation of a long line: the phase shift of `_fourier`, in compiled loops.

Matrix products take time as the square of the trace's length. Here the frequencies of squared
time come in octaves, each evenly spaced, so that FFTs and interpolation alone lead back to time.
"""

import math
from typing import NamedTuple

import numpy as np

from imagewave.continuation._fourier import KEPT, lateral_padding
from imagewave.continuation._squared_time import FADE, PADDING, Transform
from imagewave.core._blocks import run_blocks, spans, thread_count
from imagewave.core._checks import require_memory
from imagewave.core._fourier import highest_frequency, taper
from imagewave.core._grid import Axis
from imagewave.core._interpolation import bell, bell_response
from imagewave.core._kernel import kernel
from imagewave.core._lane_fft import backward, fast_size, forward, plan
from imagewave.core._lanes import LANES, conjugate, filled, load, phasor, store, to_rows

# The interpolator's length, and how much finer than an octave needs its FFT is sampled.
_TAPS, _FINER = 6, 1.25
# Neighbouring octaves share this many frequencies.
_SHARED = 9


class _Octave(NamedTuple):
    """The way from one run of frequencies back to the times that it reaches."""

    first: int  # its first block of LANES frequencies
    slots: np.ndarray  # where each frequency goes in the FFT
    stages: np.ndarray
    twiddles: np.ndarray
    length: int
    rows: np.ndarray  # (times, taps): the FFT's samples to interpolate between
    taps: np.ndarray
    carrier: np.ndarray  # (times,): the middle frequency, which the FFT leaves out


class _Octaves(Transform):
    """Overlapping runs of evenly spaced frequencies, whose ``weight``s share the inverse."""

    def __init__(self, time: Axis, frequency: float) -> None:
        super().__init__(time, frequency)
        self.octaves: list[_Octave] = []
        runs: list[tuple[np.ndarray, ...]] = []
        low, rise, high = 0.0, 0.0, 1.6 * self._knee
        while not runs or self._matters(rise):
            period = PADDING * self._extent(low)
            step = 2 * np.pi / period
            # A sharp change from one run to the next would ring beyond the next one's times.
            fall = max(
                high - _SHARED * 2 * np.pi / self._extent(0.8 * high) / PADDING, high / 2, rise
            )
            omega = low + step * np.arange(LANES * math.ceil((high - low) / step / LANES))
            share = taper(omega, fall, high) * (taper(omega, rise, low) if runs else 1)
            self.octaves.append(self._octave(omega, sum(run[0].size for run in runs) // LANES))
            place = (np.arange(omega.size) - omega.size // 2) / self.octaves[-1].length
            share /= bell_response(place, _TAPS, _FINER)
            runs.append((omega, share * step / np.pi, np.full(omega.size, period)))
            low, rise, high = fall, high, 2 * high
        self.omega, self.weight, self.period = map(np.concatenate, zip(*runs, strict=True))
        self.weight[0] /= 2

    def _octave(self, omega: np.ndarray, first: int) -> _Octave:
        length = fast_size(math.ceil(_FINER * omega.size))
        stages, twiddles, (order,) = plan([length])
        middle = omega.size // 2
        slots = np.argsort(order)[np.arange(omega.size) - middle + length // 2]
        reach = self._reach(omega[0])
        t = self._t[: np.searchsorted(self._t, FADE * reach)]
        sigma = t**2 - self._start
        place = sigma * (omega[1] - omega[0]) * length / (2 * np.pi)
        rows = place.astype(int)[:, None] + np.arange(1 - _TAPS // 2, _TAPS // 2 + 1)
        carrier = np.exp(1j * omega[middle] * sigma) * taper(t, reach, FADE * reach)
        carrier[: self._blank] = 0
        taps = bell(rows - place[:, None], _TAPS, _FINER).astype(np.float32)
        back = stages, twiddles.conj(), length
        return _Octave(first, slots, *back, rows % length, taps, carrier.astype(np.complex64))


def scan_long_line(
    section: np.ndarray, time: Axis, midpoint: Axis, v0: float, velocities: np.ndarray
) -> np.ndarray:
    """Continue a section (nx, nt) to the scan (nx, nv, nt)."""
    sweep, (padding,) = lateral_padding(time, [midpoint], v0, velocities)
    nx, dx = midpoint.n, abs(midpoint.d) or 1.0
    cells = fast_size(math.ceil(nx + padding / dx)) if nx > 1 else 1
    size = 4.0 * time.n * (nx * velocities.size + 6 * cells * (3 + thread_count()))
    require_memory(size, "the scan and its spectrum", "lower nv, or window the input")
    transform = _Octaves(time, highest_frequency(section, time))
    stages, twiddles, (cycles,) = plan([cells])
    conjugates, k = twiddles.conj(), (2 * np.pi * abs(cycles) / dx).astype(np.float32)
    # Opposite wavenumbers share a phase. Zero, and the last if it has no opposite, stand twice.
    by_size = np.argsort(k, kind="stable")
    pairs = np.r_[by_size[0], by_size, by_size[-1]][: 2 * (cells // 2 + 1)].reshape(-1, 2)

    weighted = transform.forward(section) * (transform.weight / cells).astype(np.float32)[:, None]
    spectra = np.zeros((len(weighted) // LANES, cells, 2 * LANES), np.float32)
    spectra[:, :nx] = to_rows(weighted.reshape(-1, LANES, nx).transpose(0, 2, 1))
    run_blocks(lambda block: forward(block, stages, twiddles), list(spectra))

    omega = np.maximum(transform.omega, 1e-6 * transform.omega[1])
    turns = np.where(transform.omega > 0, 1 / (32 * np.pi * omega), 0)
    down = 1 / (16 * omega**2 * transform.period * (1 - 1 / PADDING))
    across = 1 / (8 * omega * padding) if 0 < padding < sweep else 0 * omega
    rates = np.stack([turns, down, across]).reshape(3, -1, LANES).transpose(1, 0, 2)
    scan = np.empty((nx, velocities.size, time.n), np.float32)

    def work(part: slice) -> None:
        columns = np.zeros((len(spectra), LANES * math.ceil(nx / LANES), 2 * LANES), np.float32)
        for j in range(part.start, part.stop):
            change = v0**2 - velocities[j] ** 2
            scaled = np.ascontiguousarray(rates * abs(change), np.float32)
            _shift(spectra, k, pairs, scaled, change < 0, stages, conjugates, columns)
            scan[:, j] = 0
            for octave in transform.octaves:
                _add_octave(columns, octave, scan, j)

    run_blocks(work, spans(velocities.size, min(5, velocities.size // 2)), "continuing")
    return scan


@kernel
def _shift(
    spectra: np.ndarray,
    k: np.ndarray,
    pairs: np.ndarray,
    rates: np.ndarray,
    upward: bool,
    stages: np.ndarray,
    twiddles: np.ndarray,
    columns: np.ndarray,
) -> None:
    """Shift the phase of spectra (block, k, lanes of Ω), and transform to ``columns`` over x.

    ``rates`` (block, 3, lanes) give the turns per k², and the parts of the padding that a component
    travels in σ per k² and in x per k.
    """
    field = np.empty(spectra.shape[1:], np.float32)
    spare = np.zeros((2, 2 * LANES), np.float32)
    count = min(columns.shape[1], k.size)
    for block in range(len(spectra)):
        source, down, across = spectra[block], rates[block, 1], rates[block, 2]
        spare[0, :LANES] = rates[block, 0]
        turns = load(spare, 0)
        # Read in order first: the pairs lie scattered, which is slow beyond the cache.
        for i in range(k.size):
            store(field, i, load(source, i))
        for pair in range(len(pairs)):
            i, opposite = pairs[pair, 0], pairs[pair, 1]
            square = k[i] * k[i]
            if max(square * down[-1], k[i] * across[-1]) >= 1:
                store(field, i, filled(0.0))
                store(field, opposite, filled(0.0))
                continue
            shift = phasor(turns * square)
            shift = conjugate(shift) if upward else shift
            if max(square * down[0], k[i] * across[0]) > KEPT:
                for lane in range(LANES):
                    travel = max(square * down[lane], k[i] * across[lane])
                    part = min(max((1 - travel) / (1 - KEPT), 0), 1)
                    spare[1, lane] = part * part * (3 - 2 * part)
                shift = shift * load(spare, 1)
            first, second = load(field, i), load(field, opposite)
            store(field, i, first * shift)
            store(field, opposite, second * shift)
        backward(field, stages, twiddles)
        target = columns[block]
        for i in range(count):
            store(target, i, load(field, i))


@kernel
def _add_octave(columns: np.ndarray, octave: _Octave, scan: np.ndarray, j: int) -> None:
    """Add an octave's part of the image to ``scan[:, j]``, LANES traces at a time."""
    slots, rows, taps, carrier = octave.slots, octave.rows, octave.taps, octave.carrier
    field = np.empty((octave.length, 2 * LANES), np.float32)
    traces = np.empty((carrier.size, 2 * LANES), np.float32)
    for x in range(0, len(scan), LANES):
        for i in range(octave.length):
            store(field, i, filled(0.0))
        for m in range(slots.size):
            block, lane = np.uint64(octave.first + m // LANES), np.uint64(m % LANES)
            slot, imaginary = np.uint64(slots[m]), np.uint64(m % LANES + LANES)
            for trace in range(LANES):
                field[slot, trace] = columns[block, np.uint64(x + trace), lane]
                field[slot, trace + LANES] = columns[block, np.uint64(x + trace), imaginary]
        backward(field, octave.stages, octave.twiddles)
        for i in range(carrier.size):
            even, odd = filled(0.0), filled(0.0)
            for tap in range(0, _TAPS, 2):
                even = even + load(field, rows[i, tap]) * taps[i, tap]
                odd = odd + load(field, rows[i, tap + 1]) * taps[i, tap + 1]
            store(traces, i, (even + odd) * carrier[i])
        for trace in range(min(LANES, len(scan) - x)):
            out = scan[x + trace, j]
            for i in range(carrier.size):
                out[i] += traces[i, trace]

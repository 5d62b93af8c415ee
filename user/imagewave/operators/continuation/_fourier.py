"""Velocity continuation by a phase shift in squared time (Fomel, 2003, equations 9 and 14).

With true velocity, two-way time and a forward transform e^(−iΩσ), the phase is

    k² (v0² − v²) / (16 Ω)  +  4 Ω h² (1/v² − 1/v0²).

The paper's velocities are halved, and its offset term has the opposite sign.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from imagewave.compute._fourier import phasor as exp_i
from imagewave.compute._kernel import kernel
from imagewave.compute._lanes import LANES, conjugate, filled, load, phasor, store
from imagewave.compute._rows import ROW, clear
from imagewave.core._grid import Axis
from imagewave.operators.continuation._block import Continuation
from imagewave.operators.continuation._squared_time import (
    PADDING,
    Octaves,
    SquaredTime,
    add_octave,
    to_octave,
)
from imagewave.processing._signal import taper

# What would wrap around is removed: fully at the padding's length, not at all below this part.
_KEPT = 0.75


class PhaseShift:
    """Continuation without residual DMO, as an `Operator`."""

    def __init__(
        self, time: Axis, space: Sequence[Axis], v0: float, velocities: np.ndarray, frequency: float
    ) -> None:
        self._v0, self._time = v0, SquaredTime(time, frequency)
        # An event that moves by Δσ also moves sideways by √(Δσ |v² − v0²|) / 2.
        room = (PADDING - 1) * (time.last**2 - max(time.o, 0) ** 2)
        sweep = 0.5 * math.sqrt(room * abs(velocities**2 - v0**2).max())
        self.reaches = [sweep] * len(space)
        self.paddings = [min(sweep, axis.n * abs(axis.d) / _KEPT) for axis in space]
        # Only a padding shorter than the sweep can be crossed by what stays in view.
        self._narrow = np.array([1 / p if 0 < p < sweep else 0 for p in [*self.paddings, 0][:2]])

        self._room = self._time.period * (1 - 1 / PADDING)  # the same throughout an octave
        omega = np.maximum(self._time.omega, 1e-6 * self._time.omega[1])
        turns = (self._time.omega > 0) / (32 * np.pi * omega)
        rates = [turns, 1 / (16 * omega**2 * self._room), 1 / (8 * omega)]
        self._rates = np.stack(rates, axis=1)

    def batch(self, offsets: int) -> int:
        return 20 * offsets

    def memory(self, offsets: int) -> tuple[float, float]:
        return 8.0 * ROW * self._time.omega.size * (offsets + 8), 8.0 * offsets * self._room.size

    def prepare(self, offsets: np.ndarray, velocities: np.ndarray) -> Continuation:
        moveout = np.empty((velocities.size, self._room.size, offsets.size), np.complex64)
        shifts = np.zeros((velocities.size, offsets.size))
        # At zero offset a velocity may be zero.
        if offsets.any():
            shifts = 4 * offsets**2 * (velocities[:, None] ** -2.0 - self._v0**-2.0)
        for low, high in itertools.pairwise(self._time.octaves.bounds[:, 0].tolist()):
            omega, room = self._time.omega[low : low + 2], self._room[low]
            size = taper(abs(shifts) / room, _KEPT, 1) / offsets.size
            first, step = exp_i(omega[0] * shifts, size), exp_i(np.ptp(omega) * shifts)
            _progression(first, step, moveout, low, high)
        changes = self._v0**2 - velocities**2

        def continuation(sizes: np.ndarray, traces: np.ndarray, result: np.ndarray) -> None:
            squares, across = (sizes**2).sum(axis=0), (sizes.T * self._narrow).max(axis=1)
            lanes = np.zeros((2, ROW), np.float32)
            lanes[:, :LANES] = squares, across
            _shift(traces, self._time.octaves, moveout, changes, self._rates, lanes, result)

        return continuation


@kernel
def _progression(
    first: np.ndarray, step: np.ndarray, table: np.ndarray, low: int, high: int
) -> None:
    """Fill rows ``low`` to ``high`` of a table (v, Ω, h) with first, first × step, ..."""
    for v in range(len(table)):
        value, factor = first[v], step[v]
        for j in range(low, high):
            row = table[v, j]
            for h in range(row.size):
                row[h] = value[h]
                value[h] *= factor[h]


@kernel
def _shift(
    traces: np.ndarray,
    octaves: Octaves,
    moveout: np.ndarray,
    changes: np.ndarray,
    rates: np.ndarray,
    lanes: np.ndarray,
    result: np.ndarray,
) -> None:
    """Sum the offsets with the factors ``moveout`` (v, Ω, h), and shift by ``changes`` of v².

    ``lanes`` holds a row of k², ascending, and one of the largest k / padding along any axis.
    """
    offsets, longest, slots = len(traces), octaves.longest, octaves.fft.slots
    spectra = np.empty((longest * offsets * 2, ROW), np.float32)
    both, shifts = np.empty((2 * longest, ROW), np.float32), np.empty((longest, ROW), np.float32)
    for v in range(changes.size):
        clear(result[v])
    for number in range(octaves.lengths.size):
        low, high = octaves.bounds[number, 0], octaves.bounds[number + 1, 0]
        plus, minus = both[: octaves.lengths[number]], both[-octaves.lengths[number] :]
        to_octave(traces, octaves, number, spectra)
        for v in range(changes.size):
            factors, places = moveout[v, low:high], slots[low:high]
            # A long moveout takes all the early events of an octave out of view.
            near, far = offsets, 0
            for h in range(offsets):
                if factors[0, h] != 0:
                    near, far = min(near, h), h + 1
            if not far:
                continue
            clear(plus)
            clear(minus)
            first = _migration(rates[low:high], changes[v], lanes, shifts)
            if offsets == 1:
                for j in range(max(first, 0), high - low):
                    shift = load(shifts, j) * factors[j, 0]
                    store(plus, places[j], load(spectra, 2 * j) * shift)
                    store(minus, places[j], load(spectra, 2 * j + 1) * shift)
            else:
                for j in range(max(first, 0), high - low):
                    a, b, row = filled(0.0), filled(0.0), 2 * j * offsets
                    for h in range(near, far):
                        a = a + load(spectra, row + 2 * h) * factors[j, h]
                        b = b + load(spectra, row + 2 * h + 1) * factors[j, h]
                    store(plus, places[j], a * load(shifts, j))
                    store(minus, places[j], b * load(shifts, j))
            if first < high - low:
                add_octave(plus, minus, octaves, number, result[v])


@kernel
def _migration(rates: np.ndarray, change: float, lanes: np.ndarray, shifts: np.ndarray) -> int:
    """The zero-offset factors of one octave, from the first Ω that keeps anything. Returns that.

    For each Ω and a unit ``change``, ``rates`` give the turns per k², and the parts of the padding
    that a component travels: in σ per k², and sideways per unit of k / padding. Both fall with Ω.
    """
    size, square, widest = np.float32(abs(change)), load(lanes, 0), np.float32(0)
    for lane in range(LANES):
        widest = max(widest, lanes[1, lane])
    count, first = len(rates), 0
    while first < count and lanes[0, 0] * size * rates[first, 1] >= 1:
        first += 1
    for j in range(max(first, 0), count):
        store(shifts, j, phasor(square * (size * rates[j, 0])))
    if change < 0:
        for j in range(max(first, 0), count):
            store(shifts, j, conjugate(load(shifts, j)))
    for j in range(max(first, 0), count):
        down, aside = size * rates[j, 1], size * rates[j, 2]
        if max(lanes[0, LANES - 1] * down, widest * aside) <= _KEPT:
            break
        for lane in range(LANES):
            travel = max(lanes[0, lane] * down, lanes[1, lane] * aside)
            part = min(max((1 - travel) / (1 - _KEPT), 0), 1)
            gain = np.float32(part * part * (3 - 2 * part))
            for k in range(lane, ROW, LANES):
                # The phase of a removed component may be too large to mean anything.
                shifts[j, k] = shifts[j, k] * gain if travel < 1 else 0
    return first

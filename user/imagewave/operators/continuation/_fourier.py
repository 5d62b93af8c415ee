"""Velocity continuation by a phase shift in squared time (Fomel, 2003, equations 9 and 14).

With true velocity, two-way time and a forward transform e^(−iΩσ), the phase is

    k² (v0² − v²) / (16 Ω)  +  4 Ω h² (1/v² − 1/v0²).

The paper's velocities are halved, and its offset term has the opposite sign.
"""

import math
from collections.abc import Sequence

import numpy as np

from imagewave.compute._fourier import phasor as exp_i
from imagewave.compute._kernel import kernel
from imagewave.compute._lanes import LANES, filled, load, phasor, store, times_i, to_rows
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
# So many velocities are stacked while a frequency's offsets are in the cache. It must be even.
_TOGETHER = 8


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
        octaves = self._time.octaves
        rows = self._time.omega.size * (offsets + 8) + octaves.longest * _TOGETHER
        return 8.0 * ROW * rows, 64.0 * (offsets + LANES) * octaves.lengths.size

    def prepare(self, offsets: np.ndarray, velocities: np.ndarray) -> Continuation:
        shifts = np.zeros((velocities.size, offsets.size))
        # At zero offset a velocity may be zero.
        if offsets.any():
            shifts = 4 * offsets**2 * (velocities[:, None] ** -2.0 - self._v0**-2.0)
        low = self._time.octaves.bounds[:-1, 0, None, None]
        omega, step = self._time.omega[low], np.diff(self._time.omega)[low]
        size = taper(abs(shifts) / self._room[low], _KEPT, 1) / offsets.size
        # (octave, v, 2, h): the factor of the first frequency, and that from each to the next.
        factors = np.stack([exp_i(omega * shifts, size), exp_i(step * shifts)], axis=2)
        lone, many = np.ascontiguousarray(factors[..., 0]), None
        if offsets.size > 1:
            lone[:] = size.any(axis=-1)[..., None]
            ends = (0, 0), (0, -velocities.size % _TOGETHER), (0, 0), (0, -offsets.size % LANES)
            factors = np.pad(factors, ends)
            many = to_rows(factors.reshape(*factors.shape[:3], -1, LANES))
        changes = self._v0**2 - velocities**2

        def continuation(sizes: np.ndarray, traces: np.ndarray, result: np.ndarray) -> None:
            squares, across = (sizes**2).sum(axis=0), (sizes.T * self._narrow).max(axis=1)
            lanes = np.zeros((2, ROW), np.float32)
            lanes[:, :LANES] = squares, across
            _shift(traces, self._time.octaves, lone, many, changes, self._rates, lanes, result)

        return continuation


@kernel
def _shift(
    traces: np.ndarray,
    octaves: Octaves,
    lone: np.ndarray,
    many: np.ndarray | None,
    changes: np.ndarray,
    rates: np.ndarray,
    lanes: np.ndarray,
    result: np.ndarray,
) -> None:
    """Correct the moveout of a ``lone`` offset, or of ``many``, and shift by ``changes`` of v².

    ``lanes`` holds a row of k², ascending, and one of the largest k / padding along any axis.
    """
    longest, slots = octaves.longest, octaves.fft.slots
    stacks = spectra = np.empty((longest * len(traces) * 2, ROW), np.float32)
    if many is not None:
        stacks = np.empty((longest * _TOGETHER * 2, ROW), np.float32)
    both, shifts = np.empty((2 * longest, ROW), np.float32), np.empty((longest, ROW), np.float32)
    for v in range(changes.size):
        clear(result[v])
    for number in range(octaves.lengths.size):
        low, high = octaves.bounds[number, 0], octaves.bounds[number + 1, 0]
        plus, minus = both[: octaves.lengths[number]], both[-octaves.lengths[number] :]
        places, own, start = slots[low:high], rates[low:high], 0
        to_octave(traces, octaves, number, spectra)
        for v in range(changes.size):
            if many is not None:
                start = v % _TOGETHER * 2 * places.size
                if not start:
                    _stack(spectra, len(traces), many[number, v:], places.size, stacks)
            # A long moveout takes all the early events of an octave out of view.
            factor, step = lone[number, v, 0], lone[number, v, 1]
            if factor == 0:
                continue
            first = _migration(own, changes[v], lanes, shifts)
            if first == places.size:
                continue
            if factor != 1 or step != 1:
                for j in range(places.size):
                    store(shifts, j, load(shifts, j) * factor)
                    factor *= step
            clear(plus)
            clear(minus)
            for j in range(max(first, 0), places.size):
                shift, place = load(shifts, j), places[j]
                store(plus, place, load(stacks, start + 2 * j) * shift)
                store(minus, place, load(stacks, start + 2 * j + 1) * shift)
            add_octave(plus, minus, octaves, number, result[v])


@kernel
def _stack(
    spectra: np.ndarray, offsets: int, factors: np.ndarray, count: int, stacks: np.ndarray
) -> None:
    """Sum ``spectra`` (Ω, h, 2) over h into ``stacks`` (v, Ω, 2), at ``count`` frequencies.

    ``factors`` (v, 2, h in lanes) start a progression in Ω. A table of it would outgrow the cache.
    """
    rows = factors.shape[2]
    now, spans = np.empty((_TOGETHER * rows, ROW), np.float32), np.empty((_TOGETHER, 2), np.int64)
    flat = now.reshape(now.size)
    for v in range(0, _TOGETHER, 2):
        near, far = offsets, 0
        for u in range(v, v + 2):
            for row in range(rows):
                store(now, u * rows + row, load(factors, 2 * u * rows + row))
            for h in range(offsets):
                at = u * rows + h // LANES
                if now[at, h % LANES] != 0 or now[at, LANES + h % LANES] != 0:
                    near, far = min(near, h), max(far, h + 1)
        spans[v, 0], spans[v, 1] = near, far
    for j in range(count):
        for v in range(0, _TOGETHER, 2):
            a = b = c = d = filled(0.0)
            near, far = spans[v, 0], spans[v, 1]
            for h in range(near, far):
                x, y = (
                    load(spectra, 2 * (j * offsets + h)),
                    load(spectra, 2 * (j * offsets + h) + 1),
                )
                at = v * rows * ROW + h + (h & -LANES)
                real, imaginary = flat[np.uint64(at)], flat[np.uint64(at + LANES)]
                a, b = a + x * real + times_i(x) * imaginary, b + y * real + times_i(y) * imaginary
                at += rows * ROW
                real, imaginary = flat[np.uint64(at)], flat[np.uint64(at + LANES)]
                c, d = c + x * real + times_i(x) * imaginary, d + y * real + times_i(y) * imaginary
            store(stacks, 2 * (v * count + j), a)
            store(stacks, 2 * (v * count + j) + 1, b)
            store(stacks, 2 * (v * count + count + j), c)
            store(stacks, 2 * (v * count + count + j) + 1, d)
            for u in range(v, v + 2):
                for row in range(near // LANES, (far + LANES - 1) // LANES):
                    at = u * rows + row
                    store(now, at, load(now, at) * load(factors, at + (u + 1) * rows))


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
        store(shifts, j, phasor(square * (change * rates[j, 0])))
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

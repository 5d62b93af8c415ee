"""The Fourier transform over squared time σ = t², with the whole band kept at every time.

A uniform σ grid fine enough for shallow events would need many times more samples than the trace
has. But frequency f at time t appears at Ω = πf/t, so high Ω belongs to early times alone, and a
short signal needs few frequencies. Ω therefore comes in overlapping octaves, each evenly spaced
and coarser than the last, and each octave is a non-uniform FFT of the times that it reaches.
"""

import math
from typing import NamedTuple

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.compute._lane_fft import backward, fast_size, forward
from imagewave.compute._lanes import conjugate, filled, load, store
from imagewave.compute._rows import ROW, Fft, clear, fft_plan, joined, whole_rows
from imagewave.core._grid import Axis
from imagewave.processing._interpolation import bell, bell_response, resampler
from imagewave.processing._signal import taper
from imagewave.processing._warp import resample

# The period in σ over the signal's extent: room for any shift that leaves an event in view.
PADDING = 2.1
# An event spreads over this many Fresnel zones, each 1/√Ω long, beyond its stationary time.
_FRESNEL = 2.0
# The weights fall to zero between the latest time that a frequency reaches and this multiple.
_FADE = 1.2
# The interpolator's length, and how much finer than an octave needs its FFT is sampled.
_TAPS, _FINER = 6, 1.25
# Neighbouring octaves share this many frequencies.
_SHARED = 9


class _Nodes(NamedTuple):
    """How some times are tied to the samples of an octave's FFT."""

    rows: np.ndarray  # (times, taps): the samples to interpolate between
    taps: np.ndarray
    carrier: np.ndarray  # (times,): the middle frequency, which the FFT leaves out, and a weight


class Octaves(NamedTuple):
    """All octaves, end to end, as kernels take them. Each has the row of ``bounds`` where its part
    of the frequencies, stages, twiddles, times and fine times starts, and its FFT's ``length``.
    """

    bounds: np.ndarray
    lengths: np.ndarray
    longest: int
    fft: Fft
    weights: np.ndarray
    times: _Nodes
    fine: _Nodes
    first: np.ndarray  # the `Resampler` from the trace to the fine times
    sincs: np.ndarray


class SquaredTime:
    """P(Ω) = ∫ p e^(−iΩσ) dσ, for traces whose band ends at ``frequency``.

    ``period`` is the length of σ over which each ``omega`` is unaliased. Samples before time zero
    have no place in σ and come back as zeros.
    """

    def __init__(self, time: Axis, frequency: float) -> None:
        self._time, self._t = time, np.maximum(time.values, 0)
        self._band = math.pi * min(frequency, 0.42 / time.d)
        runs = self._runs()
        self.omega = np.concatenate([omega for omega, _ in runs])
        self.period = np.concatenate([0 * o + 2 * np.pi / (o[1] - o[0]) for o, _ in runs])
        lengths, *parts = zip(*(self._octave(*run) for run in runs), strict=True)
        arrays, bounds = zip(*map(joined, parts), strict=True)
        slots, weights, stages, twiddles, *rest = arrays
        weights[0] /= 2
        self.octaves = Octaves(
            np.stack([bounds[k] for k in (0, 2, 3, 4, 7)], axis=1),
            np.array(lengths),
            max(lengths),
            Fft(stages, twiddles, twiddles.conj(), slots),
            weights,
            _Nodes(*rest[:3]),
            _Nodes(*rest[3:6]),
            *rest[6:],
        )

    def _runs(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The frequencies of each octave, and its share in them."""
        last = self._t[-1]
        # The first frequency that misses the last sample.
        knee = ((_FRESNEL + math.sqrt(_FRESNEL**2 + 4 * last * self._band)) / (2 * last)) ** 2
        runs: list[tuple[np.ndarray, np.ndarray]] = []
        low, rise, high = 0.0, 0.0, 1.6 * knee
        while not runs or self._matters(rise):
            step = 2 * np.pi / (PADDING * self._extent(low))
            # A sharp change from one run to the next would ring beyond the next one's times.
            fall = high - _SHARED * 2 * np.pi / self._extent(0.8 * high) / PADDING
            fall = max(fall, high / 2, rise)
            omega = low + step * np.arange(max(math.ceil((high - low) / step), _TAPS))
            runs.append(
                (omega, taper(omega, fall, high) * (taper(omega, rise, low) if runs else 1))
            )
            low, rise, high = fall, high, 2 * high
        return runs

    def _octave(self, omega: np.ndarray, share: np.ndarray) -> tuple[int | np.ndarray, ...]:
        time, step, middle = self._time, omega[1] - omega[0], omega.size // 2
        length = fast_size(math.ceil(_FINER * omega.size))
        fft, numbers = fft_plan(length), np.arange(omega.size) - middle
        weights = share * step / (2 * np.pi) / bell_response(numbers / length, _TAPS, _FINER) ** 2
        reach = self._reach(omega[0])

        def nodes(times: np.ndarray, weight: np.ndarray | float) -> _Nodes:
            sigma = np.maximum(times, 0) ** 2 - self._t[0] ** 2
            place = sigma * step * length / (2 * np.pi)
            rows = place.astype(int)[:, None] + np.arange(1 - _TAPS // 2, _TAPS // 2 + 1)
            taps = bell(rows - place[:, None], _TAPS, _FINER).astype(np.float32)
            weight = weight * taper(times, reach, _FADE * reach) * (times >= 0)
            carrier = (weight * np.exp(1j * omega[middle] * sigma)).astype(np.complex64)
            return _Nodes((rows % length).astype(np.uint32), taps, carrier)

        count = max(int(np.searchsorted(self._t, _FADE * reach)), 1)
        # The sum over the trace's own samples would alias, so it takes in times between them.
        factor = math.ceil(omega[-1] * self._t[count - 1] * time.d / np.pi + 0.7)
        places = np.arange(max(0, math.ceil(time.index(0.0))) * factor, count * factor) / factor
        fine = time.o + time.d * places
        return (
            length,
            fft.slots[numbers],
            weights.astype(np.float32),
            fft.stages,
            fft.twiddles,
            *nodes(time.values[:count], 1.0),
            *nodes(fine, 2 * fine * time.d / factor),
            *resampler(places, whole_rows(time.n)),
        )

    def _reach(self, omega: float) -> float:
        """The latest time at which the signal holds a frequency."""
        omega = max(omega, 1e-3 / self._t[-1] ** 2)
        return self._band / omega + _FRESNEL / math.sqrt(omega)

    def _extent(self, omega: float) -> float:
        """The length of σ that holds a frequency, and never less than a few periods."""
        latest = max(self._reach(omega), self._t[0] + 12 / self._band)
        return float(min(self._t[-1], latest) ** 2 - self._t[0] ** 2)

    def _matters(self, omega: float) -> bool:
        """Whether any sample holds a frequency, from a third of the shortest period on."""
        return bool(omega < self._band**2 and _FADE * self._reach(omega) > self._t[0])


@kernel
def to_octave(traces: np.ndarray, octaves: Octaves, number: int, spectra: np.ndarray) -> None:
    """Complex traces (m, time, lanes) to one octave's weighted spectra (Ω, m, 2, lanes).

    The two spectra are those of the trace and of its conjugate, which stands for negative Ω.
    """
    starts, ends = octaves.bounds[number], octaves.bounds[number + 1]
    low, stage, twiddle, start = starts[0], starts[1], starts[2], starts[4]
    fft, (rows, taps, carrier), length = octaves.fft, octaves.fine, octaves.lengths[number]
    first, sincs = octaves.first[start : ends[4]], octaves.sincs[start : ends[4]]
    rows, taps, carrier = rows[start:], taps[start:], carrier[start:]
    fine = np.empty((first.size, ROW), np.float32)
    plus, minus = np.empty((length, ROW), np.float32), np.empty((length, ROW), np.float32)
    for m in range(len(traces)):
        clear(fine)
        clear(plus)
        clear(minus)
        resample(traces[m], first, sincs, fine)
        for i in range(first.size):
            value, turn = load(fine, i), np.conj(carrier[i])
            a, b = value * turn, conjugate(value) * turn
            for tap in range(_TAPS):
                row, weight = np.int64(rows[i, tap]), taps[i, tap]
                store(plus, row, load(plus, row) + a * weight)
                store(minus, row, load(minus, row) + b * weight)
        forward(plus, fft.stages[stage : ends[1]], fft.twiddles[twiddle:])
        forward(minus, fft.stages[stage : ends[1]], fft.twiddles[twiddle:])
        for j in range(ends[0] - low):
            slot, weight, place = fft.slots[low + j], octaves.weights[low + j], j * len(traces) + m
            store(spectra, 2 * place, load(plus, slot) * weight)
            store(spectra, 2 * place + 1, load(minus, slot) * weight)


@kernel
def add_octave(
    plus: np.ndarray, minus: np.ndarray, octaves: Octaves, number: int, trace: np.ndarray
) -> None:
    """Add an octave's part to a trace, from its two spectra in the FFT's order, which are lost."""
    starts, ends = octaves.bounds[number], octaves.bounds[number + 1]
    stage, twiddle, start = starts[1], starts[2], starts[3]
    fft, (rows, taps, carrier) = octaves.fft, octaves.times
    rows, taps, carrier = rows[start:], taps[start:], carrier[start:]
    backward(plus, fft.stages[stage : ends[1]], fft.conjugates[twiddle:])
    backward(minus, fft.stages[stage : ends[1]], fft.conjugates[twiddle:])
    for i in range(ends[3] - start):
        a, b = filled(0.0), filled(0.0)
        for tap in range(_TAPS):
            row, weight = np.int64(rows[i, tap]), taps[i, tap]
            a, b = a + load(plus, row) * weight, b + load(minus, row) * weight
        store(trace, i, load(trace, i) + a * carrier[i] + conjugate(b * carrier[i]))

"""Velocity continuation by a phase shift in squared time (Fomel, 2003, equations 9 and 14).

With true velocity, two-way time and a forward transform e^(−iΩσ), the phase is

    k² (v0² − v²) / (16 Ω)  +  4 Ω h² (1/v² − 1/v0²).

The paper's velocities are halved, and its offset term has the opposite sign.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from imagewave.continuation._squared_time import PADDING, SquaredTime
from imagewave.continuation._wavenumbers import Wavenumbers
from imagewave.core._blocks import run_blocks, spans, thread_count
from imagewave.core._checks import require_memory
from imagewave.core._fourier import phasor, taper
from imagewave.core._grid import Axis

# Takes the number of a velocity, a span of offsets, and their images (offsets, traces, nt).
Receiver = Callable[[int, slice, np.ndarray], None]

# What would wrap around is removed: fully at the padding's length, not at all below this part.
KEPT = 0.75
_CACHED_SAMPLES = 1 << 15
_BATCH_SAMPLES = 1 << 21


def lateral_padding(
    time: Axis, space: Sequence[Axis], v0: float, velocities: np.ndarray
) -> tuple[float, list[float]]:
    """The farthest that an event in view moves sideways, and the padding that each axis needs."""
    # An event that moves by Δσ also moves sideways by √(Δσ |v² − v0²|) / 2.
    room = (PADDING - 1) * (time.last**2 - max(time.o, 0) ** 2)
    sweep = 0.5 * math.sqrt(room * abs(velocities**2 - v0**2).max())
    return sweep, [min(sweep, axis.n * abs(axis.d) / KEPT) for axis in space]


class PhaseShift:
    """Continuation without residual DMO of images (offsets, traces, nt) with the given axes."""

    def __init__(
        self,
        images: np.ndarray,
        time: Axis,
        space: Sequence[Axis],
        offsets: np.ndarray,
        v0: float,
        velocities: np.ndarray,
        frequency: float,
    ) -> None:
        self._nt, self._offsets, self._v0, self._velocities = time.n, offsets, v0, velocities
        sweep, paddings = lateral_padding(time, space, v0, velocities)
        self._space = Wavenumbers(space, paddings)
        size = 8.0 * time.n * self._space.count * (2 * offsets.size + 4 * thread_count())
        require_memory(size + 2.0 * time.n**2, "the padded spectrum", "window the input")
        self._time = SquaredTime(time, frequency)
        omega, count = self._time.omega, self._space.count

        stretched = self._time.forward(images.reshape(-1, time.n))
        stretched = stretched.reshape(omega.size, offsets.size, -1)
        self._spectra = np.empty((omega.size, offsets.size, count), np.complex64)

        def transform(band: slice) -> None:
            some = stretched[band].reshape(-1, self._space.traces, 1)
            self._spectra[band] = self._space.forward(some).reshape(-1, offsets.size, count)

        run_blocks(transform, spans(omega.size, 4 * _CACHED_SAMPLES // (offsets.size * count)))

        # Opposite wavenumbers share a phase, so it is computed for the distinct ones only.
        distinct, self._spread = np.unique(self._space.components(), axis=1, return_inverse=True)
        omega = np.maximum(omega, 1e-6 * omega[1])[:, None]
        self._room = self._time.period[:, None] * (1 - 1 / PADDING)
        phase = (distinct**2).sum(axis=0) / (16 * omega)
        travel = phase / omega / self._room
        for k, padding in zip(distinct, paddings, strict=True):
            if 0 < padding < sweep:
                travel = np.maximum(travel, k / (8 * omega * padding))
        self._phase, self._travel = phase.astype(np.float32), travel.astype(np.float32)

    def stack(self) -> np.ndarray:
        """The mean over offsets at every velocity: (traces, nv, nt)."""
        nv, (_, nh, _) = self._velocities.size, self._spectra.shape
        scan = np.empty((self._space.traces, nv, self._nt), np.float32)

        def work(part: slice) -> None:
            sums = None
            if self._offsets.any() or nh > 1:
                moveout = self._moveout(self._velocities[part]) / np.float32(nh)
                sums = moveout @ self._spectra
            for j in range(part.start, part.stop):
                spectrum = self._spectra if sums is None else sums[:, j - part.start, None]
                self._continue(spectrum, self._velocities[j], None, scan[:, j])

        rounds = math.ceil(nv / (16 * thread_count())) * thread_count()
        run_blocks(work, spans(nv, math.ceil(nv / rounds)), "continuing")
        return scan

    def each(self, receive: Receiver) -> None:
        """Hand over the image of every offset at every velocity, one thread to a velocity."""
        batch = _BATCH_SAMPLES // (self._space.traces * self._nt)

        def work(j: int) -> None:
            moveout = self._moveout(self._velocities[j : j + 1])[:, 0]
            for part in spans(self._offsets.size, batch):
                shape = part.stop - part.start, self._space.traces, self._nt
                images = np.empty(shape, np.float32)
                traces = images.reshape(-1, self._nt)
                self._continue(
                    self._spectra[:, part], self._velocities[j], moveout[:, part], traces
                )
                receive(j, part, images)

        run_blocks(work, range(self._velocities.size), "continuing")

    def _moveout(self, velocities: np.ndarray) -> np.ndarray:
        """Residual NMO as a factor of shape (nΩ, velocities, offsets)."""
        shift = 4 * self._offsets**2 * (velocities[:, None] ** -2.0 - self._v0**-2.0)
        kept = taper(abs(shift) / self._room[:, None], KEPT, 1)
        return phasor(self._time.omega[:, None, None] * shift, kept)

    def _continue(
        self, spectra: np.ndarray, velocity: float, moveout: np.ndarray | None, traces: np.ndarray
    ) -> None:
        """Zero-offset continuation of spectra (nΩ, m, nk) into ``traces`` (m × traces, nt)."""
        frequencies, m, count = spectra.shape
        change = np.float32(self._v0**2 - velocity**2)
        result = np.empty((m, self._space.traces, frequencies), np.complex64)
        for band in spans(frequencies, max(8, _CACHED_SAMPLES // (m * count))):
            phase, travel = self._phase[band] * change, self._travel[band] * abs(change)
            if travel.max() > KEPT:
                # The clip keeps the sines of removed components in their fast range.
                shift = phasor(phase.clip(-5e4, 5e4), taper(travel, KEPT, 1))
            else:
                shift = phasor(phase)
            shifted = spectra[band] * shift.take(self._spread, axis=1, mode="clip")[:, None]
            values = self._space.inverse(shifted.reshape(-1, count, 1))
            values = values.reshape(-1, m, self._space.traces)
            if moveout is not None:
                values *= moveout[band, :, None]
            result[..., band] = values.transpose(1, 2, 0)
        self._time.inverse(result.reshape(-1, frequencies), traces)

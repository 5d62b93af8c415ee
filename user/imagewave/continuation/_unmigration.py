"""Undoing a constant-velocity prestack migration, as far as NMO-corrected traces.

Migration at v0 is NMO, DMO and zero-offset migration in turn. The last is undone by Stolt's
mapping, and DMO by a phase shift in logarithmic time, where it does not vary with time.
"""

import math

import numpy as np

from imagewave.continuation._remigration_kernels import FRACTIONS, remap, resample
from imagewave.core._fourier import fast_length, phasor, taper
from imagewave.core._grid import Axis
from imagewave.core._interpolation import HALF_WIDTH, bell, bell_response, windowed_sinc
from imagewave.core._lanes import LANES

# Inverse DMO delays an event; it is removed when its time would grow by more than this factor.
_LONGEST_DELAY = 3.0


class Spectrum:
    """The padding and weights that let 4 taps interpolate the spectrum of traces on ``time``.

    Traces are multiplied by ``weights`` and padded to ``length``. The error is about 0.5%.
    """

    def __init__(self, time: Axis) -> None:
        self.length = fast_length(1.6 * time.n + 8)
        self.step = 2 * math.pi / (self.length * time.d)
        self.scale = time.d * math.sqrt(self.length)
        centre = 0.5 * (time.o + time.last)

        distance = np.linspace(0, 1, FRACTIONS + 1)[:, None] - np.arange(-1, 3)
        taps = phasor(-distance * self.step * centre, bell(distance, 4, 1.6))
        # Real vectors whose dot products with 4 samples give the real and imaginary parts of the
        # result; then the same for negative frequencies, which are read mirrored and conjugated.
        forms = [taps.conj(), 1j * taps.conj(), taps[:, ::-1], -1j * taps[:, ::-1]]
        self.taps = np.stack(forms, axis=1).view(np.float32).ravel()
        response = bell_response((time.values - centre) / (self.length * time.d), 4, 1.6)
        # The alternating sign moves zero frequency to the middle.
        self.weights = ((-1.0) ** np.arange(time.n) / response).astype(np.float32)

    def top(self, frequency: float) -> float:
        """The highest sample to interpolate at, for a band that ends at ``frequency``."""
        return min(2 * math.pi * frequency / self.step, self.length / 2 - 3.0)


class Unmigration:
    """From wavenumber components of images on ``time`` to NMO-corrected traces on ``corrected``."""

    def __init__(self, time: Axis, corrected: Axis, v0: float, frequency: float) -> None:
        self._v0, self._count = v0, corrected.n
        self._image = Spectrum(time)
        self._weights = self._image.weights * (time.values >= 0)
        omega = self._image.step * (np.arange(self._image.length) - self._image.length // 2)
        self._origin = phasor(-omega * time.o)

        # Dipping events return to later times, so the zero-offset traces get a long period.
        step = 0.36 / frequency
        self._length = fast_length(3 * time.last / step + 4 * HALF_WIDTH)
        omega = 2 * np.pi * np.arange(self._length // 2) / (self._length * step)
        scale = self._image.scale / (step * math.sqrt(self._length))
        factor = phasor(-omega * HALF_WIDTH * step, scale * (omega <= 2 * np.pi * frequency))
        self._plan = (
            self._image.taps,
            (omega / self._image.step).astype(np.float32),
            factor,
            self._image.top(frequency),
        )

        # Log time has no beginning, so the first few periods go round the inverse DMO.
        earliest = min(3 / frequency, 0.05 * corrected.last)
        spacing = 0.45 / (frequency * corrected.last)
        used = math.ceil(math.log(corrected.last / earliest) / spacing) + HALF_WIDTH
        self._logs = fast_length(used + math.log(_LONGEST_DELAY) / spacing + HALF_WIDTH)
        times = earliest * np.exp(spacing * np.arange(used))
        fade = taper(times, 2 * earliest, earliest) * taper(
            times, 0.9 * corrected.last, corrected.last
        )
        self._to_log = _interpolator(times / step + HALF_WIDTH, self._length, fade)
        early = corrected.values[corrected.values < 2 * earliest]
        fade = taper(early, earliest, 2 * earliest)
        self._bypass = _interpolator(early / step + HALF_WIDTH, self._length, fade)
        place = np.log(np.maximum(corrected.values / earliest, 1e-3)) / spacing
        self._from_log = _interpolator(place, self._logs, np.ones(corrected.n))
        rates = 2 * np.pi * np.arange(self._logs // 2 + 1) / (self._logs * spacing)
        self._rates = np.maximum(rates, 1e-3 * rates[1]).astype(np.float32)

    def __call__(
        self, images: np.ndarray, wavenumbers: np.ndarray, inline: np.ndarray, offset: float
    ) -> np.ndarray:
        """Complex images (at most LANES, nt) to corrected traces (n, LANES).

        ``wavenumbers`` are the sizes of k, and ``inline`` their parts along the half-``offset``.
        """
        spectra: np.ndarray = np.zeros((len(images), 1, self._image.length), np.complex64)
        np.multiply(images, self._weights, out=spectra[:, 0, : images.shape[1]])
        np.fft.fft(spectra, norm="ortho", out=spectra)
        spectra *= self._origin
        half = self._length // 2
        sides = np.zeros((1, 2 * LANES, half), np.complex64)
        shifts, none = -((0.5 * self._v0 * wavenumbers / self._image.step) ** 2), np.zeros(1)
        for lane, spectrum in enumerate(spectra):
            remap(spectrum, self._plan, shifts[lane, None], none, none, sides, (lane, LANES + lane))
        traces: np.ndarray = np.zeros((self._length, LANES), np.complex64)
        traces[:half], traces[:half:-1] = sides[0, :LANES].T, sides[0, LANES:, 1:].T.conj()
        np.fft.ifft(traces, axis=0, norm="ortho", out=traces)

        logs: np.ndarray = np.zeros((self._logs, LANES), np.complex64)
        resample(traces, *self._to_log, logs)
        if offset > 0:
            np.fft.fft(logs, axis=0, norm="ortho", out=logs)
            response = self._inverse_dmo(np.resize(inline * offset, LANES).astype(np.float32))
            logs[: len(response)] *= response
            logs[len(response) :] *= np.conj(response[-2:0:-1])
            np.fft.ifft(logs, axis=0, norm="ortho", out=logs)
        corrected = np.zeros((self._count, LANES), np.complex64)
        resample(logs, *self._from_log, corrected)
        resample(traces, *self._bypass, corrected)
        return corrected

    def _inverse_dmo(self, product: np.ndarray) -> np.ndarray:
        """The inverse of Hale's (1984) DMO at log-time frequency s, for ``product`` = kh.

        By stationary phase, with q = (1 + √(1 + 4k²h²/s²))/2, it is
        √(2 − 1/q) exp(i s (q − 1 − ln(q)/2)), and it multiplies times by √q.
        """
        q = 0.5 + np.sqrt(0.25 + (product[:, None] / self._rates) ** 2)
        size = np.sqrt(2 - 1 / q)
        low = slice(np.count_nonzero(q[product.argmax()] > 0.5 * _LONGEST_DELAY**2))
        size[:, low] *= taper(q[:, low], 0.5 * _LONGEST_DELAY**2, _LONGEST_DELAY**2)
        return phasor(self._rates * (q - 1 - 0.5 * np.log(q)), size).T.copy()


def _interpolator(place: np.ndarray, count: int, gain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Arguments of `resample` for sinc interpolation; places too near the ends give zero."""
    first = np.floor(place).astype(np.int32) - (HALF_WIDTH - 1)
    weights = windowed_sinc(first[:, None] + np.arange(2 * HALF_WIDTH) - place[:, None])
    first[first + 2 * HALF_WIDTH > count] = -1
    return first, (weights * gain[:, None]).astype(np.float32)

"""The Fourier transform over squared time σ = t², with the whole band kept at every time.

A uniform σ grid fine enough for shallow events would need many times more samples than the trace
has. But frequency f at time t appears at Ω = πf/t, so high Ω belongs to early times alone, and a
short signal needs few frequencies. Ω is therefore sampled evenly at first and then ever more
coarsely, which takes about as many frequencies as the trace has samples.
"""

import math

import numpy as np

from imagewave.core._blocks import run_blocks, spans
from imagewave.core._fourier import fast_length, phasor, taper
from imagewave.core._grid import Axis
from imagewave.core._interpolation import HALF_WIDTH, sinc_matrix, windowed_sinc

# The period in σ over the signal's extent: room for any shift that leaves an event in view.
PADDING = 2.1
# An event spreads over this many Fresnel zones, each 1/√Ω long, beyond its stationary time.
_FRESNEL = 2.0
# The weights fall to zero between the latest time that a frequency reaches and this multiple.
FADE = 1.2
# Below this many samples one matrix product beats an FFT and an interpolation.
_SHORT_TRACE = 400
_BLOCK = 64


class Transform:
    """P(Ω) = ∫ p e^(−iΩσ) dσ, for traces whose band ends at ``frequency``.

    A subclass chooses ``omega`` and the way back. ``period`` is the length of σ over which each
    frequency is unaliased. Samples before time zero have no place in σ and come back as zeros.
    """

    omega: np.ndarray
    period: np.ndarray

    def __init__(self, time: Axis, frequency: float) -> None:
        self._t, self._dt = np.maximum(time.values, 0), time.d
        self._band = math.pi * min(frequency, 0.42 / time.d)
        self._start = self._t[0] ** 2
        last = self._t[-1]
        # The first frequency that misses the last sample.
        self._knee = ((_FRESNEL + math.sqrt(_FRESNEL**2 + 4 * last * self._band)) / (2 * last)) ** 2
        self._blank = np.count_nonzero(time.values < 0)

    def forward(self, traces: np.ndarray) -> np.ndarray:
        """Float32 traces (m, nt) to complex64 spectra (nΩ, m)."""
        spectra = np.empty((self.omega.size, len(traces)), np.complex64)
        taps = windowed_sinc(np.arange(-HALF_WIDTH, HALF_WIDTH) + 0.5).astype(np.float32)

        def work(band: slice) -> None:
            reach = FADE * self._reach(self.omega[band].min())
            t = self._t[: np.searchsorted(self._t, reach) + HALF_WIDTH]
            # Near the Nyquist frequency the sum over samples would alias, so it also takes in the
            # interpolated values between them; the interpolation is folded into the matrix.
            waves = self._waves(t, band, self._dt * t[:, None])
            between = (t[:-1] + t[1:]) / 2
            extra = self._waves(between, band, self._dt * between[:, None])
            extra = np.pad(extra, ((HALF_WIDTH, HALF_WIDTH), (0, 0)))
            for lag, tap in enumerate(taps):
                waves += tap * extra[lag : lag + t.size]
            spectra[band] = (traces[:, : t.size] @ waves.view(np.float32)).view(np.complex64).T

        run_blocks(work, spans(self.omega.size, _BLOCK))
        return spectra

    def _reach(self, omega: np.ndarray | float) -> np.ndarray:
        """The latest time at which the signal holds each frequency."""
        omega = np.maximum(omega, 1e-3 / self._t[-1] ** 2)
        return self._band / omega + _FRESNEL / np.sqrt(omega)

    def _extent(self, omega: float) -> float:
        """The length of σ that holds a frequency, and never less than a few periods."""
        latest = max(float(self._reach(omega)), self._t[0] + 12 / self._band)
        return min(self._t[-1], latest) ** 2 - self._start

    def _matters(self, omega: float) -> bool:
        """Whether any sample holds a frequency, from a third of the shortest period on."""
        return bool(omega < self._band**2 and FADE * self._reach(omega) > self._t[0])

    def _waves(self, times: np.ndarray, band: slice, weight: np.ndarray) -> np.ndarray:
        """``weight`` × e^(−iΩσ) with shape (times, band), faded where Ω has no place."""
        t, omega = times[:, None], self.omega[band]
        reach = self._reach(omega)
        return phasor(-omega * (t**2 - self._start), weight * taper(t, reach, FADE * reach))


class SquaredTime(Transform):
    """Frequencies that spread smoothly, and an inverse made of matrix products and one FFT."""

    def __init__(self, time: Axis, frequency: float) -> None:
        super().__init__(time, frequency)
        ratio = min(5.0, math.sqrt(time.n / 250)) if time.n > _SHORT_TRACE else 1.0
        self.omega, even = self._frequencies(ratio)
        step = np.gradient(self.omega)
        self.period = 2 * np.pi / step
        weight = np.where(self.omega > 0, 1, 0.5) * step / np.pi

        # The even frequencies go back by an FFT and the others by a product, sharing a few.
        overlap = round(8 * ratio**2)
        self._even = even if time.n > _SHORT_TRACE and even > 2 * overlap else 0
        self._uneven = max(0, self._even - overlap)
        share = (
            taper(np.arange(self.omega.size), self._uneven, self._even) if self._even else 0 * step
        )
        if self._even:
            self._plan_fft(share[: self._even])
        self._products = []
        for times in spans(time.n, 2 * _BLOCK):
            count = np.count_nonzero(FADE * self._reach(self.omega) > self._t[times.start])
            band = slice(self._uneven, count)
            if count > self._uneven:
                matrix = self._waves(self._t[times], band, (weight * (1 - share))[band])
                self._products.append((times, band, matrix.view(np.float32).T))

    def inverse(self, spectra: np.ndarray, traces: np.ndarray) -> None:
        """Complex64 spectra (m, nΩ) to float32 ``traces`` (m, nt)."""
        for rows in spans(len(spectra), 256):
            some, out = spectra[rows], traces[rows]
            if self._even:
                padded = np.zeros((len(some), self._length // 2 + 1), np.complex64)
                np.multiply(some[:, : self._even], self._delay, out=padded[:, : self._even])
                stretched = np.fft.irfft(padded)
                for times, samples, matrix in self._unstretch:
                    np.matmul(stretched[:, samples], matrix, out=out[:, times])
            else:
                out[...] = 0
            for times, band, matrix in self._products:
                out[:, times] += some[:, band].view(np.float32) @ matrix
        traces[:, : self._blank] = 0

    def _frequencies(self, ratio: float) -> tuple[np.ndarray, int]:
        """Frequencies, and how many are even: those up to ``ratio`` times the knee."""
        knee = self._knee
        finest = 2 * math.pi / (PADDING * self._extent(0))
        even = math.ceil(ratio * knee / finest)
        omega = list(finest * np.arange(even + 1))
        turn, width = omega[-1], max(0.15 * omega[-1], 24 * finest)
        while self._matters(omega[-1]):
            # The step must widen smoothly, or the trapezoid rule loses its accuracy.
            eased = knee + (omega[-1] - knee) * taper(omega[-1], turn + width, turn)
            omega.append(omega[-1] + 2 * math.pi / (PADDING * self._extent(eased)))
        return np.array(omega), even

    def _plan_fft(self, share: np.ndarray) -> None:
        self._length = fast_length(2.7 * self._even)
        step = self.period[0] / self._length
        # The delay makes room before σ = 0 for the interpolator's left half.
        self._delay = phasor(-self.omega[: self._even] * HALF_WIDTH * step, share / step)
        place = (self._t**2 - self._start) / step + HALF_WIDTH
        self._unstretch = []
        for times in spans(self._t.size, _BLOCK):
            low = int(place[times.start]) - HALF_WIDTH
            high = int(place[times.stop - 1]) + HALF_WIDTH + 1
            matrix = sinc_matrix(place[times] - low, high - low).T
            self._unstretch.append((times, slice(low, high), matrix))

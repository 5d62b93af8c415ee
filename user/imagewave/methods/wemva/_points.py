"""A depth image as a sum of point diffractors, so that each can be studied without the others.

Near a point at X the analytic image has the spectrum A(θ) F(k) exp(i(φ − k·X − δ)), where θ is the
dip, F the data's amplitude spectrum, and δ the phase of `common_phases`. The real A stands for
aperture and radiation, and only the velocity can put a phase that varies with θ.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from imagewave.core._grid import Grid
from imagewave.processing._robust import local_maxima
from imagewave.processing._signal import taper

# All lengths here are in wavelengths of the image. The settings are judgements, tried on synthetic
# lines; benchmarks/anomalies.py measures the accuracy that they give together.
# A patch reaches this far, and its window is flat over this part of that.
_REACH, _FLAT = 4.5, 0.6
# A(θ) is this many splines up to this dip. Its roughness, and its size, cost these parts of a fit.
_SPLINES, _TOP_DIP, _STIFFNESS, _RIDGE = 9, math.radians(70), 3e-3, 3e-4
# Attenuation tilts a point's spectrum. A tilt costs this part of a fit, and changes by up to this.
_TILT_COST, _TILT_STEP = 0.02, 0.3
# Points nearer than this would also fit one blurred point, and so hide the blur.
_APART = 0.7
_SHALLOWEST = 1.5
# The power around a point is taken over these lengths in x and z.
_AROUND = (3.0, 2.0)
# In each round of the search, a new point stands this many times above what is left around it.
_CONTRASTS = (5, 5, 8, 8, 8)
# What is left counts as at least this part of what was there; and a peak under this part of a
# near one waits for a later round, since it may be a side lobe.
_UNFITTED, _SIDE_LOBE = 0.03, 0.25
_SWEEPS, _MOST_POINTS = 3, 2000
# Standard deviations of what all points share: time zero in periods, the wavelet's phase and the
# scatterers' pattern in radians, and dispersion as a part of the velocity.
_TIME_ZERO, _WAVELET, _PATTERN, _DISPERSION = 0.02, 0.1, 0.3, 1e-3
# Beyond the band's top, in dominant frequencies, and below this cosine, those phases are held.
_TOP, _LEAST_COSINE = 2.6, 0.3
COMMON = 13


class Band(NamedTuple):
    """The data's amplitude spectrum, and their dominant period."""

    frequency: np.ndarray
    amplitude: np.ndarray
    period: float


@dataclass
class Point:
    """One diffractor. Spectra are on the patch's wavenumbers with kz > 0."""

    cell: tuple[int, int]
    shift: np.ndarray  # (x, z) from the cell
    shape: np.ndarray  # F
    delay: np.ndarray  # δ
    spectrum: np.ndarray
    image: np.ndarray
    pattern: np.ndarray | None = None  # the splines of A
    tilt: float = 0.0
    phase: float = 0.0


def splines(angle: np.ndarray, count: int, top: float) -> np.ndarray:
    """Quadratic B-splines (count, angle), centred evenly from −top to top."""
    distance = abs(angle - np.linspace(-top, top, count)[:, None]) * (count - 1) / (2 * top)
    return np.where(distance < 0.5, 0.75 - distance**2, 0.5 * (1.5 - distance).clip(min=0) ** 2)


class PointFit:
    """The points of an ``image`` made with ``slowness`` (nx, nz), and what they leave of it.

    They are found strongest first, and each is refitted in turn with the others taken away.
    ``amounts`` are those of `common_phases`.
    """

    def __init__(self, image: Grid, slowness: np.ndarray, band: Band, amounts: np.ndarray) -> None:
        self.axes, self.slowness, self.band, self._amounts = image.axes, slowness, band, amounts
        self.wavelength = band.period / 2 / float(np.median(slowness))
        self.steps = np.array([axis.d for axis in image.axes[::-1]])
        self._half = [
            fft.next_fast_len(max(int(_REACH * self.wavelength / d), 6)) for d in self.steps
        ]
        padded = np.pad(image.data, [(n, n) for n in self._half])
        self.whole = fft.ifft(fft.fft(padded) * (2 * (fft.fftfreq(padded.shape[1]) > 0)))
        self.rest = self.whole.copy()
        sides = list(zip(self._half, self.steps, strict=True))
        k = np.array(
            np.meshgrid(*(2 * np.pi * fft.fftfreq(2 * n, d) for n, d in sides), indexing="ij")
        )
        self._live = k[1] > 0
        self.k = k[:, self._live]
        self.size, self.dip = np.hypot(*self.k), np.arctan2(*self.k)
        x, z = (np.arange(-n, n) / n for n in self._half)
        self._window = taper(np.hypot(x[:, None], z), _FLAT, 1)
        self._splines = splines(self.dip, _SPLINES, _TOP_DIP)
        bend = np.diff(np.eye(_SPLINES), 2, axis=0)
        self._penalty = (_STIFFNESS * bend.T @ bend + _RIDGE * np.eye(_SPLINES)) / _SPLINES
        self._inner = tuple(slice(n, -n) for n in self._half)
        self.power = self._smoothed(abs(self.whole[self._inner]) ** 2)
        self.power += 0.1 * self.power.mean()
        self.points: list[Point] = []
        for contrast in _CONTRASTS:
            self._search(contrast)
            self._sweep()
        for _ in range(_SWEEPS - 1):
            self._sweep()

    def around(self) -> np.ndarray:
        """The typical power (nx, nz) of what the points leave."""
        return self._smoothed(abs(self.rest[self._inner])) ** 2

    def spectrum(self, image: np.ndarray, point: Point) -> np.ndarray:
        """That of ``whole`` or ``rest``, near a point."""
        return fft.fft2(image[self._patch(point)] * self._window)[self._live]

    def common_phases(self, cell: tuple[int, int]) -> np.ndarray:
        """Phases (COMMON, k) that all points may share, and that no velocity should explain.

        They are an error of time zero, a wavelet of mixed phase, the pattern of a scatterer that
        is no point, and the first terms of a velocity that varies with frequency and direction,
        as that of any medium with structure below the wavelength does.
        """
        ratio = np.minimum(self._frequency(cell) * self.band.period, _TOP)
        path = self.size * cell[1] * self.steps[1] / np.maximum(np.cos(self.dip), _LEAST_COSINE)
        return np.array(
            [2 * np.pi * _TIME_ZERO * ratio]
            + [_WAVELET * (ratio - 1) ** n for n in (2, 3)]
            + [_PATTERN * ratio * np.cos(m * self.dip) for m in (2, 3, 4, 6)]
            + [
                _DISPERSION * path * ratio**n * np.cos(m * self.dip)
                for n in (2, 4)
                for m in (0, 2, 4)
            ]
        )

    def _frequency(self, cell: tuple[int, int]) -> np.ndarray:
        return self.size / (4 * np.pi * self.slowness[cell])

    def _smoothed(self, values: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(values, self.wavelength * np.array(_AROUND) / self.steps)

    def _patch(self, point: Point) -> tuple[slice, ...]:
        return tuple(slice(i, i + 2 * n) for i, n in zip(point.cell, self._half, strict=True))

    def _search(self, contrast: float) -> None:
        power = abs(self.rest[self._inner]) ** 2
        reach = [max(round(_APART * self.wavelength / d), 1) for d in self.steps]
        lobes = _SIDE_LOBE * ndimage.maximum_filter(power, [6 * n + 1 for n in reach])
        least = np.maximum(contrast * (self.around() + _UNFITTED * self.power), lobes)
        taken = np.reshape(
            [point.cell * self.steps + point.shift for point in self.points], (-1, 2)
        )
        for cell in zip(*local_maxima(power, reach, least), strict=True):
            place = cell * self.steps
            near = np.hypot(*(taken - place).T).min(initial=np.inf) < _APART * self.wavelength
            if near or place[1] < _SHALLOWEST * self.wavelength or len(self.points) == _MOST_POINTS:
                continue
            frequency = self._frequency(cell)
            # The power of a trace at one frequency is spread over an arc of that radius.
            shape = np.interp(frequency, *self.band[:2], right=0) / np.sqrt(frequency)
            delay = self._amounts @ self.common_phases(cell)
            blank = np.zeros(shape.size, complex), np.zeros(self._window.shape, complex)
            self.points.append(Point(cell, np.zeros(2), shape / shape.max(), delay, *blank))
            self._refit(self.points[-1])

    def _sweep(self) -> None:
        for point in self.points:
            self._refit(point)

    def _refit(self, point: Point) -> None:
        """Two steps of Gauss and Newton, on the rest of the image with this point put back."""
        seen = self.spectrum(self.rest, point) + point.spectrum
        middle = np.average(self.size, weights=point.shape**2)
        for _ in range(2):
            wave = np.exp(-1j * (point.delay + (point.shift + self._half * self.steps) @ self.k))
            centred = seen * wave.conj()
            guess = np.cos(self.dip) if point.pattern is None else point.pattern @ self._splines
            point.phase = float(np.angle((guess * point.shape) @ centred))
            centred *= np.exp(-1j * point.phase)
            amplitude = self._amplitude(point, centred.real, self.size / middle - 1)
            weights = amplitude**2 + 1e-30
            # A shift turns the mean phase too; that part is left to φ.
            mean = self.k @ weights / weights.sum()
            k = self.k - mean[:, None]
            normal = (k * weights) @ k.T + 1e-3 * weights.sum() * middle**2 * np.eye(2)
            step = -np.linalg.solve(normal, k @ (amplitude * centred.imag))
            step /= max(middle * math.hypot(*step), 1)
            point.spectrum = amplitude * wave * np.exp(1j * (point.phase - step @ k))
            point.shift, point.phase = point.shift + step, point.phase + step @ mean
        full = np.zeros(self._live.shape, complex)
        full[self._live] = point.spectrum
        image = fft.ifft2(full) * self._window
        self.rest[self._patch(point)] += point.image - image
        point.image = image

    def _amplitude(self, point: Point, seen: np.ndarray, offset: np.ndarray) -> np.ndarray:
        """Fit A to a real spectrum and return A F. The tilt of F is updated for the next fit."""
        basis = self._splines * point.shape * np.exp(point.tilt * offset)
        normal = basis @ basis.T
        point.pattern = np.linalg.solve(normal + normal.trace() * self._penalty, basis @ seen)
        amplitude = point.pattern @ basis
        power = amplitude @ amplitude + 1e-30
        slope = amplitude * (offset - amplitude**2 @ offset / power)
        pull = slope @ (seen - amplitude) - _TILT_COST * power * point.tilt
        point.tilt += np.clip(pull / (slope @ slope + _TILT_COST * power), -_TILT_STEP, _TILT_STEP)
        return amplitude

"""The diffractions of a common-offset line: found in a velocity scan, then fitted one by one."""

import math
import warnings
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._fourier import fast_length
from imagewave.core._errors import ImagewaveWarning
from imagewave.core._grid import Axis, Grid
from imagewave.field._hyperbolas import Curve, Fitter
from imagewave.operators.continuation._section import continue_section
from imagewave.processing._interpolation import sinc_matrix
from imagewave.processing._sections import signal_period
from imagewave.processing._signal import smooth, taper
from imagewave.processing._slopes import separate_diffractions
from imagewave.velocity._picking import pick_velocity

_SAMPLES_PER_PERIOD = 7
_VELOCITIES_PER_OCTAVE = 9
_TILE = 2000
_LEAST_COVARIANCE = 0.08


@dataclass(frozen=True)
class Diffraction:
    """A diffraction fitted by `analyze`, in the units of the axes.

    ``time`` is the vertical two-way time, and ``depth`` half its product with ``velocity``.
    ``uncertainty`` is one standard deviation of that velocity, and ``reach`` the half-width of the
    fitted curve. ``score`` is the height of its weakest part above the noise. ``kind`` is
    ``"ground"``, or says why it is not used: ``"air"``, ``"echo"`` (of one just above it),
    ``"fold"`` (the crest of curved layers), ``"outside"`` (the range of velocities), ``"outlier"``,
    or ``"unconfirmed"`` if there are too few to give a velocity.
    """

    x: float
    time: float
    depth: float
    velocity: float
    uncertainty: float
    reach: float
    score: float
    kind: str = "ground"


class Search:
    """A gained line on ascending axes, resampled to suit its band and the slowest velocity."""

    def __init__(self, section: Grid, offset: float, low: float, high: float) -> None:
        self.period = signal_period(section)
        self.section = resampled(section, self.period, low * self.period)
        self._offset, self._low, self._high = offset, low, high
        time, midpoint = self.section.axes
        self.period_samples = self.period / time.d
        self._speed = midpoint.d / time.d
        # The Fresnel zone in the middle of the record, at the middle velocity.
        zone = math.sqrt(low * high * self.period * 0.5 * (time.o + time.last))
        width = float(np.clip(zone, 10 * midpoint.d, 100 * midpoint.d))
        self.diffractions = separate_diffractions(self.section, width=width)
        # Separation may eat a diffraction that nothing crosses, so a little of the whole is kept.
        mixed = self.diffractions.data + 0.15 * self.section.data
        self._guesses: list[np.ndarray] = []
        for part in spans(midpoint.n, math.ceil(midpoint.n / math.ceil(midpoint.n / _TILE))):
            first = max(0, part.start - _TILE // 8)
            data = mixed[first : part.stop + _TILE // 8]
            axis = replace(midpoint, n=len(data), o=midpoint.o + first * midpoint.d)
            best, where = self._scan(Grid(data, [time, axis]))
            rows, columns = _peaks(best, round(0.7 * self.period_samples), 3)
            keep = (rows + first >= part.start) & (rows + first < part.stop)
            most = int(np.clip(data.size / self.period_samples / 250, 25, 300))
            for row, column in zip(rows[keep][:most], columns[keep][:most], strict=True):
                self._guess(row + first, time.o + column * time.d, float(where[row, column]))

    def _guess(self, row: int, apex: float, velocity: float) -> None:
        square = apex**2 - (self._offset / velocity) ** 2
        if square > (0.5 * self.period) ** 2:
            samples = math.sqrt(square) / self.section.axes[0].d
            self._guesses.append(np.array([row, samples, math.log(velocity / self._speed)]))

    def _scan(self, tile: Grid) -> tuple[np.ndarray, np.ndarray]:
        """How far each point stands out at its best focus, and the velocity of that focus."""
        time, midpoint = tile.axes
        octaves = max(1, round(math.log2(self._high / self._low)))
        ends = np.geomspace(self._low, self._high, octaves + 1)
        count = max(4, math.ceil(_VELOCITIES_PER_OCTAVE * math.log2(ends[1] / ends[0])))
        best, where = np.zeros((2, *tile.data.shape), np.float32)
        for low, high in pairwise(ends):
            coarse = _thinned(tile, low * self.period)
            across = coarse.axes[1]
            velocities = Axis(count, low, (high - low) / (count - (high == ends[-1])))
            scan = continue_section(coarse, 0, velocities).data
            usual = np.zeros_like(coarse.data)
            for j, velocity in enumerate(velocities.values):
                flanks = _flanks(scan[:, j], time, across, velocity)
                # A reflector has one dip, and a focused diffraction has all of them.
                scan[:, j] = np.minimum(*flanks)
                usual += flanks[0] + flanks[1]
            radii = {1: 3 * self.period_samples, 0: max(2 * high * self.period / across.d, 8)}
            around = smooth(usual, radii) + 0.05 * usual.mean() + 1e-30
            contrast = scan.max(axis=1) / around
            rows = slice(None, None, round(across.d / midpoint.d))
            better = contrast > best[rows]
            where[rows][better] = velocities.values[scan.argmax(axis=1)[better]]
            best[rows][better] = contrast[better]
        return best, where

    def fit(self, delay: float = 0.0) -> list[Curve]:
        """Fit the foci with and without the reflections, with time zero ``delay`` later."""
        time, midpoint = self.section.axes
        guesses = [guess - (0, delay / time.d, 0) for guess in self._guesses]
        guesses = [guess for guess in guesses if guess[1] > 1]
        shape = (time.o - delay) / time.d, self.period / time.d, 0.5 * self._offset / midpoint.d
        whole = Fitter(self.section.data, *shape)
        curves = whole.find(guesses)
        # Separation distorts a diffraction a little, so it serves only where it is much the better.
        for curve in Fitter(self.diffractions.data, *shape).find(guesses):
            twins = [other for other in curves if whole.same(curve.point, other.point)]
            if all(3 * curve.error < other.error for other in twins):
                curves = [other for other in curves if all(other is not twin for twin in twins)]
                curves.append(curve)
        return sorted(curves, key=lambda curve: curve.point[1])

    def sharpest(self, low: float, high: float) -> Grid | None:
        """The v(t) at which the whole line is most focused, if any stands out.

        Diffractions too crowded to be fitted still put the rising and the falling dips of the image
        at the same points, so the measure is the covariance of their powers. It has no error bar.
        """
        section = _thinned(self.diffractions, low * self.period)
        time, midpoint = section.axes
        energy = smooth(section.data**2, {1: 6 * self.period_samples, 0: 40})
        section = section.with_data(section.data / np.sqrt(energy + 0.1 * energy.mean() + 1e-30))
        count = max(8, round(_VELOCITIES_PER_OCTAVE * math.log2(high / low)))
        levels = Axis(count, 1, math.log(high / low) / (count - 1))
        panel = np.empty((count, time.n), np.float32)
        for part in spans(count, 5):
            wanted = low * np.exp(levels.values[part] - 1)
            velocities = Axis(wanted.size, wanted[0], np.ptp(wanted) / max(1, wanted.size - 1))
            scan = continue_section(section, 0, velocities).data
            for j, velocity in enumerate(velocities.values):
                flanks = _flanks(scan[:, j], time, midpoint, velocity)
                radii = {
                    2: 5 * self.period_samples,
                    1: max(10, 4 * velocity * self.period / midpoint.d),
                }
                left, right = usual = smooth(flanks, radii)
                floor = 0.1 * usual.mean() + 1e-15
                covariance = (flanks[0] * flanks[1] - left * right) / (
                    (left + floor) * (right + floor)
                )
                panel[part.start + j] = covariance.mean(axis=0)
        panel = smooth(panel, {1: 5 * self.period_samples})
        peaks = np.maximum(panel - smooth(panel, {0: 8}), 0) * (time.values > 4 * self.period)
        peaks[[0, -1]] = 0
        if peaks.max() < _LEAST_COVARIANCE:
            return None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ImagewaveWarning)
            picks = pick_velocity(
                Grid(peaks[None] ** 2, [time, levels, Axis(1)]), smooth_t=time.last / 3
            )
        return Grid(low * np.exp(picks.velocity.data[0] - 1), [time])

    def describe(self, curve: Curve) -> Diffraction:
        """A fitted curve in the units of the axes."""
        time, midpoint = self.section.axes
        place, samples, logarithm = curve.point.tolist()
        t0, velocity = samples * time.d, math.exp(logarithm) * self._speed
        x, reach = midpoint.o + place * midpoint.d, float(curve.reach * midpoint.d)
        return Diffraction(
            x, t0, t0 * velocity / 2, velocity, velocity * curve.error, reach, curve.score
        )


def resampled(section: Grid, period: float, wavelength: float) -> Grid:
    """The band of the signal alone, on samples and traces no closer than it needs."""
    time, midpoint = section.axes
    size = 2 * time.n
    frequency = np.fft.rfftfreq(size, time.d) * period
    band = (taper(frequency, 1.5, 2.6) * taper(frequency, 0.4, 0.1)).astype(np.float32)
    data = np.fft.irfft(np.fft.rfft(section.data, size) * band, size)[:, : time.n]
    step = period / _SAMPLES_PER_PERIOD
    fine = replace(time, n=max(2, int((time.last - time.o) / step) + 1), d=step)
    data = data @ sinc_matrix(time.index(fine.values), time.n).T
    return _thinned(Grid(data.astype(np.float32), [fine, midpoint]), wavelength)


def _thinned(section: Grid, wavelength: float) -> Grid:
    """Fewer traces, but at least five to a wavelength and a hundred in all."""
    time, midpoint = section.axes
    stride = int(min(wavelength / 5 / midpoint.d, midpoint.n / 100))
    if stride < 2:
        return section
    data = np.ascontiguousarray(smooth(section.data, {0: stride})[::stride])
    return Grid(data, [time, replace(midpoint, n=len(data), d=midpoint.d * stride)])


def _flanks(image: np.ndarray, time: Axis, midpoint: Axis, velocity: float) -> np.ndarray:
    """The squared envelopes (2, nx, nt) of the rising and the falling dips, up to about 55°."""
    from scipy import fft

    size = fast_length(midpoint.n + 16), fast_length(time.n + 16)
    # `resampled` has left nothing above this frequency.
    f = np.fft.rfftfreq(size[1], time.d)[: size[1] * 3 // 8].astype(np.float32)
    k = np.fft.fftfreq(size[0], midpoint.d)[:, None]
    tangent = abs(0.5 * velocity * k).astype(np.float32) / np.maximum(f, 1e-3 * f[1])
    spectrum = fft.fft(fft.rfft(image, size[1])[:, : f.size], size[0], axis=0)
    spectrum *= taper(tangent, 0.2, 0.02) * taper(tangent, 1, 1.7)
    halves = fft.ifft(spectrum * np.array([k > 0, k < 0]), axis=1)[:, : midpoint.n]
    return abs(fft.ifft(halves, size[1])[..., : time.n]) ** 2


def _peaks(values: np.ndarray, down: int, across: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the local maxima, the highest first."""
    from scipy.ndimage import maximum_filter

    tops = values == maximum_filter(values, (2 * across + 1, 2 * down + 1))
    rows, columns = np.nonzero(tops & (values > 0))
    order = np.argsort(-values[rows, columns])
    return rows[order], columns[order]

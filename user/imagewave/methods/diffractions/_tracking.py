"""Follow one diffraction along its flanks, in the data or in the image, and pick it.

The envelope of the event's stack says when it arrives, whatever the wavelet's phase. The phase
along the event, measured against that stack, gives its shape far more closely.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from imagewave.methods.diffractions._kinematics import Picks, Point, arrival, image_curve, improve
from imagewave.methods.diffractions._section import Section
from imagewave.processing._robust import PER_MEDIAN, weighted_quantile

_ROUNDS = 12
_FEWEST_TRACES = 8
# The rest are judgements; `benchmarks/detectors.py --vary` shows what each does.
# The tangent of the widest ray, 61°, and of the steepest dip in the image, 68°.
_REACH, _STEEPEST = 1.8, 2.5
# The half-width of a running mean in Fresnel zones; a zone in the image is at least as many
# wavelengths.
_RUN = 0.6
# Each flank is this share of an event's weight.
_FLANK = 0.3
# A balanced trace has its full weight from this height on. It is seen from the second, if its
# phase is within the third, in radians.
_FULL, _SEEN, _IN_PHASE = 1.2, 0.6, 0.8
# Balancing leaves alone what has under this part of the event's power.
_FLOOR = 0.1
# The misfit, in wavelengths, that is worth a tilt of 1/z; and the change at which a fit is done.
_STIFFNESS, _SETTLED = 0.1, 0.002
# The range of sin(dip) that an event needs in the first round, more in each, and in the end.
_FIRST_RANGE, _GROWTH, _LAST_RANGE = 0.2, 0.1, 0.5


class Corridor:
    """The samples of the data within two wavelengths of a diffractor's curve, as (lag, trace).

    Each trace has a ``midpoint``, ``time`` and ``slope`` in the data, the ``jacobian`` of that
    time, and the change of time per sample of lag, ``step``.
    """

    def __init__(self, section: Section, point: Point) -> None:
        self.half = round(2 * section.wavelength / section.vertical.d)
        self.lags = np.arange(-self.half, self.half + 1)
        slant = math.hypot(point.z, section.h)
        # Over a Fresnel zone the event is smooth, and those that cross it are not.
        fresnel = math.sqrt(section.wavelength * slant * point.ratio)
        columns, m, level, rate, zone = self._curve(section, point, _REACH * slant, fresnel)
        self.width = 2 * int(_RUN * zone / section.lateral.d) + 1
        place = section.vertical.index(level)
        inside = (place >= self.half) & (place < section.vertical.n - self.half - 1)
        self.columns, self.midpoint, self.rows = (
            columns[inside],
            m[inside],
            place[inside].astype(int),
        )
        self.step = rate[inside] * section.vertical.d
        self.time, self.jacobian = arrival(point, self.midpoint, section.h)
        self.slope = -self.jacobian[:, 0]
        self.fraction = (place[inside] - self.rows).astype(np.float32)
        self.power = section.power[self.rows, self.columns]

    @staticmethod
    def _curve(
        section: Section, point: Point, reach: float, fresnel: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]:
        """Traces, their midpoints, the curve's level, τ per unit of level, and the Fresnel zone."""
        columns = np.flatnonzero(abs(section.lateral.values - point.x) < reach)
        m = section.lateral.values[columns]
        return columns, m, arrival(point, m, section.h)[0], np.ones(m.size), fresnel

    def read(self, signal: np.ndarray) -> np.ndarray:
        samples = signal[self.rows + np.append(self.lags, self.half + 1)[:, None], self.columns]
        return samples[:-1] + self.fraction * np.diff(samples, axis=0)

    def add(self, signal: np.ndarray, samples: np.ndarray) -> None:
        rows = self.rows + self.lags[:, None]
        signal[rows, self.columns] += samples * (1 - self.fraction)
        signal[rows + 1, self.columns] += samples * self.fraction

    def smooth(self, values: np.ndarray) -> np.ndarray:
        for _ in range(2):
            values = ndimage.uniform_filter1d(values, self.width, mode="constant")
        return values

    def strength(self, signal: np.ndarray) -> float:
        """The size of the balanced sum along the curve."""
        return abs(np.sum(signal[self.rows, self.columns] / np.sqrt(self.power)))

    def centre(self, wavelet: np.ndarray) -> float:
        """The lag of a wavelet: the centroid of its envelope's top."""
        envelope = abs(wavelet)
        peak = self.lags[np.argmax(envelope * (abs(self.lags) < self.half / 2))]
        top = np.maximum(envelope - 0.5 * envelope[peak + self.half], 0)
        top *= abs(self.lags - peak) < self.half / 3
        return top @ self.lags / (top.sum() or 1)

    def turn(self, wavelet: np.ndarray) -> float:
        """The change of a wavelet's phase from one lag to the next."""
        return np.angle(wavelet[self.half + 1] * wavelet[self.half - 1].conj()) / 2

    def event(self, signal: np.ndarray) -> np.ndarray:
        """What runs along the curve, without the events that cross it."""
        trust = 1 / (self.power + np.median(self.power))
        taper = np.sin(np.minimum(1 - abs(self.lags) / self.half, 0.5) * np.pi) ** 2
        return self.smooth(self.read(signal) * trust) / self.smooth(trust) * taper[:, None]


class Ridge(Corridor):
    """The same in the image, along the branch of the curve that holds its apex."""

    @staticmethod
    def _curve(
        section: Section, point: Point, reach: float, fresnel: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]:
        h, m = section.h, point.x + np.linspace(-reach, reach, 400)
        x, z, dip = image_curve(point, m, h)
        onward = np.gradient(x) * np.sign(point.ratio - 1) > 0
        branches = ndimage.label(onward & (abs(dip) < _STEEPEST))[0]
        branch = np.flatnonzero((branches > 0) & (branches == branches[m.size // 2]))
        branch = branch[np.argsort(x[branch])]
        m, x, z = m[branch], x[branch], z[branch]
        if m.size < _FEWEST_TRACES:
            return np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0), fresnel
        zone = max(fresnel * np.ptp(x) / np.ptp(m), _RUN * section.wavelength)
        traces = section.lateral.values
        columns = np.flatnonzero((traces >= x[0]) & (traces <= x[-1]))
        m, z = np.interp(traces[columns], x, m), np.interp(traces[columns], x, z)
        u = m - traces[columns]
        return columns, m, z, (z / np.hypot(u - h, z) + z / np.hypot(u + h, z)) / 2, zone


@dataclass(frozen=True)
class Track:
    """The diffractor that fits an event, and for each trace of its corridor what was measured.

    ``samples`` are balanced, ``local`` is their running mean along the curve in the phase of the
    whole stack, and ``time`` is the pick. The ``weights`` are zero where the event is not seen.
    """

    point: Point
    corridor: Corridor
    samples: np.ndarray
    local: np.ndarray
    time: np.ndarray
    weights: np.ndarray
    misfit: float

    @property
    def spans(self) -> np.ndarray:
        """The share of each trace in the range of sin(dip), where the event is seen."""
        return abs(np.gradient(self.corridor.slope)) * self.point.ratio * (self.weights > 0)

    def discord(self) -> tuple[float, float]:
        """How much later the envelope is than the picks: right less left, and flanks less apex.

        A true arrival has neither. Interference moves envelope and phase by different amounts.
        """
        weights, corridor = self.weights * self.spans, self.corridor
        share = np.cumsum(weights) / weights.sum()
        lags = []
        for part in (share < _FLANK, abs(share - 0.5) < 0.25, share > 1 - _FLANK):
            wavelet = self.samples @ (weights * part)
            phase = np.angle(self.local @ (weights * part))
            lag = corridor.centre(wavelet) + phase / (corridor.turn(wavelet) or math.inf)
            lags.append(lag * np.average(corridor.step, weights=weights * part + 1e-30))
        left, apex, right = lags
        return right - left, (right + left) / 2 - apex

    def picks(self) -> Picks:
        seen, m = self.weights > 0, self.corridor.midpoint
        slope = self.corridor.slope + np.gradient(self.time - self.corridor.time, m)
        independent = seen.sum() / self.corridor.width
        return Picks(
            self.point, m[seen], self.time[seen], slope[seen], self.weights[seen], independent
        )


def follow(
    section: Section, signal: np.ndarray, point: Point, kind: type[Corridor] = Corridor
) -> Track | None:
    """Pick and fit in turn, from a first guess; None if the event fades."""
    wavelength, floor = section.wavelength, 0.0
    for count in range(_ROUNDS):
        corridor = kind(section, point)
        if corridor.columns.size < _FEWEST_TRACES or point.z < wavelength:
            return None
        half = corridor.half
        samples = corridor.read(signal) / np.sqrt(corridor.power + floor)
        local = corridor.smooth(samples[half])
        weights = np.minimum(abs(local), _FULL) ** 4
        weights *= np.maximum(np.cos(np.angle(local * (weights @ local).conj())), 0) ** 2
        if not weights.any():
            return None
        # Balancing must not raise what is far weaker than the event itself.
        floor = _FLOOR * weighted_quantile(corridor.power, weights)
        wavelet = samples @ weights
        turn = corridor.turn(wavelet)
        if turn * wavelength < 2 * section.vertical.d:
            return None
        local *= np.exp(-1j * np.angle(wavelet[half]))
        lag = (corridor.centre(wavelet) - np.angle(local) / turn) * corridor.step
        better = improve(point, corridor.jacobian, lag, weights, _STIFFNESS * wavelength)
        change = corridor.jacobian @ np.subtract(better, point)[:4]
        weights *= (abs(local) > _SEEN) & (abs(np.angle(local)) < _IN_PHASE)
        if np.count_nonzero(weights) < _FEWEST_TRACES:
            return None
        # The median, so that a crossing event counts for little.
        misfit = PER_MEDIAN * weighted_quantile(abs(lag - change), weights)
        track = Track(better, corridor, samples, local, corridor.time + lag, weights, misfit)
        if track.spans.sum() < min(_FIRST_RANGE + _GROWTH * count, _LAST_RANGE):
            return None
        if count and np.average(change**2, weights=weights) < (_SETTLED * wavelength) ** 2:
            break
        point = better
    return track

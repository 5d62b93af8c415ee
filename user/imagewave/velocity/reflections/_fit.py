"""The traveltime surface of one reflection around one midpoint, and the errors of its velocity.

The surface is the non-hyperbolic common reflection surface of Fomel and Kazinnik (2013), which is
exact for a plane and for a diffractor in constant velocity. At the distance d from the midpoint
and the half-offset h,

    2t² = F(d) + (8s + p² − a) h² + √(F(d − h) F(d + h)),    F(d) = (t₀ + p d)² + a d²,

where s is the squared slowness of moveout, p the zero-offset slope and a the curvature. The
time-migration velocity follows from 1/v² = s + p²/4, and so is free of dip.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from imagewave.processing._moveout import stretch_limits
from imagewave.velocity.reflections._fit_kernels import (
    BELL,
    LAGS,
    match_pilot,
    read_windows,
    stack_classes,
    stretch_weights,
    surfaces,
)
from imagewave.velocity.reflections._panels import Gather, offset_classes

# The real degrees of freedom of noise in the signal's band, under the window.
_FREEDOM = 2.5
_CLASSES, _BLOCKS, _STEPS = 24, 8, 6
# A fit whose last step still moves the traces by this part of a period has found no event.
_UNSETTLED = 0.02
# Scores are −ln of the chance that noise is as coherent. This much is as good as certain.
_SURE = 60.0


@dataclass(frozen=True, eq=False)
class Reflection:
    """An event at the midpoint ``x``, with the parameters (t₀, s, p, a).

    The errors are standard deviations of ln v: ``random`` from noise, and ``systematic`` from
    what all traces of an offset share, such as interfering events. The arrays have a row for each
    of the traces ``members``: its time less the surface's, the inverse variance of that, and the
    derivatives of the surface. ``influence`` is the change of ln v with each trace's time.
    """

    x: float
    parameters: np.ndarray
    score: float
    semblance: float
    random: float
    systematic: float
    bend: float  # the rise of ln v for a unit of heterogeneity, through the quartic moveout
    flanks: np.ndarray  # the power of the wavelet ¾ period before and after its peak, over that
    straight: bool  # whether a straight line fits clearly better
    members: np.ndarray
    lags: np.ndarray
    weights: np.ndarray
    jacobian: np.ndarray
    influence: np.ndarray
    bias: float = 0.0  # an error in ln v that the whole line shares, from its η

    @property
    def time(self) -> float:
        return float(self.parameters[0])

    @property
    def velocity(self) -> float:
        return float((self.parameters[1] + self.parameters[2] ** 2 / 4) ** -0.5)

    @property
    def sine(self) -> float:
        """Of the dip."""
        return float(self.parameters[2] * self.velocity / 2)

    @property
    def migrated(self) -> tuple[float, float]:
        """The time and the position in the image."""
        cosine = np.sqrt(max(1 - self.sine**2, 0))
        return self.time * cosine, self.x - self.sine * self.velocity * self.time / 2

    @property
    def error(self) -> float:
        return float(np.hypot(self.random, self.systematic))


class Windows(NamedTuple):
    """A surface's time on each trace, the signal around it, and the trace's weight."""

    times: np.ndarray
    signal: np.ndarray
    weight: np.ndarray


class Fitter:
    """Fits events to a gather whose traces lie at ``distance`` from x, within ``width``."""

    def __init__(self, gather: Gather, x: float, distance: np.ndarray, width: float) -> None:
        self.gather, self.x, self.distance, self.width = gather, x, distance, width
        self.taper = np.maximum(1 - (distance / width) ** 2, 0).astype(np.float32)
        self.classes = offset_classes(gather.offset, _CLASSES)
        self._pooled = self.classes.max() + 1 == _CLASSES
        if (count := self.classes.max() + 1) < _BLOCKS:
            # So few offsets agree by chance too often, and the midpoints must bear them out.
            parts = _CLASSES // 2 // count
            self.classes = (
                self.classes * parts + np.unique(distance, return_inverse=True)[1] % parts
            )
        self._count = int(self.classes.max()) + 1
        self._half = gather.offset / 2

    def narrowed(self, parameters: np.ndarray, weight: np.ndarray) -> "Fitter":
        """The fitter of an event that mutes have left only on the traces with ``weight``.

        The classes of a long spread would give a shallow reflection too few to be significant, so
        its own offsets are divided anew. No class is narrower than half a wavelength, at which
        the correlation sin(kx)/kx of waves from all directions has first fallen to zero.
        """
        offset = self.gather.offset
        reach = offset[weight > 0].max(initial=0)
        wavelengths = (reach - offset.min()) * abs(parameters[1]) ** 0.5 / self.gather.period
        count = min(int(2 * wavelengths), _CLASSES)
        if not self._pooled or count <= self.classes[offset <= reach].max(initial=0) + 1:
            return self
        other = copy.copy(self)
        other.classes = offset_classes(offset, count, reach)
        other._count = int(other.classes.max()) + 1
        return other

    def surface(self, parameters: np.ndarray) -> np.ndarray:
        """The time of each trace; parameters (4, ...) give (..., traces)."""
        return surface_times(parameters, self.distance, self._half)

    def windows(self, parameters: np.ndarray) -> Windows:
        gather, times, weight = self.gather, self.surface(parameters), self.unmuted(parameters)
        signal = np.zeros((times.size, LAGS.size), np.complex64)
        centres, period = gather.time.index(times), gather.period / gather.time.d
        read_windows(gather.signal, self._half, centres, period, weight, signal)
        return Windows(times, signal, weight)

    def unmuted(self, parameters: np.ndarray) -> np.ndarray:
        """The weight that the aperture and the stretch mute leave each trace."""
        t0, s, p, _ = parameters.tolist()
        # The mute goes by the angle of reflection, and so by the true velocity.
        rate, weight = 4 * max(s + p * p / 4, 0.0) / t0**2, np.empty_like(self.taper)
        stretch_weights(self.taper, self._half, rate, stretch_limits(self.gather.stretch), weight)
        return weight

    def _stacks(self, signal: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weighted sum of each class of offsets, and its weight."""
        sums, total = np.zeros((self._count, LAGS.size), complex), np.zeros(self._count)
        stack_classes(signal.view(np.float32), weight, self.classes, sums.view(float), total)
        return sums, total

    def score(self, signal: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
        """−ln of the chance that noise is as coherent across offsets, and the semblance.

        For K classes of noise with ν degrees of freedom, semblance is Beta(ν/2, ν(K − 1)/2).
        """
        from scipy.special import betainc

        sums, total = self._stacks(signal, weight)
        if np.count_nonzero(total) < 3:
            return 0.0, 0.0
        ranked = np.sort(total[total > 0])
        share = np.minimum(total / ranked[int(0.4 * ranked.size)], 1)
        stacks = sums / np.maximum(total, 1e-9)[:, None]
        energy = share * (abs(stacks) ** 2).sum(axis=1)
        if not energy.any():
            return 0.0, 0.0
        semblance = min(float(np.sum(abs(share @ stacks) ** 2) / share.sum() / energy.sum()), 1.0)
        # A few loud offsets agree by chance as often as a few do.
        count = min(share.sum(), 1.5 * energy.sum() ** 2 / np.sum(energy**2))
        chance = betainc(_FREEDOM * max(count - 1, 0.01) / 2, _FREEDOM / 2, 1 - semblance)
        return min(-float(np.log(float(chance) + 1e-300)), _SURE), semblance

    def fit(
        self, start: np.ndarray, wanted: Callable[[np.ndarray, Windows], bool]
    ) -> Reflection | None:
        """Gauss-Newton on the phase of each trace against the stack.

        Errors cost more than the fit, and are found only for parameters that are ``wanted``.
        """
        period, parameters = self.gather.period, start.copy()
        longest = max(self.gather.offset.max(), 1e-30)
        # Changes of the parameters that move some trace by about a period.
        scale = period * np.array(
            [1, 2 * start[0] / longest**2, 1 / self.width, 2 * start[0] / self.width**2]
        )
        for step in range(_STEPS + 1):
            times, signal, given = windows = self.windows(parameters)
            sums, total = self._stacks(signal, given)
            if np.count_nonzero(total > 0.2) < 4:
                return None
            pilot = sums.sum(axis=0) / total.sum()
            lags, weight, delay = self._lags(windows, pilot, total)
            moved = self.surface(parameters[:, None] + 1e-4 * np.diag(scale))
            jacobian = (moved - times).T / 1e-4
            weighted, whole = jacobian.T * weight, weight.sum()
            normal = weighted @ jacobian
            variance = weight @ lags**2 / whole + (1e-3 * period) ** 2
            # Before the data speak, the dip and the curvature are anything up to a diffractor's.
            slowness = np.sqrt(abs(parameters[1]) + parameters[2] ** 2 / 4 + 0.01 * scale[1])
            prior = variance * np.array(
                [1e-6, 1e-6, (scale[2] / slowness) ** 2 * 4, (scale[3] / slowness**2) ** 2 / 4]
            )
            inverse = np.linalg.inv(normal + np.diag(prior))
            change = inverse @ (weighted @ lags - prior * (0, 0, 1, 1) * parameters / scale)
            moves = np.sqrt(abs(change @ normal @ change) / whole)
            if step == _STEPS or (moves < 2e-3 * period and abs(delay) < 0.02 * period):
                break
            parameters = parameters + scale * change * min(1, 0.2 * period / (moves + 1e-30))
            # The event is centred on its envelope, which keeps its curvature s/t₀.
            delay = min(max(parameters[0] + delay - start[0], -period / 2), period / 2)
            parameters[1::2] *= (start[0] + delay) / parameters[0]
            parameters[0] = start[0] + delay
            if parameters[0] < period / 2:
                return None
        square = parameters[1] + parameters[2] ** 2 / 4
        if square <= 0 or moves > _UNSETTLED * period or not wanted(parameters, windows):
            return None
        gradient = -scale * (0, 1, parameters[2] / 2, 0) / (2 * square)
        influence = weight * (jacobian @ (inverse @ gradient))
        lags = lags - jacobian @ change
        # The slope that the prior supplied is as uncertain as it was.
        unknown = variance * np.sum(prior * (inverse @ gradient) ** 2)
        random, systematic = fit_variances(self.classes, lags, weight, jacobian, inverse, gradient)
        used = weight > 1e-3 * weight.max()
        return Reflection(
            self.x,
            parameters,
            *self.score(signal, given),
            float(np.sqrt(random + (unknown if np.ptp(self.distance) else 0))),
            float(np.sqrt(systematic)),
            float(-influence @ (self.gather.offset**4 / times) * (square / parameters[0]) ** 2 / 8),
            np.square(abs(pilot[[0, -1]]) / BELL[0] / (abs(pilot[LAGS.size // 2]) + 1e-20)),
            self._is_straight(lags, weight, jacobian, times),
            self.gather.members[used],
            lags[used],
            (weight / (weight @ lags**2 / used.sum() + 1e-6 * period**2))[used],
            jacobian[used],
            influence[used],
        )

    def _lags(
        self, windows: Windows, pilot: np.ndarray, total: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Each trace's delay, its weight in a fit of delays, and the delay of the envelope.

        ``total`` is the weight of each class.
        """
        period, power = self.gather.period, abs(pilot) ** 2 + 1e-30
        turn = np.angle(np.vdot(pilot[:-1], pilot[1:]))
        frequency = max(float(turn) / (period / 4), np.pi / period)
        phases, sums = np.empty(windows.times.size), np.zeros((2, total.size))
        match_pilot(windows.signal, pilot, self.classes, windows.weight, phases, sums)
        sums /= power.sum()
        # Offsets that are noisier than the rest, as those under ground roll are, count for less.
        (size, noise), usual = sums / np.maximum(total, 1e-9), sums[1].sum() / total.sum() + 1e-3
        size = np.maximum(0.5 + 0.5 * size, 0.3)
        weight = windows.weight * (size**2 * 2 * usual / (noise + usual))[self.classes]
        delay = 2 * period * float(power @ LAGS / power.sum())
        return phases / (size * (-frequency * power.sum()))[self.classes], weight, delay

    def _is_straight(
        self, lags: np.ndarray, weight: np.ndarray, jacobian: np.ndarray, times: np.ndarray
    ) -> bool:
        """Whether the delays go most of the way from the curve to a straight line, beyond doubt."""
        root = np.sqrt(weight)
        lines = np.stack([np.ones_like(times), self.gather.offset, self.distance / self.width], 1)
        lines[:, 1] /= lines[:, 1].max()
        sag = lines @ np.linalg.lstsq(lines * root[:, None], times * root)[0] - times
        sag -= jacobian @ np.linalg.lstsq(jacobian * root[:, None], sag * root)[0]
        size = weight @ sag**2 + 1e-300
        part = weight @ (sag * lags) / size
        scatter = (
            np.linalg.norm(np.bincount(self.classes, weight * sag * (lags - part * sag))) / size
        )
        return bool(part > max(0.5, 3 * scatter))


def fit_variances(
    classes: np.ndarray,
    lags: np.ndarray,
    weight: np.ndarray,
    jacobian: np.ndarray,
    inverse: np.ndarray,
    gradient: np.ndarray,
) -> tuple[float, float]:
    """Of the value that has this ``gradient`` in the parameters of a fit: the variance from
    leaving out each trace, and what leaving out ranges of the ``classes`` of offset adds."""
    influence = weight * (jacobian @ (inverse @ gradient))
    leverage = np.minimum(weight * np.sum(jacobian @ inverse * jacobian, axis=1), 0.9)
    random = float(np.sum((influence * lags) ** 2 / (1 - leverage)))
    total = np.bincount(classes, weight)
    block = (_BLOCKS * (np.cumsum(total) - total / 2) / total.sum()).astype(int)[classes]
    member = (block == np.unique(block)[:, None]) * weight
    parts = (member[:, None] * jacobian.T) @ jacobian
    pulls = (member * lags) @ jacobian
    changes = np.linalg.pinv(np.linalg.inv(inverse) - parts) @ pulls[..., None]
    # Leaving a block out overstates its share as much as keeping it in understates it.
    blocks = float(np.sum(abs((changes[..., 0] @ gradient) * (pulls @ inverse @ gradient))))
    return random, max(blocks - random, 0.0)


def surface_times(parameters: np.ndarray, distance: np.ndarray, half: np.ndarray) -> np.ndarray:
    """The module's equation for some traces; parameters (4, ...) give (..., traces)."""
    rows = np.ascontiguousarray(parameters.reshape(4, -1).T, float)
    times = np.empty((len(rows), distance.size))
    surfaces(rows, distance, half, times)
    return times.reshape(*parameters.shape[1:], -1)

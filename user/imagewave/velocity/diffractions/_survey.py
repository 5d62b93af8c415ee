"""All the curves of a section, each with what was measured on it. Units are those of `_curves`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from imagewave.processing._envelope import analytic
from imagewave.processing._time_zero import half_rise
from imagewave.velocity.diffractions._curves import PERIOD, Geometry
from imagewave.velocity.diffractions._delays import Shape
from imagewave.velocity.diffractions._evidence import (
    fades,
    is_crossing,
    prominence,
    runs_on,
    widest_ray,
)
from imagewave.velocity.diffractions._fit import Fit, Tracker, estimator
from imagewave.velocity.diffractions._search import Event, Guess, Search, guesses, reach_of
from imagewave.velocity.diffractions._surface import surface_lags

# Judgements; `benchmarks/detectors.py --vary` shows what each does.
# Flanks are wide from this sine, 30°, and this moveout in periods.
_WIDE_SINE, _WIDE_MOVEOUT = 0.5, 1.5
# No crest follows a steep hyperbola for this many periods; what runs on is a neighbour.
_NO_CREST = 2.5
# Loss and the antenna delay a wide ray by about this many periods at 60°, and as sin⁴.
_PATTERN = 0.03
# Antennas show the turn of phase of a line source on the ground to within this part of it.
_TURN = 0.6
# A dipole is half a wavelength λ long. As a Gaussian beam of waist w = λ/4, its wavefront at the
# depth z has the radius z + (πw²/λ)²/z, which adds the first number times (λ/z)² to ln v. It bends
# the flanks as a delay of about the second times (λ/z)² periods would.
_NEAR_FIELD, _NEAR_DELAY = (math.pi / 16) ** 2 / 2, 0.3


@dataclass(frozen=True, eq=False)
class Found:
    """``fault`` is "fold" or "crossing" for a curve that is no diffraction, and otherwise empty.

    A ``steep`` one would be ``wide`` in ground of the usual speed too.
    """

    fit: Fit
    score: float
    ray: float
    wide: bool
    steep: bool
    fades: bool
    fault: str
    shape: Shape
    position_error: float


class Section:
    """Traces (nx, nt) from the time ``start``, searched between two ``speeds``.

    ``half_error`` is that of the half-offset, and ``air`` the speed of radar waves there, or None
    for seismic data. If time zero comes from a direct wave, ``rise`` is the time allowed
    for the source to go from half its height to its peak. Beds are looked for in the ``whole``
    section, if the traces are only a part of it. The ``seeds`` are tried before all else.
    """

    def __init__(
        self,
        data: np.ndarray,
        start: float,
        geometry: Geometry,
        speeds: tuple[float, float],
        *,
        usual: float,
        air: float | None,
        half_error: float,
        rise: float | None,
        whole: np.ndarray,
        seeds: Sequence[Guess] = (),
    ) -> None:
        self._usual, self._air, self._half_error, self._rise = usual, air, half_error, rise
        signal = np.ascontiguousarray(analytic(data), np.complex64)
        self._envelope = prominence(analytic(whole))
        self._tracker = Tracker(signal, start, geometry)
        search = Search(self._tracker)
        missed = search.add(seeds) + search.add(guesses(signal, start, geometry, speeds))
        search.refit()
        # Close neighbours hide each other, so the near misses are tried again.
        search.add(missed)
        search.refit()
        self._events = search.events
        self.found = [self._judged(event) for event in search.events]
        rest, turned = signal.copy(), Geometry(geometry.half, geometry.ground, smiles=True)
        decoys = Search(Tracker(rest, start, turned))
        decoys.tracker.floor = self._tracker.floor
        if self.found:
            decoys.add(guesses(rest, start, turned, speeds))
        self.smiles = [(event.score, widest_ray(event.fit)) for event in decoys.events]

    def reshaped(self, number: int, delay: float) -> Shape:
        """The shape of one of those `found`, fitted again at another delay."""
        event, tracker = self._events[number], self._tracker
        old, point = self.found[number].shape, event.fit.point
        change = delay - point.delay
        if change > point.time / 2:
            return old
        log = point.log + old.leverage * point.time * -math.log1p(-change / point.time)
        point = point._replace(time=point.time - change, log=log, delay=delay)
        tracker.signal[event.places] += event.values
        fit = tracker.follow(point, reach_of(event.fit))
        shape = self._shape(fit) if fit else old
        tracker.signal[event.places] -= event.values
        return shape

    def _judged(self, event: Event) -> Found:
        tracker, fit, wide = self._tracker, event.fit, _is_wide(event.fit)
        tracker.signal[event.places] += event.values
        fault = "crossing" if is_crossing(tracker, fit) else ""
        # A crest seems fast, and so its rays seem wide. Its dip in time does not change.
        slower = min(self._usual / math.exp(fit.point.log), 1)
        steep = wide and widest_ray(fit) * slower > _WIDE_SINE
        sure = steep and _moveout(fit) > _NO_CREST * PERIOD
        if not sure and runs_on(tracker, self._envelope, fit):
            fault = "fold"
        shape = self._shape(fit)
        # No radius can ask for a late delay, and no time zero from a direct wave is this wrong.
        if self._rise and shape.delay - 3 * shape.delay_error > PERIOD + shape.time / 3:
            fault = "fold"
        (place,) = tracker.errors(fit, estimator(fit, free=False)[:1])
        found = Found(
            fit, event.score, widest_ray(fit), wide, steep, fades(fit), fault, shape, float(place)
        )
        tracker.signal[event.places] -= event.values
        return found

    def _shape(self, fit: Fit) -> Shape:
        tracker, point = self._tracker, fit.point
        rows = np.array([estimator(fit, free=False)[2], estimator(fit, free=True)[3]])
        error, delay_error = tracker.errors(fit, rows)
        biases, lead, discord = np.zeros((5, 2)), 0.0, (0.0, 1.0)
        if self._air:
            nearness = (2 * PERIOD / point.time) ** 2
            pattern = _PATTERN * PERIOD * (fit.curve.sines**2 / math.sin(np.pi / 3) ** 2) ** 2
            biases[0] = rows @ pattern * (1 + nearness)
            biases[1, 0], biases[3, 1] = _NEAR_FIELD * nearness, _NEAR_DELAY * PERIOD * nearness
            # Wider antennas make the events later, and the direct wave too.
            biases[2] = (
                self._half_error * rows @ (fit.curve.slopes[3] - 2 / self._air * bool(self._rise))
            )
            speed = math.exp(point.log)
            wavelength = speed * 2 * np.pi / fit.turn
            across = fit.rows - point.x + tracker.geometry.half * np.array([[-1], [1]])
            lags = surface_lags(
                across / wavelength,
                speed * point.time / 2 / wavelength,
                max(self._air / speed, 1),
                fit.turn / np.pi,
            )
            phase, envelope = _TURN * 2 * np.pi / fit.turn * np.array(lags)
            phase, gap = (a - np.average(a, weights=fit.weights) for a in (phase, phase - envelope))
            biases[4], discord = rows @ phase, tracker.discord(fit, gap)
        if self._rise:
            # Time zero is of a leading edge, so a wavelet that rings must be timed by its own.
            rise = 2 * PERIOD - half_rise(
                tracker.envelope(fit, np.arange(-2.0 * PERIOD, 1)), 2 * PERIOD
            )
            lead = min(rise, PERIOD) - self._rise
        return Shape(
            point.time,
            point.log,
            float(error),
            point.delay,
            -float(rows[0].sum()),
            tracker.delay(fit),
            float(delay_error),
            lead,
            biases,
            *discord,
        )


def _moveout(fit: Fit) -> float:
    """Of the shorter flank."""
    return float(abs(fit.curve.times[[0, -1]] - fit.apex).min())


def _is_wide(fit: Fit) -> bool:
    return widest_ray(fit) > _WIDE_SINE and _moveout(fit) > _WIDE_MOVEOUT * PERIOD

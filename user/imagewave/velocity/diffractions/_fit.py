"""Follow one diffraction as far as it is seen, fit its curve, and find the errors of the fit.

Each trace is compared with the event's own stack, so no wavelet is assumed. The envelope of the
stack says when the event arrives, and the phase from trace to trace gives its shape. Units are
those of `_curves`.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from imagewave.velocity.diffractions._curves import PERIOD, Curve, Geometry, Point, sample

# The window in which a trace is compared with the stack: 0.75 periods to each side.
_LAGS = np.arange(-6.0, 7, 2)
_TAPER = np.cos(np.pi * _LAGS / (2 * PERIOD))[:, None]
# Where noise is sampled: windows that share no samples with the event's.
_QUIET = PERIOD * np.outer([-1, 1], np.arange(1.5, 5, 0.7)).ravel()
_ROUNDS, _FEWEST_TRACES = 10, 3
# The rest are judgements; `benchmarks/detectors.py --vary` shows what each does.
# The tangent of the widest ray, 63°. Beyond it a radar wave goes partly through the air.
_WIDEST = 2.0
# A running mean along the curve spans this part of the Fresnel zone's half-width.
_RUN = 0.6
# A flank goes on while the part of its traces' amplitude that is the event's exceeds this.
_SEEN = 0.4
# Each round may lengthen a flank by this factor.
_GROWTH = 1.7
# However strong an event is, its traces differ from the stack by this part of their power.
_UNLIKE = 0.01
# The longest step of a round, and the step at which a fit is done, in periods.
_LONGEST_STEP, _SETTLED = 0.4, 0.02
# The errors are taken from so few lags and stretches that they are widened by this factor.
_ALLOWANCE = 1.1


@dataclass(frozen=True, eq=False)
class Fit:
    """A curve, over the ``rows`` on which its event is seen.

    ``match`` is each trace's complex multiple of the ``wavelet``, and ``height`` its running mean.
    ``weights`` are the inverse variances of the phases, which ``turn`` so far in a sample.
    """

    point: Point
    rows: np.ndarray
    curve: Curve
    wavelet: np.ndarray
    match: np.ndarray
    height: np.ndarray
    weights: np.ndarray
    turn: float

    @property
    def signs(self) -> np.ndarray:
        return _signs(self.point, self.rows)

    @property
    def apex(self) -> float:
        """The time over the target."""
        return float(np.interp(self.point.x, self.rows, self.curve.times))


def _signs(point: Point, rows: np.ndarray) -> np.ndarray:
    return np.where(point.edge & (rows < point.x), -1.0, 1.0)


def fresnel(point: Point, half: float, moveout: float = 0.5) -> float:
    """The distance from the apex at which the curve is later by ``moveout`` periods."""
    speed = math.exp(point.log)
    apex = math.hypot(point.time, 2 * half / speed)
    return speed * apex / point.time * math.sqrt((apex + moveout * PERIOD) ** 2 - apex**2) / 2


def running(values: np.ndarray, point: Point, half: float) -> np.ndarray:
    """The mean along the curve, over which the event is steady and those that cross it are not."""
    size = max(2 * round(_RUN * fresnel(point, half) / 2) + 1, 3)
    for _ in range(2):
        values = uniform_filter1d(values, size, mode="nearest")
    return values


class Tracker:
    """Analytic traces (nx, nt), whose first sample lies ``start`` after time zero."""

    def __init__(self, signal: np.ndarray, start: float, geometry: Geometry) -> None:
        self.signal, self.start, self.geometry = signal, start, geometry
        self.live = np.count_nonzero(signal, axis=1) > 0
        # What is 40 dB below the section is not told from the by-products of its processing.
        self.floor = 1e-4 * float(np.mean(abs(signal) ** 2)) + 1e-30

    def along(self, rows: np.ndarray, times: np.ndarray, lags: np.ndarray) -> np.ndarray:
        return sample(self.signal, rows, times - self.start, lags)

    def within(self, point: Point, left: float, right: float) -> tuple[np.ndarray, Curve]:
        """The live traces between two places on which the curve is inside the record."""
        rows = np.arange(max(math.ceil(left), 0), min(math.floor(right) + 1, self.live.size))
        rows = rows[self.live[rows]]
        times, slopes, sines = self.geometry.curve(point, rows)
        inside = (times > self.start + 1) & (times < self.start + self.signal.shape[1] - PERIOD / 2)
        return rows[inside], Curve(times[inside], slopes[:, inside], sines[inside])

    def follow(self, point: Point, reach: tuple[float, float]) -> Fit | None:
        """Pick and fit in turn, from flanks of the lengths ``reach``; None if the event fades."""
        half = self.geometry.half
        for _ in range(_ROUNDS):
            if point.time < PERIOD / 2 or not 0 < point.x < self.live.size - 1:
                return None
            widest = _WIDEST * point.time * math.exp(point.log) / 2 + half
            left, right = (min(_GROWTH * side + _FEWEST_TRACES, widest) for side in reach)
            rows, curve = self.within(point, point.x - left, point.x + right)
            fit = self._measure(point, rows, curve, reach)
            if fit is None:
                return None
            before, reach = reach, (point.x - fit.rows[0], fit.rows[-1] - point.x)
            step = estimator(fit, free=False) @ self._lags(fit)
            size = abs(step @ fit.curve.slopes[:3]).max() / PERIOD
            if size < _SETTLED and max(np.subtract(reach, before)) < 1:
                break
            x, time, log = np.add(point[:3], step / max(1, size / _LONGEST_STEP, 2 * abs(step[2])))
            point = point._replace(x=x, time=time, log=log)
        return fit if size < _LONGEST_STEP / 2 else None

    def _measure(
        self, point: Point, rows: np.ndarray, curve: Curve, reach: tuple[float, float]
    ) -> Fit | None:
        middle, half = int(np.searchsorted(rows, point.x)), self.geometry.half
        if min(middle, rows.size - middle) < _FEWEST_TRACES:
            return None
        panel = self.along(rows, curve.times, _LAGS) * _TAPER * _signs(point, rows)
        power = (abs(panel) ** 2).sum(axis=0)
        known = (rows > point.x - reach[0] - 1) & (rows < point.x + reach[1] + 1)
        # Traces where a stronger event crosses count less.
        usual = 2 * np.sort(power[known])[known.sum() // 2] + self.floor if known.any() else 1.0
        trust = usual / np.maximum(power, usual)
        wavelet = panel @ (known * trust)
        turn = np.angle(np.vdot(wavelet[:-1], wavelet[1:])) / (_LAGS[1] - _LAGS[0])
        if not turn > np.pi / PERIOD / 2:
            return None
        wavelet /= np.linalg.norm(wavelet)
        match = wavelet.conj() @ panel
        means = running(np.array([match.real * trust, power * trust, trust]), point, half)
        height, level = np.maximum(means[:2] / means[2], 0)
        evidence = match.real / np.sqrt(np.maximum(level, power) + self.floor) - _SEEN
        first = middle - 1 - np.cumsum(evidence[middle - 1 :: -1]).argmax()
        seen = slice(first, middle + 1 + np.cumsum(evidence[middle:]).argmax())
        if min(middle - seen.start, seen.stop - middle) < _FEWEST_TRACES:
            return None
        rest = (abs(panel - np.outer(wavelet, height)) ** 2).sum(axis=0)
        noise = running(rest, point, half) + _UNLIKE * height**2 + self.floor
        weights = (height**2 / noise)[seen]
        if np.count_nonzero(weights > weights.max() / 100) < 2 * _FEWEST_TRACES:
            return None
        curve = Curve(*(part[..., seen] for part in curve))
        height = np.maximum(height[seen], height[seen].max() / 100)
        return Fit(point, rows[seen], curve, wavelet, match[seen], height, weights, float(turn))

    def envelope(self, fit: Fit, lags: np.ndarray) -> np.ndarray:
        """Of the event's stack."""
        stack = fit.signs * fit.weights / fit.height
        return abs(self.along(fit.rows, fit.curve.times, lags) @ stack)

    def _lags(self, fit: Fit) -> np.ndarray:
        """How much later than the curve each trace's event is."""
        lags = np.arange(-PERIOD, PERIOD + 1.0)
        envelope = self.envelope(fit, lags)
        # The centre of the crest is steadier than its highest sample.
        crest = np.maximum(envelope - envelope.max() / 2, 0)
        phases = (-fit.match.imag / fit.height).clip(-np.pi / 2, np.pi / 2)
        phases -= np.average(phases, weights=fit.weights)
        return crest @ lags / crest.sum() + phases / fit.turn

    def quiet(self, fit: Fit) -> np.ndarray:
        """`Fit.match` of what lies above and below the event, as (lags, traces)."""
        times = fit.curve.times - self.start
        middle = np.average(times, weights=fit.weights)
        lags = _QUIET[(middle + _QUIET > PERIOD / 2) & (middle + _QUIET < self.signal.shape[1])]
        matched = self.matches(
            fit, np.tile(fit.rows, lags.size), np.add.outer(lags, fit.curve.times).ravel()
        )
        return matched.reshape(lags.size, times.size)

    def matches(self, fit: Fit, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        """`Fit.match` of any samples."""
        matched = (fit.wavelet.conj() * _TAPER[:, 0]) @ self.along(rows, times, _LAGS)
        return matched * _signs(fit.point, rows)

    def errors(self, fit: Fit, rows: np.ndarray) -> np.ndarray:
        """The standard deviations of some sums of the lags, whose weights are the ``rows``.

        They are what the samples at other lags would do to the sums; or, if that is more, what the
        misfits of single traces or of whole stretches of the curve suggest.
        """
        scale, count = fit.height * fit.turn, fit.rows.size
        shape = rows - np.outer(rows.sum(axis=1), fit.weights / fit.weights.sum())
        lags = self._lags(fit)
        misfit = lags - estimator(fit, free=True) @ lags @ design(fit)
        variances = [((shape * misfit) ** 2).sum(axis=1) * count / max(count - 4, 1)]
        # The median of |z|² is ln 2 of its mean, and half of that is in one part of z.
        if (quiet := self.quiet(fit)).size:
            pulls = abs(quiet / scale @ shape.T) ** 2
            variances.append(np.median(pulls, axis=0) / (2 * math.log(2)))
        variances.append((((shape * misfit) @ _stretches(count).T) ** 2).sum(axis=1))
        return _ALLOWANCE * np.sqrt(np.max(variances, axis=0))

    def discord(self, fit: Fit, pattern: np.ndarray) -> tuple[float, float]:
        """The multiple of ``pattern`` by which the phases lag the envelopes, and its error.

        A change of traveltime moves both alike, so this is the antenna's doing.
        """
        root = fit.weights * pattern
        if (size := root @ pattern) < 1e-9:
            return 0.0, 1e3
        early, late = (abs(self.matches(fit, fit.rows, fit.curve.times + lag)) for lag in (-2, 2))
        here, scale = abs(fit.match), fit.weights / fit.height
        bend = (2 * here - early - late) @ scale / fit.weights.sum()
        if bend <= 0:
            return 0.0, 1e3
        gaps = -np.angle(fit.match) / fit.turn - (late - early) / (fit.height * bend)
        gaps -= np.average(gaps, weights=fit.weights)
        multiple = root @ gaps / size
        misses = _stretches(fit.rows.size) @ (root * (gaps - multiple * pattern))
        return float(multiple), _ALLOWANCE * float(np.linalg.norm(misses) / size)

    def delay(self, fit: Fit) -> float:
        """The delay that the shape of the event asks for."""
        return fit.point.delay + float(estimator(fit, free=True)[3] @ self._lags(fit))


def _stretches(count: int) -> np.ndarray:
    """Which of some traces lie in each eighth of them."""
    return np.arange(count) * 8 // count == np.arange(8)[:, None]


def design(fit: Fit) -> np.ndarray:
    """The derivatives (4, traces) of the curve by x₀, t₀, ln v and d."""
    return np.vstack([fit.curve.slopes[:3], np.ones(fit.rows.size)])


def estimator(fit: Fit, *, free: bool) -> np.ndarray:
    """The matrix from the traces' lags to the changes of x₀, t₀, ln v and, if it is ``free``, d."""
    columns = design(fit)[: 3 + free]
    sizes = np.sqrt(columns**2 @ fit.weights)[:, None] + 1e-30
    weighted = columns / sizes * fit.weights
    normal = weighted @ (columns / sizes).T + 1e-12 * np.eye(len(columns))
    return np.linalg.solve(normal, weighted) / sizes

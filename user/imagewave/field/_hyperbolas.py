"""Fitting diffraction curves to a common-offset section, and telling them from chance.

A point at x₀, a vertical two-way time t₀ below antennas 2h apart, is seen at

    T = √(t₀²/4 + (x − x₀ − h)²/v²) + √(t₀²/4 + (x − x₀ + h)²/v²).

The fit maximises the envelope of the stack along T, which needs no knowledge of the wavelet. The
same stack at other lags shows what noise and clutter can do, to the stack and to the fit alike.
Everything here is counted in samples and traces, so that v is in traces per sample.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.processing._envelope import analytic
from imagewave.processing._signal import smooth, taper

# Each flank must stand this many times above the noise.
THRESHOLD = 3.2
_ON_TRIAL = 2.0
# The noise is measured on few lags, and subtracting the curves has taken a little of it.
_ALLOWANCE = 1.15
_FLATTEST_COSINE = 0.5  # rays leave the vertical by at most 60°
_STEP = 0.25  # of the differences along a trace
# Apertures are tried in turn, by the moveout at their edge in periods.
_MOVEOUTS = (1, 2, 4, 8, 16)
_LEAST_MOVEOUT, _LEAST_TRACES = 0.8, 4
_QUIET_LAGS = np.outer([-1, 1], np.arange(2, 10, 0.7)).ravel()


@dataclass(frozen=True)
class Curve:
    """A fitted curve. ``error`` is the standard deviation of ln v.

    ``delay`` is how much later than assumed the curve's shape puts time zero, and ``leverage`` is
    the change of ln v for each sample of that. ``layering`` is the rms of the stack along the same
    curve at later times, as a part of its own.
    """

    point: np.ndarray  # x₀, t₀, ln v
    reach: float
    score: float
    error: float
    delay: float
    delay_error: float
    leverage: float
    layering: float


@dataclass(frozen=True)
class _Fit:
    """A curve with what is needed to find its errors."""

    point: np.ndarray
    edge: bool
    reach: float
    score: float
    stack: float
    rows: np.ndarray
    weights: np.ndarray
    lags: np.ndarray
    hessian: np.ndarray


class Fitter:
    """A section of shape (nx, nt) whose first sample lies ``start`` samples after time zero."""

    def __init__(self, data: np.ndarray, start: float, period: float, half: float) -> None:
        self._rest = np.ascontiguousarray(analytic(data / (abs(data).max() or 1)))
        self._live = np.count_nonzero(data, axis=1) > 0
        self._start, self._period, self._half = start, period, half
        self._floor = 1e-2 * float(np.sqrt(np.mean(abs(self._rest) ** 2)))

    def find(self, guesses: Iterable[np.ndarray]) -> list[Curve]:
        """The guesses that turn out to be diffractions.

        Each is subtracted once it is accepted, so that its flanks neither pass for another
        diffraction nor disturb one. In the end each is fitted again without all the others.
        """
        pending = [fit for guess in guesses if (fit := self._first_fit(guess))]
        taken: list[tuple[_Fit, tuple[np.ndarray, ...]]] = []
        # Close neighbours hide each other, so in the second round the doubtful are taken on trial.
        for least in (THRESHOLD, _ON_TRIAL):
            failed = []
            for fit in sorted(pending, key=lambda fit: -fit.score * fit.stack):
                if any(self.same(fit.point, other.point) for other, _ in taken):
                    continue
                fresh = self._grow(fit.point, fit.edge, THRESHOLD / 3) if taken else fit
                if fresh and fresh.score < least:
                    failed.append(fresh)
                elif fresh and not any(self.same(fresh.point, other.point) for other, _ in taken):
                    taken.append((fresh, self._subtract(fresh)))
            pending = failed
        curves: list[Curve] = []
        for least in (_ON_TRIAL, THRESHOLD, THRESHOLD):
            before, taken, curves = taken, [], []
            for fit, (rows, columns, values) in before:
                self._rest[rows, columns] += values
                if fresh := self._grow(fit.point, fit.edge, least):
                    curves.append(self._errors(fresh))
                    taken.append((fresh, self._subtract(fresh)))
        return curves

    def same(self, a: np.ndarray, b: np.ndarray) -> bool:
        """Whether two apexes lie within a period and half a wavelength of each other."""
        wavelength = self._period * math.exp(a[2])
        return bool(abs(a[1] - b[1]) < self._period and abs(a[0] - b[0]) < 0.5 * wavelength)

    def _times(self, point: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """T as a sample number, and its derivatives by x₀, t₀, ln v and a delay."""
        slowness, down = math.exp(-point[2]), 0.5 * point[1]
        times, slopes = np.full(rows.size, -self._start), np.zeros((4, rows.size))
        for shift in (-self._half, self._half):
            across = (rows - (point[0] + shift)) * slowness
            leg = np.sqrt(down * down + across * across)
            sine = across / leg
            times += leg
            slopes[0] -= slowness * sine
            slopes[1] += 0.5 * down / leg
            slopes[2] -= across * sine
        slopes[3] = 1
        return times, slopes

    def _rows(self, point: np.ndarray, reach: float) -> np.ndarray:
        first, last = max(0, point[0] - reach), min(len(self._live) - 1, point[0] + reach)
        rows = np.arange(math.ceil(first), math.floor(last) + 1)
        return rows[self._live[rows]]

    def _first_fit(self, guess: np.ndarray) -> _Fit | None:
        """The guess as a point, or else as an edge, whose flanks have opposite signs."""
        point = self._grow(guess, False, THRESHOLD / 3)
        if point and point.score > THRESHOLD:
            return point
        return self._grow(guess, True, max(_ON_TRIAL, 1.3 * point.score if point else 0)) or point

    def _grow(self, point: np.ndarray, edge: bool, least: float) -> _Fit | None:
        """Fit over ever wider apertures, and keep the most exact fit that scores ``least``."""
        fits: list[_Fit] = []
        end = self._rest.shape[1] + self._start - self._period
        for moveout in _MOVEOUTS:
            t0, velocity = point[1], math.exp(point[2])
            latest = min(math.hypot(t0 / _FLATTEST_COSINE, 2 * self._half / velocity), end)
            apex = math.hypot(t0, 2 * self._half / velocity)
            last = min(apex + moveout * self._period, latest)
            if last < apex + _LEAST_MOVEOUT * self._period:
                break
            reach = 0.5 * velocity * math.sqrt(last**2 - apex**2)
            fit = self._fit(point, edge, max(reach, _LEAST_TRACES + 1))
            if fit is None:
                break
            fits.append(fit)
            point = fit.point
            if last == latest or fit.score < max(
                0.6 * max(f.score for f in fits), 0.55 * len(fits)
            ):
                break
        # A wider aperture is more exact for as long as the event lasts, and the score shows that.
        least = max(least, 0.7 * max((fit.score for fit in fits), default=0))
        return next((fit for fit in reversed(fits) if fit.score >= least), None)

    def _fit(self, point: np.ndarray, edge: bool, reach: float) -> _Fit | None:
        """Newton's method on the power of the stack, with the weights held still."""
        rows, period = self._rows(point, reach), self._period
        left = np.searchsorted(rows, point[0])
        if min(left, rows.size - left) < _LEAST_TRACES:
            return None
        times, slopes = self._times(point, rows)
        # Traces where a stronger event crosses count less.
        power = (abs(self._along(rows, times, period * np.array([-0.4, 0, 0.4]))) ** 2).sum(axis=0)
        usual = 3 * _median(power) + self._floor**2
        weights = taper(abs(rows - point[0]) / reach, 0.7, 1.05) * usual / np.maximum(power, usual)
        if edge:
            # The flanks of an edge part from its reflection only beyond the first Fresnel zone.
            weights *= np.sign(rows - point[0]) * taper(times - times.min(), period / 3, 0)
        scale = 1 / (abs(slopes[:3]).max(axis=1) + 1e-12)
        for _ in range(7):
            before, here, after = self._along(rows, times, _STEP * np.arange(-1, 2)) * weights
            stack, change = here.sum().conjugate(), slopes @ (after - before) / (2 * _STEP)
            bend = (stack * (after - 2 * here + before)).real / _STEP**2
            hessian = -((change[:, None].conj() * change).real + (slopes * bend) @ slopes.T)
            values, vectors = np.linalg.eigh(hessian[:3, :3] * scale * scale[:, None])
            if not values[-1] > 0:
                return None
            pull = scale * (stack * change[:3]).real
            move = scale * (vectors @ (pull @ vectors / np.maximum(abs(values), 1e-4 * values[-1])))
            size = abs(move @ slopes[:3]).max() / period
            point = point + move / max(1, size / 0.4)
            if point[1] < 0.5 * period or abs(point[2]) > 20:
                return None
            times, slopes = self._times(point, rows)
            if size < 0.03:
                break
        if values[0] <= 0 or size > 0.1:
            return None
        lags = period * _QUIET_LAGS
        late = 0.5 * (times.mean() + times.max())
        lags = lags[(times.min() + lags > 0) & (late + lags < self._rest.shape[1])]
        if lags.size < 6:
            return None
        event = self._along(rows, times, np.zeros(1))[0] * weights
        score = self._score(rows, times, rows - point[0], weights, event, lags)
        return _Fit(point, edge, reach, score, abs(event.sum()), rows, weights, lags, hessian)

    def _score(
        self,
        rows: np.ndarray,
        times: np.ndarray,
        across: np.ndarray,
        weights: np.ndarray,
        event: np.ndarray,
        lags: np.ndarray,
    ) -> float:
        """The least height above the noise of each flank, and of the nearer half of each."""
        limbs = np.array([across < 0, across >= 0])
        near = abs(across) < 0.6 * np.where(across < 0, -across[0], across[-1])
        parts = np.vstack([limbs & (times - times.min() > self._period / 4), limbs & near])
        # A flank that the end of the line cuts short cannot show that the event turns over.
        if parts.sum(axis=1).min() < 2 or min(times[[0, -1]]) - times.min() < 0.6 * self._period:
            return 0.0
        quiet = self._along(rows, times, lags) * weights
        # The lower third of the lags, since echoes and neighbours of a diffraction fill others.
        power = np.sort(abs(quiet @ parts.T.astype(complex)) ** 2, axis=0)[lags.size // 3]
        # Those may be quiet by chance, so the noise is at least that of independent traces.
        totals = parts @ abs(weights) + 1e-30
        loose = (parts * abs(event - np.outer(parts @ event / totals, abs(weights))) ** 2).sum(
            axis=1
        )
        noise = np.sqrt(np.maximum(power / math.log(1.5), loose))
        noise = np.maximum(noise, self._floor * totals)
        stack = event.sum()
        heights = parts @ (event * stack.conjugate()).real / (abs(stack) * noise + 1e-30)
        score = float((heights * (1, 1, 1.3, 1.3)).min())
        # Two straight events that cross can touch both flanks, but a line then fits better.
        if score > 0.5 * THRESHOLD and any(
            abs(event[limb].sum()) < self._best_line(rows[limb], times[limb], weights[limb])
            for limb in limbs
        ):
            return 0.5 * THRESHOLD
        return score

    def _errors(self, fit: _Fit) -> Curve:
        """The sandwich estimate of the errors, from the pull of the noise on Newton's step."""
        rows, lags, hessian = fit.rows, np.append(0, fit.lags), fit.hessian
        times, slopes = self._times(fit.point, rows)
        panel = self._along(rows, times, lags) * fit.weights
        rate = self._along(rows, times, lags + _STEP) - self._along(rows, times, lags - _STEP)
        rate *= fit.weights / (2 * _STEP)
        stacks, changes = panel.sum(axis=1), rate @ slopes.T
        stack, change = stacks[0].conjugate(), changes[0].conj()
        # What the samples at each quiet lag would do to the fit, at either phase.
        pulls = stack * changes[1:] + stacks[1:, None] * change
        inverse = np.linalg.inv(hessian[:3, :3])
        variance = 0.5 * np.mean(abs(pulls[:, :3] @ inverse[2]) ** 2) + 1e-10
        # A curve of the wrong shape leaves phases that differ from one stretch to the next.
        shares = (stack * rate[0] * slopes + np.outer(change, panel[0])).real
        shares -= np.outer(shares.sum(axis=1), (stack * panel[0]).real / abs(stack) ** 2)
        stretches = 8 * np.arange(rows.size) // rows.size
        misfit = np.sum(np.bincount(stretches, inverse[2] @ shares[:3]) ** 2) * 8 / 5
        excess = max(1, misfit / (2 * variance))
        drift = inverse @ hessian[:3, 3]
        free, stiffness = np.append(-drift, 1), hessian[3, 3] - hessian[3, :3] @ drift
        delay, delay_error = 0.0, math.inf
        if stiffness > 0:
            delay = (stack * changes[0]).real @ free / stiffness
            delay_error = math.sqrt(0.5 * excess * np.mean(abs(pulls @ free) ** 2)) / stiffness
        error = _ALLOWANCE * math.sqrt(variance * excess)
        later = abs(stacks[lags > 0] / stack)
        layering = math.sqrt(later @ later / max(1, later.size))
        return Curve(
            fit.point, fit.reach, fit.score, error, delay, delay_error, -drift[2], layering
        )

    def _best_line(self, rows: np.ndarray, times: np.ndarray, weights: np.ndarray) -> float:
        """The largest stack along a straight line that touches the curve."""
        slope = np.gradient(times, rows)
        touches = np.linspace(0, rows.size - 1, 7).round().astype(int)
        lines = [times[k] + slope[k] * (rows - rows[k]) for k in touches]
        stacked = self._along(np.tile(rows, len(lines)), np.concatenate(lines), np.zeros(1))
        return float(abs(stacked.reshape(len(lines), -1) @ weights).max())

    def _subtract(self, curve: _Fit) -> tuple[np.ndarray, ...]:
        """Take away what changes slowly along the curve; return its places and values."""
        rows, period = self._rows(curve.point, 3 * curve.reach), self._period
        times, _ = self._times(curve.point, rows)
        span = int(np.ceil(1.6 * period))
        lags = np.arange(-span - 2.0, span + 3)
        signs = np.sign(rows - curve.point[0])[:, None] if curve.edge else 1
        panel = self._along(rows, times, lags).T * signs
        panel = smooth(panel, {0: max(4, curve.reach / 2.5)}) * signs
        panel = np.ascontiguousarray(panel * taper(abs(lags), period, span), np.complex64)
        columns = np.floor(times).astype(int)[:, None] + np.arange(-span, span + 1)
        first = np.floor(times) - times + 2
        values = _sample(panel, np.arange(rows.size), first, np.arange(2.0 * span + 1))
        inside = (columns >= 0) & (columns < self._rest.shape[1])
        event = (
            np.broadcast_to(rows[:, None], inside.shape)[inside],
            columns[inside],
            values.T[inside],
        )
        self._rest[event[:2]] -= event[2]
        return event

    def _along(self, rows: np.ndarray, times: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """The complex traces at ``times`` plus each lag: (lags, rows)."""
        return _sample(self._rest, rows, times, lags)


def _median(values: np.ndarray) -> np.ndarray:
    """Along the first index; NumPy's own is slow to start on arrays as small as these."""
    return np.sort(values, axis=0)[len(values) // 2]


def _sample(data: np.ndarray, rows: np.ndarray, times: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Six-point Lagrange interpolation, smooth enough to be differenced twice."""
    result = np.empty((lags.size, rows.size), np.complex128)
    _interpolate(data, rows, times, lags, result)
    return result


@kernel
def _interpolate(
    data: np.ndarray, rows: np.ndarray, times: np.ndarray, lags: np.ndarray, result: np.ndarray
) -> None:
    for j in range(rows.size):
        trace = data[rows[j]]
        for k in range(lags.size):
            place = times[j] + lags[k]
            if not 2 <= place < trace.size - 3:
                result[k, j] = 0
                continue
            i = int(place)
            f = place - i
            early, middle, late = (f + 2) * (f + 1), f * (f - 1), (f - 2) * (f - 3)
            result[k, j] = (
                middle * late * (trace[i - 1] * ((f + 2) / 24) - trace[i - 2] * ((f + 1) / 120))
                + early * late * (trace[i + 1] * (f / 12) - trace[i] * ((f - 1) / 12))
                + early * middle * (trace[i + 3] * ((f - 2) / 120) - trace[i + 2] * ((f - 3) / 24))
            )

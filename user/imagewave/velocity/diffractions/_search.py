"""The search of a section for diffractions, each fitted with all the others taken out."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from imagewave.core._grid import Axis
from imagewave.processing._signal import smooth, taper
from imagewave.velocity.diffractions._curves import PERIOD, Geometry, Point, sample
from imagewave.velocity.diffractions._evidence import score
from imagewave.velocity.diffractions._fit import Fit, Tracker, fresnel, running
from imagewave.velocity.diffractions._scan import scan_diffractions

# The score from which an event is taken out of the section, and listed.
LISTED = 3.0
# The scans' moveouts in periods, and their traces: one for short flanks, and one for faint ones.
_SCANS = (1.0, 32), (6.0, 96)
# The rest are judgements; `benchmarks/detectors.py --vary` shows what each does.
# The sine of the widest ray of a scan.
_SCAN_SINE = 0.75
# A lone, clean diffraction has a balanced mean of about 1.5.
_LEAST_MEAN = 0.45
# Power is balanced over so many periods and traces, but not below this part of its mean.
_BALANCE, _BALANCE_TRACES, _SILENCE = 1.5, 5, 0.003
# Each scan gives one candidate for so many periods times traces, within these limits for a line of
# up to the last number of traces.
_AREA, _FEWEST, _MOST, _LONG = 250, 30, 300, 2000
# An edge has one more freedom than a point, so it needs this many times the score.
_EDGE_HANDICAP = 1.5


class Event(NamedTuple):
    """A fit, and the places and values that were taken out of the section for it."""

    fit: Fit
    score: float
    places: tuple[np.ndarray, np.ndarray]
    values: np.ndarray


class Guess(NamedTuple):
    point: Point
    reach: tuple[float, float]


def guesses(
    signal: np.ndarray, start: float, geometry: Geometry, speeds: tuple[float, float]
) -> list[Guess]:
    """Where analytic traces (nx, nt) stack best along curves of velocities between ``speeds``."""
    power = smooth(abs(signal) ** 2, {0: _BALANCE_TRACES, 1: _BALANCE * PERIOD})
    balanced = (signal / np.sqrt(power + _SILENCE * power.mean() + 1e-30)).T
    (nt, nx), scale, half = balanced.shape, speeds[0] / 2, geometry.half
    most, found = (
        int(np.clip(signal.size / PERIOD / _AREA, _FEWEST, _MOST * max(nx / _LONG, 1))),
        [],
    )
    for moveout, traces in _SCANS:
        rows = scan_diffractions(
            balanced,
            (Axis(nt, start * scale, scale), Axis(nx)),
            half,
            PERIOD * scale,
            apexes=(max(start, PERIOD) * scale, (start + nt - PERIOD) * scale),
            columns=slice(0, nx),
            ratios=(1, speeds[1] / speeds[0]),
            sine=_SCAN_SINE,
            traces=traces,
            least=_LEAST_MEAN,
            moveout=moveout,
            smiles=geometry.smiles,
        )
        for x, z, ratio in rows[:most].tolist():
            point = Point(x, z / (ratio * scale), math.log(ratio * speeds[0]))
            reach = min(fresnel(point, half, moveout / 2), z + half)
            found.append(Guess(_on_ground(point, reach, geometry), (reach, reach)))
    return found


def _on_ground(point: Point, reach: float, geometry: Geometry) -> Point:
    """The point whose curve under the true ground is nearest to one under level ground."""
    point = point._replace(level=float(geometry.height(point.x)))
    if not np.ptp(geometry.ground):
        return point
    rows = point.x + reach * np.linspace(-1, 1, 15)
    flat = Geometry(geometry.half, np.full(2, point.level), geometry.smiles)
    wanted = flat.curve(point, rows).times
    for _ in range(4):
        times, slopes, _ = geometry.curve(point, rows)
        step = np.linalg.lstsq(slopes[:3].T, wanted - times)[0]
        x, time, log = np.add(
            point[:3], step / max(1, 4 * abs(step[2]), 4 * abs(step[1]) / point.time)
        )
        point = point._replace(x=x, time=time, log=log)
    return point


def reach_of(fit: Fit) -> tuple[float, float]:
    return fit.point.x - fit.rows[0], fit.rows[-1] - fit.point.x


class Search:
    """Takes events out of a tracker's section one by one, the clearest first.

    So the flanks of one neither pass for another diffraction nor disturb it. Fitting each again,
    with all the others out, converges on the joint fit of a row of bars.
    """

    def __init__(self, tracker: Tracker) -> None:
        self.tracker = tracker
        self.events: list[Event] = []

    def add(self, candidates: Iterable[Guess]) -> list[Guess]:
        """Take out those that are events, and return the near misses."""
        fitted = [pair for guess in candidates if (pair := self._first_fit(guess))]
        missed = []
        for _, fit in sorted(fitted, key=lambda pair: -pair[0] * pair[1].height.mean()):
            if self._is_taken(fit):
                continue
            fresh = self.tracker.follow(fit.point, reach_of(fit)) if self.events else fit
            if not (fresh and not self._is_taken(fresh) and self.take(fresh)):
                missed.append(Guess(fit.point, reach_of(fit)))
        return missed

    def refit(self) -> None:
        """Fit each event again, and drop those that were only parts of others."""
        before, self.events = self.events, []
        for event in before:
            self.tracker.signal[event.places] += event.values
            fit = self.tracker.follow(event.fit.point, reach_of(event.fit))
            if fit and not self._is_taken(fit):
                self.take(fit)

    def take(self, fit: Fit) -> bool:
        """Subtract what changes slowly along the curve, if it scores enough."""
        tracker, point = self.tracker, fit.point
        if (value := score(tracker, fit)) < LISTED:
            return False
        left, right = reach_of(fit)
        rows, curve = tracker.within(point, point.x - 2 * left, point.x + 2 * right)
        lags = np.arange(-2 * PERIOD - 2.0, 2 * PERIOD + 3)
        signs = np.where(point.edge & (rows < point.x), -1, 1)
        panel = tracker.along(rows, curve.times, lags) * signs
        # One wavelet with a height that changes slowly leaves more of a neighbour than a mean does.
        wavelet = panel[:, np.isin(rows, fit.rows)] @ (fit.weights / fit.height)
        wavelet *= taper(abs(lags), PERIOD, 2 * PERIOD)
        match = wavelet.conj() @ panel / np.vdot(wavelet, wavelet)
        half = tracker.geometry.half
        match = running(match.real, point, half) + 1j * running(match.imag, point, half)
        outside = np.maximum((point.x - rows) / left, (rows - point.x) / right)
        model = np.outer(match * signs * taper(outside, 1, 2), wavelet).astype(np.complex64)
        first, steps = np.floor(curve.times - tracker.start), np.arange(4 * PERIOD + 1.0)
        values = sample(model, np.arange(rows.size), first + tracker.start - curve.times + 2, steps)
        columns = (first + steps[:, None] - 2 * PERIOD).astype(int)
        inside = (columns >= 0) & (columns < tracker.signal.shape[1])
        places = np.broadcast_to(rows, inside.shape)[inside], columns[inside]
        tracker.signal[places] -= values[inside]
        self.events.append(Event(fit, value, places, values[inside]))
        return True

    def _first_fit(self, guess: Guess) -> tuple[float, Fit] | None:
        """The guess as a point, or else as an edge."""
        best = None
        for edge, handicap in ((False, 1.0), (True, _EDGE_HANDICAP)):
            if fit := self.tracker.follow(guess.point._replace(edge=edge), guess.reach):
                value = score(self.tracker, fit) / handicap
                best = (value, fit) if best is None or value > best[0] else best
        return best if best and best[0] > LISTED / 2 else None

    def _is_taken(self, fit: Fit) -> bool:
        """Whether an apex lies within a period and half a Fresnel zone of one that is out."""
        zone = fresnel(fit.point, self.tracker.geometry.half)
        return any(
            abs(other.point.x - fit.point.x) < zone / 2 and abs(other.apex - fit.apex) < PERIOD
            for other, *_ in self.events
        )

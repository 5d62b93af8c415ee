"""Prestack traces on their way to a velocity: statics, multiples, and the measurement itself."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from imagewave.compute._stages import stage
from imagewave.core._errors import recorded_warnings
from imagewave.core._grid import Axis
from imagewave.core._traces import Traces
from imagewave.field._conditioning import Conditioner, Conditioning, value_of
from imagewave.field._imaging import Migrated
from imagewave.field._moveout_analysis import Measurement, measurement, reflections_of
from imagewave.field._refinement import refined
from imagewave.field._result import Medium
from imagewave.field._steering import Fairway
from imagewave.processing._band import bandpass, usual_period
from imagewave.processing._multiples import subtract_peg_legs, subtract_slow_events
from imagewave.processing._residual_statics import residual_statics
from imagewave.processing._signal_band import reflection_period, signal_band
from imagewave.processing._water_layer import WaterLayer, find_water_layer
from imagewave.velocity.reflections._eta_field import (
    Anellipticity,
    anellipticity,
    hints_at_eta,
)
from imagewave.velocity.reflections._eta_scan import Straightener
from imagewave.velocity.reflections._fit import Reflection
from imagewave.velocity.reflections._primaries import Verdicts
from imagewave.velocity.reflections._search import MOST_PLACES, SIGNIFICANT, aperture
from imagewave.velocity.reflections._statics import (
    Statics,
    explaining,
    joint_statics,
    static_errors,
)
from imagewave.velocity.reflections._trend import Trend

# Multiples are worth removing once they are this part of the reflections that were found.
_MANY_MULTIPLES = 0.15
# Statics too small to be detected, in periods: they lower the coherence by under 1%.
_UNSEEN_STATICS = 1 / 200
# A trend whose moveout is this many periods off has misled the statics.
_OFF_TREND = 0.2
# A guiding search of a long line has this many places, or one for each quarter of a spread.
_GUIDE_PLACES = 50


class ShotLine:
    """Conditions the traces, and finds their reflections; `field` turns those into a velocity."""

    def __init__(
        self,
        traces: Traces,
        line: Axis,
        medium: Medium,
        settings: Conditioning,
        fairway: Fairway | None = None,
    ) -> None:
        self.fairway = fairway
        self.axes, self.medium, self.settings = (traces.time, line), medium, settings
        self.conditioner = conditioner = Conditioner(traces, settings, medium)
        self.spread = float(np.quantile(traces.offset, 0.98)) or 1.0
        self.water: WaterLayer | None = None
        self.statics: Statics | None = None
        self.verdicts = Verdicts([], np.empty(0), [], [])
        self.eta: Anellipticity | None = None
        self._unused: Anellipticity | None = None  # credible, but not certain
        self._straightener: Straightener | None = None
        self._period = usual_period(conditioner.undamped)
        self.traces = conditioner.traces
        if fairway and not _follows(conditioner.trend, fairway, float(np.mean(line.bounds))):
            conditioner.trend = conditioner.trend.along(fairway.times, fairway.velocities)
        if not conditioner.trend or conditioner.trend.flat:
            self._take(conditioner)
            return
        if not medium.air:
            self.water = find_water_layer(conditioner.undamped, self._period)
        if self.water and settings.multiples is not False:
            conditioner.traces = subtract_peg_legs(conditioner.traces, self.water, self._period)
        stage("measuring")
        self._first_search()
        moved = self.traces.source_static.any() or self.traces.receiver_static.any()
        if settings.residual is not False and moved and not self.water:
            self._align_jointly()
        elif moved and not self.water:
            have, none = self.conditioner.elevation, (0 * traces.source, 0 * traces.source)
            self.statics = joint_statics(
                self.traces, self.verdicts.primaries, none, have, self.period, unknown=True
            )
        # Guided by hyperbolas, the Radon transform would take a part of each bent primary.
        if (self.verdicts.primaries or self.trend.clear) and settings.eta is not False:
            self._with_long_offsets()
        many = len(self.verdicts.multiples) > _MANY_MULTIPLES * len(self.verdicts.primaries)
        wanted = (many or self.water) if settings.multiples is None else settings.multiples
        if wanted and self.verdicts.primaries:
            stage("removing multiples")
            self._without_slow_multiples()

    def gained(self) -> Traces:
        return self.conditioner.gained(self.traces, self.period)

    def field(self, *, quiet: bool = False) -> Measurement:
        """There must be primaries."""
        statics = self._static_errors(self.verdicts.primaries)
        with recorded_warnings(again=not quiet):
            return measurement(
                self.verdicts, statics, self.axes, self.spread, self.period, self.medium, self.water
            )

    def refine(self, result: Migrated, found: Measurement) -> int:
        """Take the picks from migrated gathers that are better supported; return how many."""
        width = aperture(self.traces, self.trend.usual, self.period)
        old = self.verdicts
        better, replaced = refined(
            result, found.velocity, old, self.period, width, self.settings.stretch
        )
        if better:
            kept = [one for one, gone in zip(old.primaries, replaced, strict=True) if not gone]
            # What statics and multiples do to a time, they do after migration too.
            statics = self._static_errors(old.primaries)
            shared = np.hypot(old.overlap, np.linalg.norm(statics, axis=1))
            places = np.array([one.migrated for one in old.primaries]) / (self.period, width)
            nearest = [
                np.hypot(*(places - np.divide(one.migrated, (self.period, width))).T).argmin()
                for one in better
            ]
            overlap = np.append(old.overlap[~replaced], shared[nearest])
            self.verdicts = replace(old, primaries=kept + better, overlap=overlap)
        return len(better)

    def reconcile(self, found: Measurement) -> None:
        """Put into the statics what the field has left to them, so that its gathers are flat."""
        if self.statics and self.settings.residual is not False:
            picks = [one for one in found.picks if one.members.size]
            misfit = (
                np.log([one.velocity for one in picks] / found.at(picks)) if picks else np.empty(0)
            )
            self.traces = self.conditioner.delayed(
                self.traces, *explaining(self.traces, picks, self.statics, misfit)
            )

    def _static_errors(self, picks: Sequence[Reflection]) -> np.ndarray:
        return static_errors(self.traces, picks, self.statics, _UNSEEN_STATICS * self.period)

    def _take(self, conditioner: Conditioner) -> None:
        self.trend, band = conditioner.trend, conditioner.band
        self.traces = bandpass(conditioner.traces, *band) if band else conditioner.traces
        self.period = usual_period(self.traces)
        if self.trend and self.trend.clear:
            own = reflection_period(self.gained(), self.trend.profile(self.axes[0]))
            # Statics and stretch only lengthen it, so a shorter one is real.
            self.period = min(self.period, 1.15 * (own or self.period))

    def _first_search(self) -> None:
        """Statics that were fitted to a wrong trend skip cycles. So if the reflections show
        another, they are begun again from that, and the clearer result is kept."""
        settings, start = self.settings, self.conditioner
        # At sea nothing stays in one place, and there is no weathered layer.
        align = bool(settings.residual or (settings.residual is None and not self.water))
        first = self._prepared(start.trend, align)
        self._take(first)
        self.verdicts = found = self._search()
        if not (align and found.primaries):
            return
        better, time = start.trend.through(found.primaries), self.axes[0]
        reach = np.minimum(0.8 * self.spread, better.velocities * better.times)
        old, new = (
            np.hypot(
                better.times, reach / np.interp(better.times, time.values, one.profile(time).data)
            )
            for one in (start.trend, better)
        )
        if np.sqrt(np.mean((new - old) ** 2)) > _OFF_TREND * self.period:
            second = self._prepared(better, align)
            if second.traces is not first.traces:
                self._take(second)
                self.verdicts = self._search()
                if _clarity(self.verdicts) < _clarity(found):
                    self._take(first)
                    self.verdicts = found

    def _prepared(self, trend: Trend, align: bool) -> Conditioner:
        """A copy of the conditioner with statics by stack power, and the band of the signal."""
        settings, state = self.settings, copy.copy(self.conditioner)
        aligned = align and self._align(state, trend)
        if settings.band in (None, True):
            whole, working = state.traces, state.band
            gained = state.gained(whole, self._period)
            band = signal_band(gained, trend.profile(whole.time)) if state.trend.clear else working
            if settings.band and not band:
                band = 0.2 / self._period, min(3.5 / self._period, 0.5 / whole.time.d)
            if band != working:
                state.adopt(whole, band)
                if not state.trend or state.trend.evidence < self.conditioner.trend.evidence / 2:
                    state.adopt(whole, working)
                elif aligned:
                    self._align(state, trend)
        state.trend = state.trend or trend
        return state

    def _align(self, state: Conditioner, trend: Trend) -> bool:
        """In the band in which the trend shows best."""
        setting, whole = self.settings.residual, state.traces
        before = bandpass(whole, *state.band) if state.band else whole
        profile = trend.profile(whole.time)
        after = residual_statics(before, profile, limit=value_of(setting), always=bool(setting))
        if after is before:
            return False
        source = after.source_static - whole.source_static
        receiver = after.receiver_static - whole.receiver_static
        state.adopt(self.conditioner.delayed(whole, source, receiver), state.band)
        return True

    def _search(self, *, last: bool = False) -> Verdicts:
        # At sea the first search only guides the removal of multiples, and bears out the second.
        guide = self.water and self.settings.multiples is not False and not last
        places = max(_GUIDE_PLACES, round(np.ptp(self.traces.midpoint) / (self.spread / 4)))
        places = min(places, MOST_PLACES) if guide else MOST_PLACES
        return reflections_of(
            self._straightener.applied(self.gained()) if self._straightener else self.gained(),
            self.period,
            self.trend,
            self.medium,
            self.settings.stretch,
            self.water,
            places,
            self.fairway,
        )

    def _align_jointly(self) -> None:
        """Statics that it shrinks to nothing were dip or curvature, and are not reported."""
        for _ in range(2):
            now, elevation = self.traces, self.conditioner.elevation
            applied = now.source_static - elevation[0], now.receiver_static - elevation[1]
            self.statics = joint_statics(
                now, self.verdicts.primaries, applied, elevation, self.period
            )
            if not self.statics:
                return
            self.traces = self.conditioner.delayed(now, self.statics.source, self.statics.receiver)
            self.verdicts = self._search()
            if np.std(self.statics.source + self.statics.receiver) < self.period / 8:
                break
        steps = self.traces.steps
        last = max(k for k, step in enumerate(steps) if step.name == "residual statics")
        if (
            not self.settings.residual
            and steps[last].values["rms"] < 2 * _UNSEEN_STATICS * self.period
        ):
            self.traces = replace(self.traces, steps=steps[:last] + steps[last + 1 :])
            self.statics = None

    def _with_long_offsets(self) -> None:
        """Search again along the curves of η, and keep the result if the data bear it out."""
        setting, first = self.settings.eta, self.verdicts
        # A strong bend leaves peaks in the trend's scan, but no hyperbola that fits.
        if first.primaries and not (setting or hints_at_eta(first.primaries, self.traces)):
            return
        rows = np.array([(one.time, one.velocity) for one in first.primaries])
        if not first.primaries:
            rows = np.column_stack([self.trend.times, self.trend.velocities])
        before = self.traces, self.statics
        self._straightener = straightener = Straightener.scanned(
            self.gained(), rows, self.period, self.settings.stretch, value_of(setting)
        )
        found = None
        for turn in range(2):
            self.verdicts = self._search()
            found = self._bent(self.verdicts, straightener)
            if not (found and (setting or found.supported)):
                break
            # Fitting the statics again costs several searches, so it waits for that much.
            if self.statics and self.settings.residual is not False and not turn:
                self._align_jointly()
                found = self._bent(self.verdicts, straightener)
            if not (found and found.moved):
                break
            self._straightener = straightener = found.straightener
        self._straightener = None
        credible = found and found.is_credible(first, self.period)
        if found and (setting or (found.supported and credible)):
            self.eta, self.verdicts = found, found.verdicts
            return
        self.traces, self.statics = before
        self._unused = found if credible else None
        self.verdicts = self._unused.doubted(first) if self._unused else first

    def _bent(self, verdicts: Verdicts, straightener: Straightener) -> Anellipticity | None:
        given = value_of(self.settings.eta)
        return anellipticity(
            verdicts, self.traces, straightener, self.axes, self.spread, self._static_errors, given
        )

    def _without_slow_multiples(self) -> None:
        """Measure again without them. The transform favours the velocity that guides it, and its
        leftovers are coherent, so it may confirm and sharpen the trend but not start another."""
        first, guide = self.verdicts, self.field(quiet=True)
        eta = self.eta.values if self.eta else 0.0
        self.traces = subtract_slow_events(self.traces, guide.velocity, self.period, eta)
        self._straightener = self.eta.straightener if self.eta else None
        second, bent = self._search(last=True), None
        if self._straightener and (bent := self._bent(second, self._straightener)):
            second = bent.verdicts
        elif self._unused:
            second = self._unused.doubted(second)
        known = np.array([(one.time, one.x) for one in first.primaries]) / (
            self.period,
            self.spread / 2,
        )
        seen = [
            one.score > 3 * SIGNIFICANT
            or (abs(known - (one.time / self.period, 2 * one.x / self.spread)) < 0.75)
            .all(axis=1)
            .any()
            for one in second.primaries
        ]
        kept = np.array(seen, bool) & (abs(guide.misses(second.primaries)) < 2.5)
        if kept.sum() > len(guide.picks) / 2:
            primaries = [one for one, keep in zip(second.primaries, kept, strict=True) if keep]
            self.verdicts = replace(first, primaries=primaries, overlap=second.overlap[kept])
            self.eta = bent or self.eta


def _follows(trend: Trend, fairway: Fairway, x: float) -> bool:
    """Whether the data's own trend is clear and near the guide, and so the better of the two."""
    peaks = zip(trend.times, trend.velocities, strict=True)
    return bool(trend) and trend.clear and all(fairway.favour(t, x, v) for t, v in peaks)


def _clarity(verdicts: Verdicts) -> float:
    return sum(one.score for one in verdicts.primaries)

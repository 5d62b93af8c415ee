"""Prestack traces on their way to a velocity: statics, multiples, and the measurement itself."""

import warnings
from dataclasses import replace

import numpy as np

from imagewave.core._errors import ImagewaveWarning
from imagewave.core._grid import Axis
from imagewave.core._traces import Step, Traces
from imagewave.field._conditioning import Conditioner, Conditioning, value_of
from imagewave.field._imaging import Migrated
from imagewave.field._moveout_analysis import Measurement, measurement, reflections_of
from imagewave.field._refinement import refined
from imagewave.field._result import Medium
from imagewave.processing._band import bandpass, usual_period
from imagewave.processing._multiples import subtract_peg_legs, subtract_slow_events
from imagewave.processing._signal_band import signal_band
from imagewave.processing._statics import delayed_less, residual_statics
from imagewave.processing._water_layer import WaterLayer, find_water_layer
from imagewave.velocity._joint_statics import Statics, explaining, joint_statics, static_errors
from imagewave.velocity._primaries import Verdicts
from imagewave.velocity._reflections import SIGNIFICANT, aperture

# Multiples are worth removing once they are this part of the reflections that were found.
_MANY_MULTIPLES = 0.15
# Statics too small to be detected, in periods: they lower the coherence by under 1%.
_UNSEEN_STATICS = 1 / 200


class ShotLine:
    """Conditions the traces, and finds their reflections; `field` turns those into a velocity."""

    def __init__(self, traces: Traces, line: Axis, medium: Medium, settings: Conditioning) -> None:
        self.axes, self.medium, self.settings = (traces.time, line), medium, settings
        self.conditioner = conditioner = Conditioner(traces, settings, medium)
        self.spread = float(np.quantile(traces.offset, 0.98)) or 1.0
        self.water: WaterLayer | None = None
        self.statics: Statics | None = None
        self.verdicts = Verdicts([], np.empty(0), [], [])
        self._elevation = conditioner.traces.source_static, conditioner.traces.receiver_static
        self._applied = len(conditioner.traces.steps)
        measurable = conditioner.trend and not conditioner.trend.flat
        if measurable:
            self._prepare()
        self.trend, band = conditioner.trend, conditioner.band
        self.traces = bandpass(conditioner.traces, *band) if band else conditioner.traces
        self.period = usual_period(self.traces)
        if not (measurable and self.trend):
            return
        self.verdicts = self._search()
        moved = self.traces.source_static.any() or self.traces.receiver_static.any()
        if settings.residual is not False and moved and not self.water:
            self._align_jointly()
        many = len(self.verdicts.multiples) > _MANY_MULTIPLES * len(self.verdicts.primaries)
        wanted = (many or self.water) if settings.multiples is None else settings.multiples
        if wanted and self.verdicts.primaries:
            self._without_slow_multiples()

    def gained(self) -> Traces:
        return self.conditioner.gained(self.traces, self.period)

    def field(self, *, quiet: bool = False) -> Measurement:
        """There must be primaries."""
        rough = _UNSEEN_STATICS * self.period
        statics = static_errors(self.traces, self.verdicts.primaries, self.statics, rough)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore" if quiet else "always", ImagewaveWarning)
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
            statics = static_errors(
                self.traces, old.primaries, self.statics, _UNSEEN_STATICS * self.period
            )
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
        if self.statics:
            picks = [one for one in found.picks if one.members.size]
            misfit = (
                np.log([one.velocity for one in picks] / found.at(picks)) if picks else np.empty(0)
            )
            self.traces = self._delayed(
                self.traces, *explaining(self.traces, picks, self.statics, misfit)
            )

    def _prepare(self) -> None:
        settings, conditioner = self.settings, self.conditioner
        period = usual_period(conditioner.undamped)
        if not self.medium.air:
            self.water = find_water_layer(conditioner.undamped, period)
        if self.water and settings.multiples is not False:
            conditioner.traces = subtract_peg_legs(conditioner.traces, self.water, period)
        # At sea nothing stays in one place, and there is no weathered layer.
        align = settings.residual or (settings.residual is None and not self.water)
        aligned = align and self._align()
        if settings.band in (None, True):
            trend, whole = conditioner.trend, conditioner.traces
            band = signal_band(
                conditioner.gained(whole, usual_period(whole)), trend.profile(whole.time)
            )
            if settings.band and not band:
                band = 0.2 / period, min(3.5 / period, 0.5 / whole.time.d)
            working = conditioner.band
            conditioner.adopt(whole, band)
            if not conditioner.trend:
                conditioner.adopt(whole, working)
        if aligned:
            self._align()

    def _align(self) -> bool:
        """Statics by stack power, in the band in which the trend shows best."""
        conditioner, setting = self.conditioner, self.settings.residual
        whole, band, trend = conditioner.traces, conditioner.band, conditioner.trend
        before = bandpass(whole, *band) if band else whole
        after = residual_statics(
            before, trend.profile(whole.time), limit=value_of(setting), always=bool(setting)
        )
        if after is before:
            return False
        conditioner.adopt(
            self._delayed(
                whole,
                after.source_static - whole.source_static,
                after.receiver_static - whole.receiver_static,
            ),
            band,
        )
        conditioner.trend = conditioner.trend or trend
        return True

    def _delayed(self, traces: Traces, source: np.ndarray, receiver: np.ndarray) -> Traces:
        """All rounds of residual statics count as one step, and keep to the user's limit."""
        have = [
            traces.source_static - self._elevation[0],
            traces.receiver_static - self._elevation[1],
        ]
        limit = value_of(self.settings.residual) or np.inf
        total = [(a + b).clip(-limit, limit) for a, b in zip(have, (source, receiver), strict=True)]
        moved = delayed_less(traces, total[0] - have[0], total[1] - have[1], "")
        step = Step(
            "residual statics", {"rms": float(np.std(total)), "largest": float(np.abs(total).max())}
        )
        steps = [*moved.steps]
        earlier = [k for k in range(self._applied, len(steps)) if steps[k].name == step.name]
        k = earlier[0] if earlier else len(steps)
        return replace(moved, steps=(*steps[:k], step, *steps[k + 1 :]))

    def _search(self) -> Verdicts:
        return reflections_of(
            self.gained(), self.period, self.trend, self.medium, self.settings.stretch, self.water
        )

    def _align_jointly(self) -> None:
        for _ in range(2):
            now, elevation = self.traces, self._elevation
            applied = now.source_static - elevation[0], now.receiver_static - elevation[1]
            self.statics = joint_statics(
                now, self.verdicts.primaries, applied, elevation, self.period
            )
            if not self.statics:
                return
            self.traces = self._delayed(now, self.statics.source, self.statics.receiver)
            self.verdicts = self._search()
            if np.std(self.statics.source + self.statics.receiver) < self.period / 8:
                break

    def _without_slow_multiples(self) -> None:
        """Measure again without them. The transform favours the velocity that guides it, and its
        leftovers are coherent, so it may confirm and sharpen the trend but not start another."""
        first, guide = self.verdicts, self.field(quiet=True)
        self.traces = subtract_slow_events(self.traces, guide.velocity, self.period)
        second = self._search()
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

"""What `analyze` does to shot records before it measures them, and how it chooses."""

from dataclasses import dataclass, fields, replace

import numpy as np

from imagewave.core._errors import InputError, warn
from imagewave.core._traces import Step, Traces
from imagewave.core._units import in_si
from imagewave.field._result import Medium
from imagewave.processing._anellipticity import check_eta
from imagewave.processing._band import bandpass, usual_period
from imagewave.processing._deconvolution import deconvolve, ringing
from imagewave.processing._editing import edit_traces
from imagewave.processing._gain import AGC_PERIODS, BURST, agc, suppress_bursts
from imagewave.processing._linear_noise import remove_linear_noise
from imagewave.processing._moveout import STRETCH
from imagewave.processing._mutes import Mute, first_breaks
from imagewave.processing._polarity import correct_polarity
from imagewave.processing._residual_statics import first_break_delays
from imagewave.processing._statics import (
    default_datum,
    delayed_less,
    elevation_statics,
    heights_above,
)
from imagewave.velocity.reflections._panels import sites
from imagewave.velocity.reflections._trend import Trend

# A change must make the reflections this much more coherent. The margin is a judgement.
_BETTER = 1.08
# The autocorrelation of a wavelet that rings stays above this part of its peak.
_RINGING = 0.2
# Data that the damping of bursts would change in under this part of their samples have none.
_NEGLIGIBLE = 0.002
# The speed of sound in air from −20 to 40 °C, with the error of its measure, in m/s.
_AIR = 300.0, 375.0
# The gathers that a trend is taken from, and from how many if it is not clear in those.
_SITES, _MORE_SITES = 16, 64
# Replacement velocities to try, as parts of that of the first reflection.
_REPLACEMENTS = (1.0, 0.3, 0.45, 0.6, 0.8, 1.3, 1.8)

Band = tuple[float, float] | None


@dataclass(frozen=True, kw_only=True)
class Conditioning:
    """The user's say in how `analyze` prepares shot records.

    For each step, None leaves it to the data, False switches it off and True on. A value sets it,
    in the units of the axes. The steps are listed in the order in which they run.

    Attributes
    ----------
    edit
        `edit_traces`.
    polarity
        `correct_polarity`.
    linear
        `remove_linear_noise`; velocities.
    mute
        `mute_first_breaks`; its velocity.
    bursts
        `suppress_bursts`; its threshold.
    elevation, datum
        `elevation_statics`; the replacement velocity, and the elevation of the datum.
    band
        `bandpass`; the low and the high corner.
    decon
        `deconvolve`; its gap.
    residual
        `residual_statics`; the largest static.
    multiples
        `suppress_multiples`.
    balance
        `balance_traces`, for the image if it has no AGC.
    agc
        `agc`; its window. Velocities are measured under a gain in any case.
    stretch
        The largest t/t₀ that is kept, in the analysis and the image.
    refine
        Measuring the reflections again after migration.
    eta
        `pick_eta`, for long offsets; a constant η.
    """

    edit: bool | None = None
    polarity: bool | None = None
    linear: bool | tuple[float, ...] | None = None
    mute: bool | float | None = None
    bursts: bool | float | None = None
    elevation: bool | float | None = None
    datum: float | None = None
    band: bool | tuple[float, float] | None = None
    decon: bool | float | None = None
    residual: bool | float | None = None
    multiples: bool | None = None
    balance: bool | None = None
    agc: bool | float | None = None
    stretch: float = STRETCH
    refine: bool | None = None
    eta: bool | float | None = None

    def __post_init__(self) -> None:
        for item in fields(self):
            value, kinds = getattr(self, item.name), str(item.type)
            if (
                value is None
                or item.name == "datum"
                or (isinstance(value, bool) and "bool" in kinds)
            ):
                continue
            numbers = np.atleast_1d(np.asarray(value, float))
            if "float" not in kinds:
                raise InputError(f"{item.name} is switched on or off, and takes no value")
            if item.name == "band" and not (numbers.size == 2 and 0 <= numbers[0] < numbers[1]):
                raise InputError("band takes two frequencies, the lower first, such as 10,60")
            if item.name != "band" and not (numbers > 0).all():
                raise InputError(f"{item.name} must be positive; to switch it off, say n or False")
            if "tuple" not in kinds and numbers.size != 1:
                raise InputError(f"{item.name} takes one number; got {numbers.size}")
            object.__setattr__(
                self, item.name, tuple(numbers.tolist()) if "tuple" in kinds else float(numbers[0])
            )
        check_eta(value_of(self.eta) or 0.0)
        if not 1 < self.stretch <= 10:
            raise InputError(f"stretch is a factor, over 1 and at most 10; got {self.stretch:g}")


def value_of(setting: object) -> float | None:
    """The number that a step was set to, if any."""
    return setting if isinstance(setting, float) else None


class Conditioner:
    """Runs the steps that need no velocity field, judging each by the coherence that it leaves.

    ``traces`` are not band-passed yet: ``band`` is only where their trend shows best, which is
    low in frequency as long as there are statics.
    """

    def __init__(self, traces: Traces, settings: Conditioning, medium: Medium) -> None:
        self.settings, self.medium = settings, medium
        self.traces: Traces
        self.trend: Trend
        self.band = settings.band if isinstance(settings.band, tuple) else None
        self._given = len(traces.steps)
        edited = traces if settings.edit is False else edit_traces(traces)
        # Trials are made on the few gathers that a trend is taken from.
        self._choose(edited, _SITES)
        self._slowest = medium.searched[0]
        if settings.polarity is not False:
            edited = self._upright(edited)
        # Onsets are clearest before anything is subtracted.
        mute = None if settings.mute is False else first_breaks(edited, value_of(settings.mute))
        if settings.mute and not mute:
            warn("no first breaks were found to mute; give their velocity as mute=")
        traces = self._without_linear_noise(edited)
        self.adopt(traces, self.band)
        if (
            self.trend.clear
            and self.trend.times.size > 2
            and self.trend.slowest > 4 * self._slowest
        ):
            self._slowest = self.trend.slowest / 2
            self.adopt(traces, self.band)
        if mute and not self._muted(mute) and not self.trend.clear:
            mute = None
        self.undamped = self.traces
        if settings.bursts is not False:
            damped = suppress_bursts(self.traces, value_of(settings.bursts) or BURST)
            if settings.bursts or damped.steps[-1].values["part_changed"] > _NEGLIGIBLE:
                self._offer(damped, settings.bursts, 1.0)
        self._to_datum(mute.velocity if mute else None)
        self.elevation = self.traces.source_static, self.traces.receiver_static
        if mute and settings.residual is not False:
            moved = (
                self.elevation[0]
                + self.elevation[1]
                - edited.source_static
                - edited.receiver_static
            )
            if delays := first_break_delays(edited, mute.onset + moved - moved.mean(), mute.period):
                self._offer(self.delayed(self.traces, *delays), False, _BETTER)
        if not self.trend.clear:
            self._choose(self.traces, _MORE_SITES)
            self.adopt(self.traces, self.band)
        if settings.band in (None, True):
            self._find_band()
        if settings.decon:
            self.adopt(deconvolve(self.traces, value_of(settings.decon)), self.band)
        elif settings.decon is None and self.trend and (ring := ringing(self.traces)) > _RINGING:
            # Echoes are coherent too, so where they are plain the evidence may fall.
            self._try(deconvolve(self.traces), self.band, 1.0 if ring < 2 * _RINGING else 0.5)

    def _without_linear_noise(self, traces: Traces) -> Traces:
        linear = self.settings.linear
        speeds = linear if isinstance(linear, tuple) else None
        return traces if linear is False else remove_linear_noise(traces, speeds)

    def _upright(self, traces: Traces) -> Traces:
        """Neighbours show a reversal, and the reflections must not be the worse for mending it."""
        if (turned := correct_polarity(traces)).steps == traces.steps:
            return traces
        found = turned.steps[-1].values
        kinds = " and ".join(f"{n} of the {name}" for name, n in found.items() if name != "traces")
        if not self.settings.polarity:
            before, after = (
                self.trend_of(self._without_linear_noise(one), self.band)
                for one in (traces, turned)
            )
            if before.clear and before.evidence > _BETTER * after.evidence:
                warn(
                    f"{kinds} seem to have reversed polarity, but the reflections are more "
                    "coherent as they are; polarity=y turns them over"
                )
                return traces
        warn(
            f"{kinds} have reversed polarity, so {found['traces']} traces are turned over; "
            "polarity=n keeps them"
        )
        return turned

    def _choose(self, traces: Traces, count: int) -> None:
        self._sites = count
        self._sample = np.unique(np.concatenate([np.zeros(1, int), *sites(traces, count)]))

    def gained(self, traces: Traces, period: float) -> Traces:
        """As velocities are measured: every offset and time with the same weight."""
        return agc(traces, value_of(self.settings.agc) or AGC_PERIODS * period)

    def trend_of(self, traces: Traces, band: Band) -> Trend:
        """Of the whole line's traces, or of just the sample."""
        some = traces[self._sample] if len(traces) > self._sample.size else traces
        some = bandpass(some, *band) if band else some
        period, fastest = usual_period(some), self.medium.searched[1]
        return Trend(
            self.gained(some, period),
            period,
            self._slowest,
            fastest,
            self.settings.stretch,
            self._sites,
        )

    def adopt(self, traces: Traces, band: Band) -> None:
        self.traces, self.band, self.trend = traces, band, self.trend_of(traces, band)

    def delayed(self, traces: Traces, source: np.ndarray, receiver: np.ndarray) -> Traces:
        """All rounds of residual statics count as one step, and keep to the user's limit."""
        have = [
            traces.source_static - self.elevation[0],
            traces.receiver_static - self.elevation[1],
        ]
        limit = value_of(self.settings.residual) or np.inf
        total = np.add(have, [source, receiver])
        # A shift or a tilt of the whole line would only move the reflectors.
        total -= total.mean(axis=1, keepdims=True)
        places = np.array([traces.source, traces.receiver])
        places -= places.mean(axis=1, keepdims=True)
        total -= places * np.vdot(places, total) / (np.vdot(places, places) or 1)
        total = total.clip(-limit, limit)
        moved = delayed_less(traces, total[0] - have[0], total[1] - have[1], "")
        step = Step(
            "residual statics", {"rms": float(np.std(total)), "largest": float(np.abs(total).max())}
        )
        steps = [*moved.steps]
        earlier = [k for k in range(self._given, len(steps)) if steps[k].name == step.name]
        k = earlier[0] if earlier else len(steps)
        return replace(moved, steps=(*steps[:k], step, *steps[k + 1 :]))

    def _try(self, traces: Traces, band: Band, margin: float = _BETTER) -> bool:
        trend = self.trend_of(traces, band)
        better = bool(trend) and trend.clear and trend.evidence > margin * self.trend.evidence
        if better:
            self.traces, self.band, self.trend = traces, band, trend
        return better

    def _muted(self, mute: Mute) -> bool:
        """An air blast or ground roll may be the first thing that is seen, ahead of reflections."""
        traces = mute.applied(self.traces)
        trend = self.trend_of(traces, self.band)
        in_air = _AIR[0] < mute.velocity * (in_si(traces.velocity_unit) or 0) < _AIR[1]
        harmless = _BETTER * trend.evidence > self.trend.evidence and (trend.clear or not in_air)
        if taken := bool(self.settings.mute or harmless):
            self.traces, self.trend = traces, trend
        return taken

    def _offer(self, traces: Traces, wanted: object, margin: float) -> None:
        """Take a step that has reasons of its own, unless it is seen to harm the reflections."""
        if wanted or not self.trend.clear:
            self.adopt(traces, self.band)
        else:
            self._try(traces, self.band, margin)

    def _to_datum(self, refracted: float | None) -> None:
        settings, traces, level = self.settings, self.traces, default_datum(self.traces)
        datum = level if settings.datum is None else settings.datum
        source, receiver, uphole = heights_above(traces, level)
        heights, asked = source + receiver, settings.elevation or datum != level
        if settings.elevation is False or not (heights.any() or uphole.any() or datum != level):
            return
        if speed := value_of(settings.elevation):
            self.adopt(elevation_statics(traces, speed, datum=datum), self.band)
            return
        usual = self.trend.top if self.trend else self.medium.usual
        usual = usual if self.trend.clear else refracted or usual
        speeds = [part * usual for part in _REPLACEMENTS]
        if np.std(heights) / min(speeds) < self.trend.period / 10:
            speeds = speeds[:1]
        # Under the weathered layer the rock is no slower than within it.
        floor = np.median(traces.source_depth) / np.median(uphole) if np.median(uphole) else 0.0
        longest = traces.time.n * traces.time.d / 2
        speeds = [v for v in speeds if v >= min(floor, usual) and abs(heights).max() / v < longest]
        if not speeds:
            warn("the elevations in the headers are too far apart to be believed, and are not used")
            return
        some, k = traces[self._sample], self._sample
        trials = (delayed_less(some, 0, heights[k] / v + uphole[k], "") for v in speeds)
        trends = [self.trend_of(trial, self.band) for trial in trials]
        evidence = [one.evidence if one.clear or one is trends[0] else 0 for one in trends]
        best = int(np.argmax(evidence)) if max(evidence) > _BETTER * evidence[0] else 0
        if not asked and self.trend.clear and self.trend.evidence > _BETTER**2 * evidence[best]:
            warn(
                "statics from the elevations in the headers make the reflections less coherent, so "
                "they seem to be applied already, and are left out; elevation=y applies them"
            )
            return
        # Until the relief is taken out, it bends the moveout that the first speed comes from.
        speed = trends[0].top if not best and trends[0].clear else speeds[best]
        self.adopt(elevation_statics(traces, speed, datum=datum), self.band)

    def _find_band(self) -> None:
        """From a wide band around the dominant frequency, move a corner in while that helps."""
        nyquist, period = 0.5 / self.traces.time.d, self.trend.period
        low, high = 0.2 / period, min(3.5 / period, nyquist)
        for turn in range(3):
            raised, lowered = (
                max(0.8 / self.trend.period, 1.6 * low),
                min(1.0 / self.trend.period, high / 1.6),
            )
            # Noise that rules the spectrum may have hidden a signal far above it.
            top = min(max(high, 5 * raised), nyquist)
            if raised < top / 2 and self._try(self.traces, (raised, top)):
                low, high = raised, top
            elif lowered > 2 * low and self._try(self.traces, (low, lowered), _BETTER**3):
                high = lowered
            elif self.trend.clear or turn or raised > nyquist / 4:
                break
            else:
                low, high = 2 * raised, nyquist

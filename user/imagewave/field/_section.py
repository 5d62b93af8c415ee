"""Velocity from the diffractions of a zero- or common-offset line."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from imagewave.core._errors import warn
from imagewave.core._grid import Axis, Grid
from imagewave.field._foci import Diffraction, Search, resampled
from imagewave.field._hyperbolas import Curve
from imagewave.field._result import BLIND, Analysis, Medium
from imagewave.operators.continuation._section import continue_section
from imagewave.processing._sections import (
    air_time,
    dewow,
    find_direct_wave,
    from_time_zero,
    gain,
    remove_direct_wave,
    signal_period,
)
from imagewave.processing._velocity_field import velocity_field
from imagewave.velocity._kriging import Kriging
from imagewave.velocity._slicing import slice_scan

# The score of the best curve in noise. The curves must pass it, together, by as much again.
_CHANCE = 2.6
_FAINT_ERROR = 0.03
_LAYERED = 0.3
_MOST_PICKS = 200
_SCAN_VELOCITIES = 25
_LARGEST_SCAN = 2.5e8
# Even dry snow is slower than this part of the speed of light.
_AIRBORNE = 0.85


@dataclass(frozen=True)
class Estimate:
    """The velocity that the diffractors give, with relative errors, on coarse axes."""

    typical: float
    error: float
    velocity: Grid
    errors: np.ndarray


class Line:
    """A common-offset line on ascending axes, prepared and searched for diffractors."""

    def __init__(self, section: Grid, offset: float, time_zero: str, medium: Medium) -> None:
        self._offset, self._medium = offset, medium
        self.shift = 0.0
        shown = section
        if medium.air:
            shown = section = dewow(section)
            if wave := find_direct_wave(section):
                shown = remove_direct_wave(section, until=wave.end)
                found = 0 if wave.peak is None else wave.peak - air_time(offset, *section.axes)
                near = abs(found) < 2.5 * signal_period(section)
                self.shift = found if not time_zero or (time_zero == "file" and near) else 0.0
            shown = gain(shown)
        self._search = Search(
            gain(remove_direct_wave(self._timed(section))), offset, *medium.searched
        )
        self._drift = 0.0
        curves = self._check_time_zero(self._search.fit())
        self.data = self._timed(shown)
        self.diffractors = self._classify(curves)
        self.estimate = self._estimate(curves)
        if not self.estimate:
            self.diffractors = [
                replace(one, kind=one.kind.replace("ground", "unconfirmed"))
                for one in self.diffractors
            ]

    def _timed(self, section: Grid) -> Grid:
        time, midpoint = section.axes
        return from_time_zero(
            replace(section, axes=[replace(time, o=time.o - self.shift), midpoint])
        )

    def _check_time_zero(self, curves: list[Curve]) -> list[Curve]:
        """Hold the time zero of the direct wave against the shapes of the diffractions."""
        step = self._search.section.axes[0].d
        widest = max(self._search.period, abs(self.shift)) / step
        usable = [curve for curve in curves if curve.delay_error < widest]
        if not (self.shift and usable):
            return curves
        delays, errors = step * np.array([(c.delay, c.delay_error) for c in usable]).T
        delay = float(np.average(delays, weights=errors**-2))
        scatter = np.sum(((delays - delay) / errors) ** 2) / max(1, len(usable) - 1)
        error = math.sqrt(max(1, scatter) / np.sum(errors**-2))
        if delay**2 - (delay + self.shift) ** 2 > (2 * error) ** 2:
            curves, self.shift = self._search.fit(-self.shift), 0.0
        elif abs(delay) > 3 * error:
            self._drift = min(abs(delay), 0.5 * self._search.period) / step
        return curves

    def _classify(self, curves: list[Curve]) -> list[Diffraction]:
        found = [self._search.describe(curve) for curve in curves]
        medium, period = self._medium, self._search.period
        (low, high), unit = medium.allowed, medium.unit

        def echoes(one: Diffraction, above: Diffraction) -> bool:
            # An echo keeps the bend of its source, and so seems slower by a part of its delay.
            lag, slower = one.time - above.time, 1 - one.velocity / above.velocity
            beneath = abs(one.x - above.x) < above.velocity * period and lag < 8 * period
            return beneath and 0.1 * lag < slower * one.time < lag and one.score < 2 * above.score

        def kind(one: Diffraction, curve: Curve) -> str:
            if (
                medium.air
                and one.velocity + min(one.uncertainty, 0.05 * medium.air) > _AIRBORNE * medium.air
            ):
                return "air" if one.velocity < 1.25 * medium.air else "outside"
            if any(echoes(one, above) for above in found):
                return "echo"
            # Radar targets ring, but in seismic data such a stack is the crest of a fold.
            if not medium.air and (
                curve.layering > _LAYERED or any(echoes(below, one) for below in found)
            ):
                return "fold"
            return "ground" if low <= one.velocity <= high else "outside"

        found = [replace(one, kind=kind(one, c)) for one, c in zip(found, curves, strict=True)]
        if count := sum(one.kind == "air" for one in found):
            warn(
                f"{count} of the diffractions came through the air, at about {medium.air:.2g} "
                f"{unit}; they are kept out of the ground velocity"
            )
        edge = [
            one.velocity
            for one in found
            if one.kind in ("ground", "outside") and not 1.02 * low < one.velocity < 0.98 * high
        ]
        if edge:
            warn(
                f"{len(edge)} of the picks, near {np.median(edge):.3g} {unit}, lie at or beyond "
                f"the edge of the scan ({low:.3g} to {high:.3g}); if they are real, widen vmin= "
                "and vmax="
            )
        return found

    @property
    def _ground_range(self) -> tuple[float, float]:
        (low, high), air = self._medium.allowed, self._medium.air
        return low, min(high, _AIRBORNE * air) if air and low < 0.7 * air else high

    @cached_property
    def _sharpest(self) -> Grid | None:
        return self._search.sharpest(*self._ground_range)

    def _agrees(self, one: Diffraction) -> bool:
        guide = self._sharpest
        return bool(
            guide
            and abs(np.interp(one.time, guide.axes[0].values, guide.data) / one.velocity - 1) < 0.08
        )

    def _estimate(self, curves: list[Curve]) -> Estimate | None:
        ground = [k for k, one in enumerate(self.diffractors) if one.kind == "ground"]
        used = sorted(ground, key=lambda k: -curves[k].score)[:_MOST_PICKS]
        shared = 0.0
        # A curve that barely passes may be chance, unless the whole line is sharpest there too.
        if used and sum(curves[k].score - _CHANCE for k in used) < _CHANCE:
            used, shared = [k for k in used if self._agrees(self.diffractors[k])], _FAINT_ERROR
        if not used:
            warn(
                f"too few diffractions to give a velocity: {len(ground) or 'none'} in the ground "
                f"with both flanks {'barely ' * bool(ground)}above the noise; layers and noise "
                "alone look alike at every velocity"
            )
            return None
        time, midpoint = self.data.axes
        picks = [self.diffractors[k] for k in used]
        t, x, v, reach = np.array([(p.time, p.x, p.velocity, p.reach) for p in picks]).T
        size = np.array([time.last, min(midpoint.n * midpoint.d, 10 * np.median(v) * time.last)])
        errors, scores = np.array([(curves[k].error, curves[k].score) for k in used]).T
        strays = np.where(scores < 5, 0.3, 0.01)
        model = Kriging(np.stack([t, x], axis=1) / size, np.log(v), errors, strays)
        for k in np.delete(used, model.kept):
            self.diffractors[k] = replace(self.diffractors[k], kind="outlier")
        t, x, v, reach = t[model.kept], x[model.kept], v[model.kept], reach[model.kept]
        # An error of time zero moves all the picks together, so no number of them lessens it.
        shared = math.hypot(shared, self._drift * np.median([curves[k].leverage for k in used]))
        level, error = model.mean()
        error = math.hypot(error, shared)
        if error > BLIND / 2 or (t.size == 2 and v.max() > 1.5 * v.min()):
            warn(
                f"the diffractions disagree too much to give a velocity: {v.min():.3g} to "
                f"{v.max():.3g} {self._medium.unit}"
            )
            return None
        if t.size < 3:
            warn(
                f"the velocity rests on only {t.size} diffraction{'s' * (t.size > 1)}; a wide or "
                "oblique target seems faster than the ground"
            )
        axes = (
            _coarse(time, 40),
            _coarse(midpoint, int(30 * max(1, midpoint.n * midpoint.d / size[1]))),
        )
        times, places = np.meshgrid(axes[0].values, axes[1].values)
        # The trend is followed only a little beyond the picks.
        held = times.clip(0.5 * t.min(), 1.3 * t.max())
        field, errors = (
            a.reshape(times.shape)
            for a in model.at(np.stack([held.ravel(), places.ravel()], axis=1) / size)
        )
        wide = np.maximum(reach, v * t / 2)
        beside = np.maximum(abs(places[..., None] - x) / (1.5 * wide) - 1, 0)
        below = np.maximum(times[..., None] / t - 1.5, 0)
        remote = 1 - np.exp(-(beside**2 + below**2).min(axis=-1))
        errors = np.sqrt(errors**2 + shared**2 + (0.5 * BLIND * remote) ** 2)
        velocity = Grid(np.exp(field).clip(*self._medium.allowed), axes)
        return Estimate(math.exp(level), error, velocity, errors)

    def analysis(self) -> Analysis:
        """The velocity everywhere, and the images."""
        medium, estimate, period = self._medium, self.estimate, self._search.period
        time, midpoint = self.data.axes
        low, high = self._ground_range
        if estimate:
            usual, guide = estimate.typical, estimate.velocity
            low, high = max(low, 0.65 * guide.data.min()), min(high, 1.45 * guide.data.max())
        elif sharpest := self._sharpest:
            usual, guide = float(np.median(sharpest.data)), sharpest
            warn(
                f"the image is made where the line is sharpest, near {usual:.3g} {medium.unit}, "
                "which is a guess and no measurement"
            )
        else:
            usual, guide = medium.usual, Grid(np.full(2, medium.usual), [_coarse(time, 2)])
            warn(
                f"the image is made at {usual:.3g} {medium.unit}, a usual value for such data and "
                "no measurement"
            )
        velocities = Axis(_SCAN_VELOCITIES, low, (high - low) / (_SCAN_VELOCITIES - 1))
        field = Grid(velocity_field(guide, time, midpoint), self.data.axes, "Velocity", medium.unit)
        errors = BLIND * field.data
        if estimate:
            # Without units, small errors are not taken for impossible velocities.
            spread = guide.with_data(estimate.errors * guide.data)
            errors = velocity_field(spread, replace(time, unit=""), midpoint)
        uncertainty = replace(field, data=errors, label="Uncertainty")
        start = usual if self._offset else 0.0
        section = _migrated(self.data, usual, self._offset) if start else self.data
        view = resampled(gain(section), period, max(low * period, midpoint.n * midpoint.d / 250))
        return Analysis(
            estimate.typical if estimate else None,
            estimate.typical * estimate.error if estimate else None,
            field,
            uncertainty,
            self.data,
            self._image(section, start, field),
            continue_section(view, start, velocities),
            tuple(self.diffractors),
            time_zero=self.shift,
            offset=self._offset,
        )

    def _image(self, section: Grid, start: float, field: Grid) -> Grid:
        low, high = float(field.data.min()), float(field.data.max())
        count = 2 + math.ceil(math.log(high / low) / 0.02)
        if count * section.data.size > _LARGEST_SCAN:
            return _migrated(self.data, field, self._offset)
        velocities = Axis(count, 0.999 * low, (1.001 * high - 0.999 * low) / (count - 1))
        return slice_scan(continue_section(section, start, velocities), field)


def _migrated(section: Grid, velocity: float | Grid, offset: float) -> Grid:
    from imagewave.operators.migration._kirchhoff_time import migrate

    time, midpoint = section.axes
    gathers = Grid(section.data[:, None], [time, Axis(1, offset / 2), midpoint])
    reach = time.last * float(np.max(velocity)) / 2
    return section.with_data(migrate(gathers, velocity, aperture=reach).data[:, 0])


def _coarse(axis: Axis, count: int) -> Axis:
    count = max(2, min(axis.n, count))
    return Axis(count, axis.o, (axis.last - axis.o) / (count - 1))

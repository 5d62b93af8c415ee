"""Velocity from the diffractions of a zero- or common-offset line."""

import math
from dataclasses import dataclass, replace

import numpy as np

from imagewave.core._errors import recorded_warnings, warn
from imagewave.core._grid import Axis, Grid, nearest_cells
from imagewave.field._foci import AIRBORNE, Foci
from imagewave.field._preparation import prepare, resampled
from imagewave.field._result import BLIND, Analysis, Medium
from imagewave.field._section_image import migrated, section_images
from imagewave.field._sharpest import sharpest
from imagewave.field._steering import UNSTEERED, Steering
from imagewave.field._targets import Target
from imagewave.formats._recording import Survey
from imagewave.operators.continuation._section import continue_section
from imagewave.processing._sections import gain
from imagewave.processing._velocity_field import held_beyond, velocity_field
from imagewave.velocity._kriging import Kriging

_SCAN_VELOCITIES = 25
# The report's scan spans these parts of the least and the greatest velocity.
_SCAN = 0.65, 1.45
# A line that crosses a pipe 10° off square makes the ground seem 1.5% faster, which no fit can
# show. Radar targets share that error, and each has it too.
_OBLIQUE = 0.015
# Judgements. Taking the reflections away distorts the diffractions by about the first number,
# so it must bring the second times as many.
_SEPARATED, _MORE = 0.02, 1.5
# No pick is sure beyond this density of being false, since its model may be wrong.
_LEAST_STRAY = 0.01
# A velocity with this error, whose 90% interval is ±18%, is none.
_VAGUEST = 0.11
# Nor do two picks give one if they differ by this factor. This near a limit, a pick is at it.
_DISAGREE, _AT_EDGE = 1.5, 0.02
# The trend with time is followed to this many times the last pick's time. A pick tells of the
# ground within this many depths of its rays.
_TREND, _NEARBY = 1.3, 0.25


@dataclass(frozen=True)
class Estimate:
    """The velocity that the diffractors give, with relative errors, on coarse axes."""

    typical: float
    error: float
    velocity: Grid
    errors: np.ndarray
    targets: tuple[Target, ...]
    numbers: tuple[int, ...]  # of the targets, among the curves that were solved for


class Line:
    """A common-offset line on ascending axes, prepared and searched for diffractors."""

    def __init__(
        self, section: Grid, survey: Survey, medium: Medium, steering: Steering = UNSTEERED
    ) -> None:
        self._medium, self._steering = medium, steering
        for direct in (True, False):
            with recorded_warnings(again=False) as doubts:
                self.line = prepare(section, survey, medium, direct=direct)
            self.foci = Foci(self.line, medium, steering)
            # The shapes of the diffractions may show that the first event is no direct wave.
            if not (self.line.shift and self.foci.solution and self.foci.solution.timing):
                break
        for doubt in doubts:
            warn(doubt)
        distortion = 0.0
        # Seismic reflections outshine most diffractions, even where a few are found among them.
        if not (self.foci.used and medium.air):
            bare = Foci(self.line, medium, steering, self.foci)
            if len(bare.used) > _MORE * len(self.foci.used):
                self.foci, distortion = bare, _SEPARATED
        self._warn_of_others()
        self.estimate = self._estimate(distortion)
        if not self.estimate:
            self.foci.mark(self.foci.used, "unconfirmed")

    def _warn_of_others(self) -> None:
        found, medium = self.foci.diffractors, self._medium
        (low, high), unit = medium.allowed, medium.unit
        if count := sum(one.kind == "air" for one in found):
            warn(
                f"{count} of the diffractions came through the air, at about {medium.air:.2g} "
                f"{unit}; they are kept out of the ground velocity"
            )
        if self.foci.unseen:
            warn(
                f"the data show no curve near {self.foci.unseen} of the guide's targets; "
                "velocity= takes the same table as it is"
            )
        edge = [
            one.velocity
            for one in found
            if one.kind in ("ground", "outside")
            and not (1 + _AT_EDGE) * low < one.velocity < (1 - _AT_EDGE) * high
        ]
        if edge:
            warn(
                f"{len(edge)} of the picks, near {np.median(edge):.3g} {unit}, lie at or beyond "
                f"the edge of the scan ({low:.3g} to {high:.3g}); if they are real, widen vmin= "
                "and vmax="
            )

    def _estimate(self, distortion: float) -> Estimate | None:
        foci, medium = self.foci, self._medium
        if foci.solution is None:
            warn(
                f"too few diffractions to give a velocity: of {len(foci.found)} curves, none in "
                "the ground is more than noise, clutter or a bed's crest would make"
            )
            return None
        time, midpoint = self.line.shown.axes
        picks = [foci.diffractors[k] for k in foci.used]
        t, x, v, reach = np.array([(p.time, p.x, p.velocity, p.reach) for p in picks]).T
        size = np.array([time.last, min(midpoint.n * midpoint.d, 10 * np.median(v) * time.last)])
        oblique = _OBLIQUE if medium.air else 0.0
        covariance = foci.solution.covariance + oblique**2 * np.eye(t.size)
        covariance += oblique**2 + distortion**2 + self._slope_error() ** 2
        places = np.stack([t, x], axis=1) / size
        model = Kriging(places, np.log(v), covariance, foci.strays + _LEAST_STRAY)
        foci.mark(np.delete(foci.used, model.kept), "outlier")
        t, x, v, reach = t[model.kept], x[model.kept], v[model.kept], reach[model.kept]
        level, error = model.mean()
        if error > _VAGUEST or (t.size == 2 and v.max() > _DISAGREE * v.min()):
            warn(
                f"the diffractions are too vague, or disagree too much, to give a velocity: "
                f"{v.min():.3g} to {v.max():.3g} {medium.unit}"
            )
            return None
        if t.size < 3:
            warn(
                f"the velocity rests on only {t.size} diffraction{'s' * (t.size > 1)}; a wide or "
                "oblique target seems faster than the ground"
            )
        logs, doubts = model.at(places[model.kept])
        targets = map(foci.target, model.kept.tolist(), np.exp(logs), doubts)
        numbers, placed = zip(
            *sorted(zip(model.kept.tolist(), targets, strict=True), key=lambda pair: pair[1].x),
            strict=True,
        )
        columns = int(30 * max(1, midpoint.n * midpoint.d / size[1]))
        axes = _coarse(time, 40), _coarse(midpoint, columns)
        times, along = np.meshgrid(axes[0].values, axes[1].values)
        held = times.clip(t.min() / 2, _TREND * t.max())
        field, errors = (
            a.reshape(times.shape)
            for a in model.at(np.stack([held.ravel(), along.ravel()], axis=1) / size)
        )
        # The distance from the triangle of each pick's rays, in its depths.
        deeper = times[..., None] / t
        beside = abs(along[..., None] - x) - reach * np.maximum(1 - deeper, 0) - axes[1].d / 2
        remote = 1 - np.exp(-(np.maximum(beside / (v * t / 2) - _NEARBY, 0) ** 2))
        # The ground beneath a pick is unknown, and enters an rms velocity by its part of the time.
        unseen = np.hypot(remote / 2, 1 - 1 / np.maximum(deeper, 1)).min(axis=-1).clip(max=1 / 2)
        velocity = Grid(np.exp(field).clip(*medium.allowed), axes)
        errors = np.hypot(errors, BLIND * unseen)
        return Estimate(math.exp(level), error, velocity, errors, placed, numbers)

    def _slope_error(self) -> float:
        """Positions are taken as horizontal, but a wheel measures along the slope."""
        if self.line.ground is None:
            return 0.0
        return float(np.mean(np.gradient(self.line.ground, self.line.shown.axes[1].d) ** 2) / 2)

    def analysis(self) -> Analysis:
        """The velocity everywhere, and the images."""
        medium, estimate, period, line = self._medium, self.estimate, self.foci.period, self.line
        time, midpoint = line.shown.axes
        low, high = medium.allowed
        if medium.air and low < AIRBORNE * medium.air / 2:
            high = min(high, AIRBORNE * medium.air)
        if estimate:
            usual, guide = estimate.typical, estimate.velocity
            low, high = (
                max(low, _SCAN[0] * guide.data.min()),
                min(high, _SCAN[1] * guide.data.max()),
            )
        elif self._steering.velocity is not None or self._steering.fairway:
            fairway = self._steering.fairway
            guide = fairway.field if fairway else Grid(np.full(2, medium.usual), [_coarse(time, 2)])
            usual = float(np.median(guide.data))
            if self._steering.velocity is None:
                warn("the image is made at the guide's velocity, which is no measurement")
        elif guess := sharpest(self.foci.section, period, low, high):
            usual, guide = float(np.median(guess.data)), guess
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
        with held_beyond():
            field = Grid(
                velocity_field(guide, time, midpoint), line.shown.axes, "Velocity", medium.unit
            )
        errors = BLIND * field.data
        if estimate:
            # Without units, small errors are not taken for impossible velocities.
            spread = guide.with_data(estimate.errors * guide.data)
            errors = velocity_field(spread, replace(time, unit=""), midpoint)
        sigma, targets = (
            replace(field, data=errors, label="Uncertainty"),
            estimate.targets if estimate else (),
        )
        cells = self._cells(estimate) if estimate else None
        if imposed := self._steering.imposed(field, sigma, cells):
            field, sigma, usual = imposed.velocity, imposed.uncertainty, imposed.typical
            low = min(low, _SCAN[0] * field.data.min())
            high = max(high, _SCAN[1] * field.data.max())
            if estimate:
                speeds = field.data[cells].tolist()
                doubts = (sigma.data / field.data)[cells].tolist()
                targets = tuple(map(self.foci.target, estimate.numbers, speeds, doubts))
        velocities = Axis(_SCAN_VELOCITIES, low, (high - low) / (_SCAN_VELOCITIES - 1))
        start = usual if line.offset else 0.0
        section = migrated(line.shown, usual, line.offset) if start else line.shown
        view = resampled(gain(section), period, max(low * period, midpoint.n * midpoint.d / 250))
        image, depth_image = section_images(line, section, start, field)
        listed = self.foci.listed
        result = Analysis(
            estimate.typical if estimate else None,
            estimate.typical * estimate.error if estimate else None,
            field,
            sigma,
            line.shown,
            image,
            continue_section(view, start, velocities),
            tuple(self.foci.diffractors[k] for k in listed),
            depth_image=depth_image if estimate or imposed else None,
            time_zero=line.shift,
            offset=line.offset,
            targets=targets,
            _timing=self.foci.timing if estimate else 0.0,
            _ground=line.ground,
            _kept=line.kept,
            _curves=tuple(map(self.foci.curve, listed)),
        )
        return imposed.headline(result) if imposed else result

    def _cells(self, estimate: Estimate) -> tuple[np.ndarray, ...]:
        """The indices (x, t) of the targets."""
        picks = [self.foci.diffractors[self.foci.used[n]] for n in estimate.numbers]
        return nearest_cells(np.array([(one.time, one.x) for one in picks]), self.line.shown.axes)


def _coarse(axis: Axis, count: int) -> Axis:
    count = max(2, min(axis.n, count))
    return Axis(count, axis.o, (axis.last - axis.o) / (count - 1))

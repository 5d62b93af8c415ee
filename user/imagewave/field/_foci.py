"""The diffractions of a prepared line: which are believed, and what each says of the ground."""

import math
from dataclasses import replace

import numpy as np

from imagewave.field._preparation import Prepared, resampled
from imagewave.field._result import Medium
from imagewave.field._steering import Steering
from imagewave.field._targets import Diffraction, Target
from imagewave.processing._sections import signal_period
from imagewave.processing._slopes import separate_diffractions
from imagewave.velocity.diffractions._chance import Curves, believed
from imagewave.velocity.diffractions._curves import PERIOD, Geometry, Point
from imagewave.velocity.diffractions._delays import Solution, Timing, solve
from imagewave.velocity.diffractions._fit import fresnel
from imagewave.velocity.diffractions._search import Guess
from imagewave.velocity.diffractions._survey import Found, Section

_MOST_PICKS = 200
# Noise gives one line in three a curve of this score; below it, those set aside go unlisted.
_NOTABLE = 5.0
# Even dry snow is slower than the first part of the speed of light. A wave through the air may seem
# faster than the second, from a tree beside the line; and is known to about the third.
AIRBORNE, _FASTEST, _AIR_ERROR = 0.85, 1.25, 0.05
# An echo comes within so many periods, and seems slower by at least this part of its delay.
_ECHO_PERIODS, _ECHO_SLOWING = 12, 0.1
# A curve is fitted again if its delay is over this part of its time, where the linear rule fails.
_LINEAR = 0.05
# Until its radius is solved for, a curve may seem this much faster than a guide, in ln v.
_WIDE = 0.06


class Foci:
    """The curves of a line, in the units of its axes. Those that are ``used`` have a ``solution``.

    ``after`` a first search, the reflections are taken away first. That distorts the
    diffractions and hides the beds, so only wide curves count, against the decoys of both.
    """

    def __init__(
        self, line: Prepared, medium: Medium, steering: Steering, after: "Foci | None" = None
    ) -> None:
        self._steering = steering
        self.period, self._line, self._medium = signal_period(line.searched), line, medium
        self.section = resampled(line.searched, self.period, medium.searched[0] * self.period)
        self._time, self._midpoint = time, midpoint = self.section.axes
        self._speed = midpoint.d / time.d
        whole = self.section.data / (abs(self.section.data).max() or 1)
        ground = np.zeros(midpoint.n)
        if line.ground is not None:
            ground = np.interp(midpoint.values, line.searched.axes[1].values, line.ground)
        self._geometry = Geometry(line.offset / 2 / midpoint.d, ground / midpoint.d)
        marks = self._marks()
        self._search = Section(
            separate_diffractions(self.section.with_data(whole)).data if after else whole,
            time.o / time.d,
            self._geometry,
            (medium.searched[0] / self._speed, medium.searched[1] / self._speed),
            usual=medium.usual / self._speed if medium.air else math.inf,
            air=medium.air and medium.air / self._speed,
            half_error=line.offset_error / 2 / midpoint.d,
            rise=line.rise and line.rise / time.d,
            whole=whole,
            seeds=[self._seed(point) for point, use in marks if use],
        )
        self.found = self._search.found
        self.diffractors = [self._described(one) for one in self.found]
        # The curves that the guide accepts, each with the 2R/v that it says; and those it rejects.
        matches = [(self._matching(point), point, use) for point, use in marks]
        self._accepted = {k: -point.delay for k, point, use in matches if use and k is not None}
        self._rejected = {k for k, _, use in matches if not use}
        self._decoys: list[tuple[float, float]] = after._decoys if after else []
        self.used, self.strays = self._choose(wide_only=bool(after))
        self.solution = self._solve() if self.used else None

    def _marks(self) -> list[tuple[Point, bool]]:
        """The targets of the guide, and whether each is accepted."""
        guide, marks = self._steering.guide, []
        if guide is None:
            return []
        for k in np.flatnonzero(np.isfinite(guide.use)):
            x, v = float(self._midpoint.index(guide.x[k])), guide.velocity[k]
            width = 2 * guide.radius[k] / v / self._time.d
            if 0 <= x <= self._midpoint.n - 1:
                time, level = max(guide.time[k] / self._time.d, 1), float(self._geometry.height(x))
                point = Point(x, time + width, math.log(v / self._speed), -width, level)
                marks.append((point, bool(guide.use[k])))
        return marks

    def _seed(self, point: Point) -> Guess:
        reach = fresnel(point, self._geometry.half, 1.0)
        return Guess(point, (reach, reach))

    def _matching(self, point: Point) -> int | None:
        """The curve with the nearest apex, within a period and half a Fresnel zone."""
        apex = self._geometry.curve(point, np.array([point.x])).times[0]
        zone = fresnel(point, self._geometry.half) / 2
        distances = [
            math.hypot((one.fit.point.x - point.x) / zone, (one.fit.apex - apex) / PERIOD)
            for one in self.found
        ]
        return int(np.argmin(distances)) if min(distances, default=1) < 1 else None

    @property
    def unseen(self) -> int:
        """How many of the targets that the guide accepts have no curve that is used."""
        guide = self._steering.guide
        return int(np.sum(guide.use == 1)) - len(self._accepted.keys() & self.used) if guide else 0

    def _described(self, one: Found) -> Diffraction:
        point, rows = one.fit.point, one.fit.rows
        velocity = math.exp(point.log) * self._speed
        depth = self._depth(one, math.exp(point.log), 0.0) * self._midpoint.d
        return Diffraction(
            float(self._midpoint.o + point.x * self._midpoint.d),
            2 * depth / velocity,
            depth,
            velocity,
            velocity * one.shape.error,
            float(rows[-1] - rows[0]) / 2 * self._midpoint.d,
            one.score,
            one.fault or "ground",
        )

    def _depth(self, one: Found, speed: float, delay: float) -> float:
        """Of the centre below the ground, in traces."""
        slant = speed * max(one.fit.apex - delay, 1) / 2
        return math.sqrt(max(slant**2 - self._geometry.half**2, (slant / 10) ** 2))

    def mark(self, numbers: list[int] | np.ndarray, kind: str) -> None:
        for k in numbers:
            self.diffractors[k] = replace(self.diffractors[k], kind=kind)

    def _choose(self, *, wide_only: bool) -> tuple[list[int], np.ndarray]:
        """The curves that give the velocity, by number, and the density of their being false."""
        found, kinds = self.found, [self._kind(k) for k in range(len(self.found))]
        folds = [(f.score, f.ray) for f, kind in zip(found, kinds, strict=True) if kind == "fold"]
        self._decoys = self._decoys + self._search.smiles + folds
        decoys = Curves(*np.reshape(self._decoys, (-1, 2)).T)
        for k, kind in enumerate(kinds):
            self.mark([k], "unconfirmed" if kind in ("ground", "air", "outside") else kind)
        best = sorted(range(len(found)), key=lambda k: -found[k].score)
        used, strays = [], np.zeros(0)
        for kind in ("ground", "air", "outside"):
            numbers = [
                k
                for k in best
                if kinds[k] == kind and (found[k].wide >= wide_only or k in self._accepted)
            ]
            if not (some := [found[k] for k in numbers[:_MOST_PICKS]]):
                continue
            rows = [
                (f.score, f.ray, f.fades, f.wide, f.steep, f.shape.log, f.shape.error) for f in some
            ]
            scores, rays, *rest = np.transpose(rows)
            sure, density = believed(Curves(scores, rays), decoys, *rest)
            accepted = np.isin(numbers[:_MOST_PICKS], list(self._accepted))
            sure, density = sure | accepted, density * ~accepted
            self.mark(np.compress(sure, numbers), kind)
            if kind == "ground":
                used, strays = np.compress(sure, numbers).tolist(), density[sure]
        return used, strays

    def _kind(self, k: int) -> str:
        """What a curve is, if it is more than chance."""
        one, air, (low, high) = self.diffractors[k], self._medium.air, self._medium.allowed
        fairway, error = self._steering.fairway, math.hypot(one.uncertainty / one.velocity, _WIDE)
        near = not fairway or fairway.favour(one.time, one.x, one.velocity, error) > 0
        if k in self._rejected:
            return "rejected"
        if k in self._accepted and near:
            return "ground"
        pairs = zip(self.diffractors, self.found, strict=True)
        if any(self._echoes(one, above) for above, its in pairs if not its.fault):
            return "echo"
        if self.found[k].fault:
            return self.found[k].fault
        if air and one.velocity + min(one.uncertainty, _AIR_ERROR * air) > AIRBORNE * air:
            # A wave through the air has long flanks, so a short curve this flat is a bed's.
            return "air" if self.found[k].wide and one.velocity < _FASTEST * air else "fold"
        if not near:
            return "unguided"
        return "ground" if low <= one.velocity <= high else "outside"

    def _echoes(self, one: Diffraction, above: Diffraction) -> bool:
        """An echo keeps the bend of its source, and so seems slower by a part of its delay."""
        lag, slower = one.time - above.time, 1 - one.velocity / above.velocity
        beneath = abs(one.x - above.x) < above.velocity * self.period
        slowed = _ECHO_SLOWING * lag < slower * one.time < lag < _ECHO_PERIODS * self.period
        return beneath and slowed and one.score < 2 * above.score

    def _solve(self) -> Solution:
        step, radar = self._time.d, bool(self._medium.air)
        timings = [
            Timing(t.delay / step, t.error / step, t.probability) for t in self._line.timings
        ]
        shapes = [self.found[k].shape for k in self.used]
        likely = np.array([self._accepted.get(k, 0.0) for k in self.used])
        solution = solve(shapes, timings, radii=radar, likely=likely)
        for _ in range(2):
            for n, (k, delay) in enumerate(zip(self.used, solution.delays, strict=True)):
                if abs(delay - shapes[n].assumed) > _LINEAR * shapes[n].time:
                    shapes[n] = self._search.reshaped(k, delay)
            solution = solve(shapes, timings, radii=radar, likely=likely)
        for n, k in enumerate(self.used):
            speed = math.exp(solution.logs[n])
            depth = self._depth(self.found[k], speed, solution.delays[n])
            depth = max(depth - speed * solution.widths[n] / 2, depth / 10) * self._midpoint.d
            velocity, depth = speed * self._speed, float(depth)
            self.diffractors[k] = replace(
                self.diffractors[k],
                time=2 * depth / velocity,
                depth=depth,
                velocity=velocity,
                uncertainty=velocity * math.sqrt(solution.covariance[n, n]),
            )
        return solution

    def target(self, n: int, velocity: float, error: float) -> Target:
        """The n-th of those `used`, in a velocity with a relative error."""
        assert self.solution is not None
        one, solution, step = self.found[self.used[n]], self.solution, self._midpoint.d
        speed = velocity / self._speed
        centre = self._depth(one, speed, solution.delays[n])
        radius = float(np.clip(speed * solution.widths[n] / 2, 0, centre))
        # A wider separation would shorten the depth at the same slant distance.
        half, slant = self._geometry.half, math.hypot(centre, self._geometry.half)
        errors = [
            error * (slant**2 / centre - radius),
            speed * solution.zero_error / 2 * slant / centre,
            self._line.offset_error / 2 / step * half / centre,
        ]
        depth, ground = (centre - radius) * step, self._geometry.height(one.fit.point.x) * step
        return Target(
            self.diffractors[self.used[n]].x,
            math.hypot(one.position_error * step, self._line.shown.axes[1].d / math.sqrt(12)),
            depth,
            math.hypot(*errors) * step,
            radius * step,
            float(speed * solution.width_errors[n] / 2 * step),
            None if self._line.ground is None else float(ground - depth),
        )

    @property
    def timing(self) -> float:
        """The standard deviation of time zero."""
        return float(self.solution.zero_error * self._time.d) if self.solution else 0.0

    @property
    def listed(self) -> list[int]:
        """The numbers of the curves that a user should see."""
        pairs = enumerate(self.diffractors)
        return [
            k
            for k, one in pairs
            if one.score > _NOTABLE or one.kind in ("ground", "air", "rejected")
        ]

    def curve(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        """The positions and times of a curve, where it was fitted."""
        fit = self.found[k].fit
        return self._midpoint.values[fit.rows], fit.curve.times * self._time.d

"""The user's say in the velocity: a guide to pick near, or a velocity to use as it is."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from imagewave.core._checks import as_grid, check_velocity
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._layout import in_order
from imagewave.core._units import conversion, quantity
from imagewave.field._result import BLIND, Analysis, Medium, digits
from imagewave.formats._guide import Guide
from imagewave.formats._picks import interpolated_picks
from imagewave.processing._velocity_field import velocity_field
from imagewave.velocity.reflections._fit import Reflection

# A pick by eye is good to about this in ln v. Beyond the guide's times, a velocity may change as
# this power of time. Nothing counts from so many such widths away.
_WIDTH, _DRIFT, _FARTHEST = 0.06, 0.3, 2.5
# Data contradict a velocity that is so many standard deviations and this far off, at this part of
# their picks. Chance puts one pick in a hundred there.
_CONTRADICTS, _NOTABLE, _SHARE = 2.6, 0.01, 0.25


class Fairway:
    """The velocities near a guide, on a line with the ascending ``axes`` (t, x)."""

    def __init__(self, guide: Guide, axes: tuple[Axis, Axis], medium: Medium) -> None:
        kept = guide.use != 0
        self.times, self.velocities = guide.time[kept], guide.velocity[kept]
        coarse = [replace(a, n=min(a.n, 400), d=a.d * max((a.n - 1) / 399, 1)) for a in axes]
        field = interpolated_picks(guide.x[kept], self.times, self.velocities, coarse, "the guide")
        self.field = Grid(field, coarse, "Velocity", medium.unit)
        self._onset = axes[0].last / 10

    def favour(self, t: float, x: float, velocity: float, error: float = 0.0) -> float:
        """1 on the guide, and falling to 0 away from it; ``error`` is the pick's own, in ln v."""
        time, line = self.field.axes
        expected = self.field.at(1, np.clip(x, *line.bounds)).at(0, np.clip(t, *time.bounds)).data
        held = float(np.clip(t, self.times.min(), self.times.max()))
        beyond = math.log((max(t, 0) + self._onset) / (max(held, 0) + self._onset))
        miss = math.log(velocity / expected) / math.hypot(_WIDTH, _DRIFT * beyond, error)
        return math.exp(-(miss**2) / 2) if abs(miss) < _FARTHEST else 0.0

    def of_reflection(self, one: Reflection) -> float:
        """A guide from a semblance panel has the velocity of moveout, which dip raises."""
        moveout = max(one.parameters[1], 1e-6 * one.velocity**-2) ** -0.5
        return max(self.favour(*one.migrated, one.velocity), self.favour(one.time, one.x, moveout))


@dataclass(frozen=True, eq=False)
class Steering:
    """A ``velocity`` to image with, and a ``guide`` in the line's units with its ``fairway``."""

    velocity: float | Grid | None = None
    guide: Guide | None = None
    fairway: Fairway | None = None

    def imposed(self, measured: Grid, sigma: Grid, cells: Any) -> "Imposed | None":
        """The given velocity on the axes of the ``measured`` one, whose picks are at ``cells``.

        Its error is the rms distance from what the data allow. Without picks nothing checks it.
        """
        if self.velocity is None:
            return None
        time, line = measured.axes
        given = measured.with_data(velocity_field(self.velocity, time, line))
        number = self.velocity if isinstance(self.velocity, float) else None
        if cells is None:
            typical = number or float(np.median(given.data))
            warn("the data give no velocity, so nothing checks the one that was given")
            return Imposed(given, sigma.with_data(BLIND * given.data), typical)
        misses = np.log(given.data[cells] / measured.data[cells])
        errors = sigma.data[cells] / measured.data[cells]
        wrong = abs(misses) > np.maximum(_CONTRADICTS * errors, _NOTABLE)
        if wrong.mean() >= _SHARE:
            k = np.flatnonzero(wrong)[np.argsort(abs(misses[wrong]))[wrong.sum() // 2]]
            warn(
                f"the data contradict the given velocity at {wrong.sum()} of {wrong.size} picks: "
                f"at {time.values[cells[1][k]]:.3g} {time.unit} they give "
                f"{digits(measured.data[cells][k], 3)} {measured.unit}, and not "
                f"{digits(given.data[cells][k], 3)}"
            )
        error = sigma.with_data(np.hypot(sigma.data, given.data - measured.data))
        logs = np.log(given.data[cells].astype(float))
        typical = number or math.exp(logs.mean())
        return Imposed(given, error, typical, float(misses.mean()))


UNSTEERED = Steering()


@dataclass(frozen=True, eq=False)
class Imposed:
    """A given velocity, its error and its typical value; and its mean ``miss`` in ln v."""

    velocity: Grid
    uncertainty: Grid
    typical: float
    miss: float = 0.0

    def headline(self, result: Analysis) -> Analysis:
        """Move the result's own typical velocity aside, to ``measured``."""
        own, sigma = result.typical, result.typical_uncertainty
        measured = (own, sigma) if own and sigma else None
        error = math.hypot(measured[1] / measured[0], self.miss) if measured else BLIND
        return replace(
            result,
            typical=self.typical,
            typical_uncertainty=error * self.typical,
            profile=(),
            given=True,
            measured=measured,
        )


def steering_of(
    axes: tuple[Axis, Axis],
    medium: Medium,
    velocity: float | Grid | None,
    permittivity: float | None,
    guide: Guide | None,
) -> Steering:
    """Check what the user gave, before any work is spent."""
    if permittivity is not None:
        if velocity is not None:
            raise InputError("give velocity= or permittivity=, and not both")
        if not medium.air:
            raise InputError(
                "permittivity= is for radar, and these are seismic data; give velocity="
            )
        if not 1 <= permittivity <= 200:
            raise InputError(
                f"permittivity is relative: 1 in air, 81 in water; got {permittivity:g}"
            )
        velocity = medium.air / math.sqrt(permittivity)
    if isinstance(velocity, int | float | np.number):
        velocity = float(velocity)
        _check_range(np.array([velocity]), "velocity", medium)
    elif velocity is not None:
        velocity = in_order(as_grid(velocity, "the velocity"))
        if quantity(velocity.axes[0].unit) == "length":
            raise InputError(
                "the velocity is against depth, but an rms velocity against time is needed; "
                "convert it with depth2time and rms"
            )
        _check_range(velocity.data * conversion(velocity.unit, medium.unit), "velocity", medium)
    if guide is None:
        return Steering(velocity)
    if not isinstance(guide, Guide):
        raise InputError("the guide must be a Guide; use read_guide(path, line), or Guide(x, t, v)")
    speeds = guide.velocity * conversion(guide.unit, medium.unit)
    guide = replace(guide, velocity=speeds, unit=medium.unit)
    if not (guide.use != 0).any():
        return Steering(velocity, guide)
    _check_range(speeds, "the guide's velocity", medium)
    return Steering(velocity, guide, Fairway(guide, axes, medium))


def _check_range(values: np.ndarray, name: str, medium: Medium) -> None:
    """A slip of units would image for hours, or not at all."""
    check_velocity(values, name, medium.unit)
    low, high = medium.searched
    for value in (float(values.min()), float(values.max())):
        if not low / 10 < value < 3 * high:
            raise InputError(
                f"{name} of {value:g} is far outside {low:.3g} to {high:.3g}; it must be in the "
                f"units of the line, {medium.unit}"
            )

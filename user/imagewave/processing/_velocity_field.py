"""A velocity on other axes than its own, made a few traces at a time."""

import contextlib
import contextvars
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._intake import checked
from imagewave.compute._plan import extremes, workspace
from imagewave.core._checks import check_domain, check_velocity
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._labels import domain_of
from imagewave.core._units import conversion, in_unit, velocity_unit

_SAMPLES_AT_ONCE = 1 << 18
# The part of an axis that a field must cover. The margin allows for padding and for early times.
_COVERED = 0.9
_MEANT = contextvars.ContextVar("imagewave.held", default=False)


@contextlib.contextmanager
def held_beyond() -> Iterator[None]:
    """For axes that we have widened ourselves: no warning that a field covers only a part."""
    token = _MEANT.set(True)
    try:
        yield
    finally:
        _MEANT.reset(token)


class VelocityField:
    """A checked number, v(t) or v(t, x): ``field[traces]`` is float32 (nx, nt) on the given axes.

    Values are in the units of those axes, or in ``unit``. A field is interpolated linearly, and
    held constant beyond its ends. One that is mapped from a file stays there.
    """

    _check: Callable[[Any, str, str], None] = staticmethod(check_velocity)

    def __init__(
        self, velocity: Any, time: Axis, midpoint: Axis, name: str = "velocity", unit: str = ""
    ) -> None:
        unit = unit or velocity_unit(time, midpoint)
        self.axes = time, midpoint
        if isinstance(velocity, int | float | np.number):
            self._check(velocity, name, unit)
            grid, self._scale = Grid(np.full((1, 1), velocity, np.float32), [Axis(1)] * 2), 1.0
        else:
            grid = checked(velocity, name, "t, x", mapped=True)
            check_domain(grid.axes[0], name, domain_of(time), grid.axes[1:])
            self._scale = conversion(grid.unit, unit)
            self._check(np.multiply(extremes(grid.data), self._scale), name, unit)
        self._source, self._have, self._want = workspace().input(grid.data), grid.axes, []
        for k, (have, want) in enumerate(zip(grid.axes, self.axes, strict=True), 1):
            self._want.append(in_unit(want, have.unit))
            place = have.index(np.array(self._want[-1].bounds))
            if have.n > 1 and (place.min() > have.n - 0.5 or place.max() < -0.5):
                raise InputError(
                    f"{name} spans {have.o:g} to {have.last:g} on axis {k}, where the data span "
                    f"{want.o:g} to {want.last:g}; give a field that covers the data"
                )
            covered = min(place.max(), have.n) - max(place.min(), -1)
            if have.n > 1 and not _MEANT.get() and covered < _COVERED * np.ptp(place):
                warn(
                    f"{name} covers only {have.o:g} to {have.last:g} {have.unit} on "
                    f"axis {k}, where the data span {want.o:g} to {want.last:g} {want.unit}; "
                    "beyond, it is held constant"
                )

    def __getitem__(self, traces: slice) -> np.ndarray:
        (time, have), (times, want) = self._have, self._want
        place = have.index(want.values[traces]).clip(0, have.n - 1)
        field = np.empty((place.size, times.n), np.float32)
        stride = max(abs(want.d / have.d), 1) if have.n > 1 else 1
        for part in spans(place.size, int(_SAMPLES_AT_ONCE / max(time.n, times.n) / stride)):
            low, high = int(place[part].min()), int(place[part].max()) + 2
            rows = self._source[low:high] * np.float32(self._scale)
            field[part] = _blend(_blend(rows, time.index(times.values), 1), place[part] - low, 0)
        return field

    def pieces(self) -> list[slice]:
        """Spans of traces that cover the field, each small enough for any cap."""
        return spans(self.axes[1].n, _SAMPLES_AT_ONCE // self.axes[0].n)


def velocity_field(
    velocity: Any, time: Axis, midpoint: Axis, name: str = "velocity", unit: str = ""
) -> np.ndarray:
    """The whole of a `VelocityField`."""
    return VelocityField(velocity, time, midpoint, name, unit)[:]


def resample_linear(field: np.ndarray, have: Sequence[Axis], want: Sequence[Axis]) -> np.ndarray:
    """Interpolate a field (nx, nz) to other axes (z, x), holding it constant beyond its edges."""
    for index, old, new in zip((1, 0), have, want, strict=True):
        field = _blend(field, old.index(new.values), index)
    return np.ascontiguousarray(field)


def _blend(field: np.ndarray, place: np.ndarray, index: int) -> np.ndarray:
    """A field at fractional places along one of its two indices."""
    last = field.shape[index] - 1
    place = place.clip(0, last)
    below = place.astype(int)
    weight = np.expand_dims((place - below).astype(np.float32), 1 - index)
    above = np.minimum(below + 1, last)
    return field.take(below, index) * (1 - weight) + field.take(above, index) * weight

"""Regular axes, and arrays that travel with them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from imagewave.core._errors import InputError
from imagewave.core._mapped import mapping_of


@dataclass(frozen=True)
class Axis:
    """A regular axis of ``n`` samples at ``o``, ``o + d``, ... The step may be negative.

    Attributes
    ----------
    n : int
        The number of samples, 1 or more.
    o, d : float
        The first coordinate and the step.
    label, unit : str
        Such as "Time" and "s". Velocities are in the unit of x over that of t.

    Examples
    --------
    >>> time = iw.Axis(251, 0, 0.004, "Time", "s")
    >>> time.last, time.index(0.5)
    (1.0, 125.0)
    """

    n: int
    o: float = 0.0
    d: float = 1.0
    label: str = ""
    unit: str = ""

    def __post_init__(self) -> None:
        name = f"the {self.label.lower()} axis" if self.label else "an axis"
        if not (self.n >= 1 and self.n % 1 == 0):
            raise InputError(f"{name} needs a whole number of samples, 1 or more; got {self.n}")
        if not (math.isfinite(self.o) and math.isfinite(self.d)):
            raise InputError(f"{name} needs a finite origin and step; got {self.o} and {self.d}")
        for field, kind in (("n", int), ("o", float), ("d", float)):
            object.__setattr__(self, field, kind(getattr(self, field)))

    @property
    def values(self) -> np.ndarray:
        """The coordinates, float64 of shape (n,)."""
        return self.o + self.d * np.arange(self.n)

    @property
    def last(self) -> float:
        """The last coordinate."""
        return self.o + self.d * (self.n - 1)

    @property
    def bounds(self) -> tuple[float, float]:
        """The smallest and the largest coordinate."""
        return min(self.o, self.last), max(self.o, self.last)

    def index(self, coordinate: Any) -> Any:
        """The fractional sample number of a coordinate, or of an array of them."""
        return (coordinate - self.o) / (self.d or 1.0)

    def matches(self, other: "Axis") -> bool:
        """Whether both have the same samples, allowing for the six digits of an RSF header."""
        slack = 0.01 * abs(self.d) + 1e-5 * max(abs(self.o), abs(self.last))
        ends = abs(self.o - other.o), abs(self.last - other.last)
        return self.n == other.n and max(ends) <= slack


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """An array with its axes.

    Attributes
    ----------
    data : ndarray
        The samples, in C order: gathers with axes (t, h, x) have the shape (nx, nh, nt).
    axes : sequence of Axis
        The fastest axis first, as RSF lists them.
    label, unit : str
        Of the samples themselves.

    Examples
    --------
    >>> axes = iw.Axis(3, 0, 0.5, "Time", "s"), iw.Axis(2, 100, 25, "Midpoint", "m")
    >>> section = iw.Grid(np.array([[1, 2, 3], [4, 5, 6]]), axes)
    >>> section.at(1, 125).data.tolist()
    [4, 5, 6]
    """

    data: np.ndarray
    axes: Sequence[Axis]
    label: str = ""
    unit: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", np.asarray(self.data))
        object.__setattr__(self, "axes", tuple(self.axes))
        shape = tuple(axis.n for axis in reversed(self.axes))
        if self.data.shape != shape:
            raise InputError(
                f"the array has shape {self.data.shape} but its axes need {shape}; "
                "list the axes fastest first, so that the last index of the array is the first axis"
            )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.data, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return (
            f"Grid({self.data.dtype}, axes={self.axes}, label={self.label!r}, unit={self.unit!r})"
        )

    def with_data(self, data: np.ndarray) -> "Grid":
        """The same axes and description with other samples."""
        return replace(self, data=data)

    def at(self, axis: int, coordinate: float) -> "Grid":
        """The slice nearest to a coordinate on ``axes[axis]``, without that axis."""
        axes = list(self.axes)
        removed = axes.pop(axis)
        index = round(removed.index(coordinate))
        if not 0 <= index < removed.n:
            low, high = removed.bounds
            raise InputError(f"{coordinate:g} is outside the axis, which spans {low:g} to {high:g}")
        return replace(self, data=self.data.take(index, axis=-1 - axis), axes=axes)


def ascending(grid: Grid, *which: int) -> Grid:
    """Reverse those of the axes numbered ``which`` (default: all) that have a negative step."""
    data, axes = grid.data, list(grid.axes)
    for k in which or range(len(axes)):
        if axes[k].d < 0:
            data, axes[k] = np.flip(data, -1 - k), replace(axes[k], o=axes[k].last, d=-axes[k].d)
    return replace(grid, data=_packed(data), axes=axes)


def oriented(grid: Grid, axes: Sequence[Axis]) -> Grid:
    """Undo `ascending`: put a result back on the caller's axes, reversing where they differ."""
    flips = [-1 - k for k, axis in enumerate(axes) if axis.d * grid.axes[k].d < 0]
    return replace(grid, data=_packed(np.flip(grid.data, tuple(flips))), axes=axes)


def nearest_cells(places: np.ndarray, axes: Sequence[Axis]) -> tuple[np.ndarray, np.ndarray]:
    """The indices into a section's data of the samples nearest to rows of (t, x)."""
    columns, rows = (
        np.rint(axis.index(values)).astype(int).clip(0, axis.n - 1)
        for axis, values in zip(axes, places.T, strict=True)
    )
    return rows, columns


def _packed(data: np.ndarray) -> np.ndarray:
    # A view of a file stays a view, since it may be larger than the memory.
    return np.ascontiguousarray(data) if mapping_of(data) is None else data

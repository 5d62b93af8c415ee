"""Prestack traces that still know where they were shot and recorded."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from imagewave.core._checks import check_finite, half_offsets, laid_out
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.core._parking import parked
from imagewave.core._units import velocity_unit

HEADERS = (
    "source",
    "receiver",
    "midpoint",
    "offset",
    "source_elevation",
    "receiver_elevation",
    "source_depth",
    "uphole_time",
    "source_static",
    "receiver_static",
)
TIMES = HEADERS[-3:]
# Positions closer than this part of the usual step between them belong to one station.
_SAME_STATION = 0.25


@dataclass(frozen=True)
class Step:
    """One thing that was done to traces, and the values that it was done with.

    Attributes
    ----------
    name : str
        Such as "band-pass".
    values : mapping
        Its settings and its findings, by name.
    """

    name: str
    values: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        words = (f"{key.replace('_', ' ')} {_text(value)}" for key, value in self.values.items())
        return f"{self.name}: {', '.join(words)}" if self.values else self.name


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return " and ".join(map(_text, value)) or "none"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True, eq=False)
class Traces:
    """The traces of a 2-D line in any order, each with its headers.

    Every header has the shape (traces,); a number stands for all traces. A trace of zeros is
    dead, and so is a run of zeros within one.

    Attributes
    ----------
    data : Grid
        The samples, with the axes (t, trace).
    source, receiver : ndarray
        Positions along the line.
    midpoint, offset : ndarray
        Position along the line, and full distance from source to receiver. By default they follow
        from the positions; on a crooked line they differ.
    source_elevation, receiver_elevation, source_depth : ndarray
        Of the ground, and of the charge below it.
    uphole_time : ndarray
        From the charge to the ground above it, in the unit of the time axis.
    source_static, receiver_static : ndarray
        The delays that have been taken out of the samples so far, in that unit.
    unit : str
        Of all lengths.
    steps : tuple of Step
        What has been done to the samples, in order.

    Examples
    --------
    >>> data = iw.Grid(np.ones((3, 100)), [iw.Axis(100, 0, 0.004, unit="s"), iw.Axis(3)])
    >>> traces = iw.Traces(data, source=100, receiver=np.array([50, 150, 200]), unit="m")
    >>> traces.midpoint.tolist(), traces.offset.tolist()
    ([75.0, 125.0, 150.0], [50.0, 50.0, 100.0])
    """

    data: Grid
    source: np.ndarray
    receiver: np.ndarray
    midpoint: np.ndarray = None  # type: ignore[assignment]
    offset: np.ndarray = None  # type: ignore[assignment]
    source_elevation: np.ndarray = 0.0  # type: ignore[assignment]
    receiver_elevation: np.ndarray = 0.0  # type: ignore[assignment]
    source_depth: np.ndarray = 0.0  # type: ignore[assignment]
    uphole_time: np.ndarray = 0.0  # type: ignore[assignment]
    source_static: np.ndarray = 0.0  # type: ignore[assignment]
    receiver_static: np.ndarray = 0.0  # type: ignore[assignment]
    unit: str = ""
    steps: tuple[Step, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.data, Grid) or len(self.data.axes) != 2 or self.time.d <= 0:
            raise InputError("traces must be a Grid with the axes (t, trace), and time must ascend")
        if np.iscomplexobj(self.data.data):
            raise InputError("the traces are complex; give their real part")
        samples = np.ascontiguousarray(self.data.data, np.float32)
        object.__setattr__(self, "data", self.data.with_data(samples))
        for name in HEADERS:
            value = getattr(self, name)
            if value is None and name == "midpoint":
                value = (self.source + self.receiver) / 2
            elif value is None:
                value = self.receiver - self.source
            column = np.asarray(value, float)
            if column.shape not in ((), (len(samples),)):
                raise InputError(
                    f"there are {len(samples)} traces, but {column.size} values of {name}; "
                    "give the headers that belong to these traces"
                )
            if not np.isfinite(column).all():
                raise InputError(f"some {name} is not a finite number; correct the headers")
            column = abs(column) if name == "offset" else column
            object.__setattr__(self, name, np.broadcast_to(column, len(samples)))

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, which: Any) -> "Traces":
        """Some of the traces, by a slice, a mask or their numbers."""
        samples = self.samples[which]
        data = replace(self.data, data=samples, axes=[self.time, Axis(len(samples), 1, 1, "Trace")])
        headers = {name: getattr(self, name)[which] for name in HEADERS}
        return replace(self, data=data, **headers)

    @property
    def samples(self) -> np.ndarray:
        """Float32 of shape (traces, nt)."""
        return self.data.data

    @property
    def time(self) -> Axis:
        """The time axis."""
        return self.data.axes[0]

    @property
    def live(self) -> np.ndarray:
        """Whether each trace has a sample that is not zero."""
        return np.asarray(self.samples.any(axis=1))

    @property
    def velocity_unit(self) -> str:
        """Such as ``m/s``."""
        return velocity_unit(self.time, Axis(1, unit=self.unit))

    def with_samples(self, samples: np.ndarray, step: str = "", **values: Any) -> "Traces":
        """The same headers with other samples, and a note of the ``step`` that made them."""
        steps = (*self.steps, Step(step, values)) if step else self.steps
        return replace(self, data=self.data.with_data(parked(samples)), steps=steps)

    @classmethod
    def from_gathers(
        cls, gathers: Grid, *, half: bool = True, exact: np.ndarray | None = None
    ) -> "Traces":
        """The live traces of gathers (t, h, x), whose ``exact`` half-offsets are (nx, nh)."""
        gathers = ascending(laid_out(gathers, "the gathers", "t, h, x"), 0)
        check_finite(gathers.data, "the gathers")
        time, offset, midpoint = gathers.axes
        halves = half_offsets(offset, midpoint, half) if exact is None else exact
        live = gathers.data.any(axis=2)
        live = live if live.any() else ~live
        x = np.broadcast_to(midpoint.values[:, None], live.shape)[live]
        h = np.broadcast_to(halves * np.where(offset.values < 0, -1, 1), live.shape)[live]
        data = replace(gathers, data=gathers.data[live], axes=[time, Axis(x.size, 1, 1, "Trace")])
        return cls(data, x - h, x + h, x, unit=midpoint.unit or offset.unit)


def stations(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ascending distinct positions, allowing for survey scatter, and each trace's index."""
    distinct, member = np.unique(positions, return_inverse=True)
    gaps = np.diff(distinct)
    number = np.zeros(distinct.size, int)
    if gaps.size:
        # The usual step is the one that makes up most of the length, however many are tiny.
        ranked = np.sort(gaps)
        usual = ranked[np.searchsorted(ranked.cumsum(), 0.25 * gaps.sum())]
        usual = min(usual, np.ptp(distinct) / np.sqrt(gaps.size))
        number[1:] = np.cumsum(gaps > _SAME_STATION * usual)
    index = number[member]
    return np.bincount(index, positions) / np.bincount(index), index


def groups(index: np.ndarray) -> list[np.ndarray]:
    """The trace numbers that share each value of ``index``, by ascending value."""
    order = np.argsort(index, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(index[order])) + 1)

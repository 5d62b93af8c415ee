"""Between two-way time and depth, along vertical rays or image rays."""

import math
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_choice, check_domain, check_velocity
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._labels import PLACES, kind_of
from imagewave.core._units import conversion, in_unit
from imagewave.processing._velocity_field import velocity_field
from imagewave.processing._warp import warp
from imagewave.velocity._dix import integral_from_zero
from imagewave.velocity._image_rays import (
    NARROWEST,
    bending,
    paths,
    traced,
    warn_of_crossing,
    widths,
)

Interpolation = Literal["auto", "sinc", "linear"]
Rays = Literal["vertical", "image"]
_MODELS = "t, x", "t, x, y"
# Traces at one place share a velocity, whatever tells them apart.
_PANEL = "t, h|v|angle|receiver"
_DATA = "t", *_MODELS, _PANEL, f"{_PANEL}, x|shot", f"{_PANEL}, x, y", "t, h, v, x"


def time_to_depth(
    data: Grid,
    velocity: Grid | float,
    depth: Axis | None = None,
    *,
    interpolation: Interpolation = "auto",
    rays: Rays = "vertical",
    width: float | None = None,
) -> Grid:
    """Convert an image, gathers or a velocity field from two-way time to depth.

    Along vertical rays z = ½ ∫₀ᵗ v dτ, and nothing moves sideways.

    Parameters
    ----------
    data : Grid
        Time is its first axis.
    velocity : Grid or float
        Interval velocity: a number, v(t), v(t, x) or v(t, x, y). Its lateral axes stand for the
        last axes of the data, so v(t, x) serves a section (t, x) and gathers (t, h, x).
    depth : Axis, optional
        The new axis. By default it covers the record and is nowhere coarser than the record.
    interpolation : {"auto", "sinc", "linear"}
        "sinc" is antialiased and gives zeros beyond the record. "linear" holds the end values,
        as a velocity field needs. "auto" is linear if every sample is positive.
    rays : {"vertical", "image"}
        "image" follows the `image_rays` of a line, for which ``velocity`` must be Dix's. If the
        data are that velocity itself, the rays' spreading is taken out of the result.
    width : float, optional
        As in `image_rays`.

    Returns
    -------
    Grid
        The data, with depth as their first axis.

    Examples
    --------
    >>> time = iw.Axis(501, 0, 0.004, unit="s")
    >>> dix = iw.Grid(np.full((3, 501), 2000.0), [time, iw.Axis(3, 0, 25, unit="m")], unit="m/s")
    >>> iw.time_to_depth(dix, dix, rays="image").axes[0].last
    2000.0
    """
    job = _Conversion(data, velocity, depth, interpolation, rays, to_depth=True)
    samples, mapped, places = job.samples, job.vertical, None
    if job.bends:
        angle, spreading = bending(job.speed, job.whole, job.line, width)
        places, mapped = paths(job.speed * spreading, angle, job.whole, job.line)
        warn_of_crossing(places, angle, job.whole, job.line)
        if job.itself:
            samples = (samples * spreading[:, None, job.above :]).astype(np.float32)
    new, wanted = job.new_axis(mapped)
    result = job.stretched(samples, mapped, wanted)
    if places is not None:
        result = job.shifted(result, _starts(_along(wanted, mapped, places), job.line))
    return job.finished(result, new)


def depth_to_time(
    data: Grid,
    velocity: Grid | float,
    time: Axis | None = None,
    *,
    interpolation: Interpolation = "auto",
    rays: Rays = "vertical",
) -> Grid:
    """Convert from depth to two-way time: the inverse of `time_to_depth`.

    Along vertical rays t = 2 ∫₀ᶻ dζ/v.

    Parameters
    ----------
    data : Grid
        Depth is its first axis.
    velocity : Grid or float
        Interval velocity: a number, v(z), v(z, x) or v(z, x, y).
    time : Axis, optional
        The new axis. By default it covers the data and is nowhere coarser than they are.
    interpolation : {"auto", "sinc", "linear"}
        As in `time_to_depth`.
    rays : {"vertical", "image"}
        "image" traces rays through the velocity of a line, which must be smooth. If the data are
        that velocity itself, the result is Dix's velocity, v over the rays' spreading.

    Returns
    -------
    Grid
        The data, with two-way time as their first axis.

    Examples
    --------
    >>> model = iw.Grid(np.full(101, 2500.0), [iw.Axis(101, 0, 10, unit="m")], unit="m/s")
    >>> round(iw.depth_to_time(model, model).axes[0].last, 6)
    0.8
    """
    job = _Conversion(data, velocity, time, interpolation, rays, to_depth=False)
    if not job.bends:
        new, wanted = job.new_axis(job.vertical)
        return job.finished(job.stretched(job.samples, job.vertical, wanted), new)
    depths, line = job.whole.values, job.line
    clock = Axis(2 * job.whole.n, 0, job.vertical.max() / job.whole.n, unit=job.unit)
    x, z, speed, angle = traced(Grid(job.speed, [job.whole, line]), clock)
    warn_of_crossing(x, angle, clock, line, inside=z < depths[-1])
    mapped = _along(depths, z, np.broadcast_to(clock.values, z.shape))
    # Where a ray has not come, time goes on vertically.
    mapped += 2 * (np.maximum(depths - z[:, -1:], 0) / speed[:, -1:])
    mapped += 2 * np.minimum(depths, 0) / speed[:, :1]
    new, wanted = job.new_axis(mapped)
    samples = job.shifted(job.samples, line.index(_along(depths[job.above :], z, x)))
    if job.itself:
        spreading = _along(depths[job.above :], z, widths(x, angle, line))
        samples = (samples / np.maximum(spreading, NARROWEST)[:, None]).astype(np.float32)
    return job.finished(job.stretched(samples, mapped, wanted), new)


def _along(wanted: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The ``values`` of each ray where its ascending ``known`` has the ``wanted`` ones."""
    return np.array([np.interp(wanted, *ray) for ray in zip(known, values, strict=True)])


def _starts(places: np.ndarray, line: Axis) -> np.ndarray:
    """The number of the ray that passes each trace at each depth, from the rays' places (nx, nz).

    Rays that have crossed share the middle of their fold, so that none is drawn twice.
    """
    numbers = line.index(places).T
    rising = np.maximum.accumulate(numbers, axis=1)
    rising += np.minimum.accumulate(numbers[:, ::-1], axis=1)[:, ::-1]
    rising /= 2
    traces = np.arange(line.n)
    starts = _along(traces, rising, np.broadcast_to(traces, rising.shape))
    return (
        starts + np.minimum(traces - rising[:, :1], 0) + np.maximum(traces - rising[:, -1:], 0)
    ).T


class _Conversion:
    """Checked input, as ``samples`` (positions, traces at each, n).

    The integral starts at zero even where the record starts later, so ``speed`` and the
    ``vertical`` rays' result are on the axis ``whole``, which has ``above`` more samples.
    """

    def __init__(
        self,
        data: Grid,
        velocity: Grid | float,
        new: Axis | None,
        interpolation: str,
        rays: str,
        *,
        to_depth: bool,
    ) -> None:
        check_choice(interpolation, "interpolation", get_args(Interpolation))
        check_choice(rays, "rays", get_args(Rays))
        self._given = given = checked(data, "the data", *_DATA)
        check_domain(given.axes[0], "the data", "time" if to_depth else "depth")
        self.bends, self.itself = rays == "image" and given.axes[-1].n > 1, False
        if self.bends and not isinstance(velocity, int | float | np.number):
            model = checked(velocity, "the velocity", "t", *_MODELS)
            if len(model.axes) == 3 or len(given.axes) == 4:
                raise InputError("image rays are for a line; give rays=vertical for a cube")
            self.itself = np.array_equal(model.data, given.data)
            self.bends = len(given.axes) > 1 and len(model.axes) > 1
        else:
            self.bends = False
        self._grid = grid = ascending(given, 0, (len(given.axes) - 1) * self.bends)
        old, self.line = grid.axes[0], grid.axes[-1]
        if new is not None and new.n > 1 and new.d == 0:
            raise InputError("the step of the new axis is zero; give a step")
        self.above = above = max(0, int(old.o / old.d))
        size = (160.0 if self.bends else 32.0) * (old.n + above) * grid.data.size / old.n
        require_memory(size, "this stretch", "check o1=")
        self.whole = whole = replace(old, n=old.n + above, o=old.o - above * old.d)
        self.speed, length, clock = _speed(velocity, whole, grid, new.unit if new else "", to_depth)
        self.vertical = integral_from_zero(self.speed / 2 if to_depth else 2 / self.speed, whole)
        self._new, self._label = new, "Depth" if to_depth else "Time"
        self.unit = length if to_depth else clock
        if self.bends:
            self.line = in_unit(self.line, length)
        self._linear = interpolation == "linear" or (
            interpolation == "auto" and grid.data.min() > 0
        )
        self.samples = grid.data.reshape(len(self.speed), -1, old.n)

    def new_axis(self, mapped: np.ndarray) -> tuple[Axis, np.ndarray]:
        """The axis of the result, and its values in the unit of ``mapped``."""
        mapped, new, unit = mapped[:, self.above :], self._new, self.unit
        if new is None:
            first, step = mapped[:, 0].min(), np.diff(self.vertical[:, self.above :]).min()
            new = Axis(int(np.ceil((mapped.max() - first) / step - 1e-3)) + 1, first, step)
        new = replace(new, label=new.label or self._label, unit=new.unit or unit)
        size = (48.0 if self.bends else 8.0) * new.n * math.prod(self.samples.shape[:2])
        require_memory(size, "this stretch", "use fewer samples")
        wanted = new.values * conversion(new.unit, unit)
        if wanted.min() > mapped.max() or wanted.max() < mapped.min():
            warn(
                f"the record spans {mapped.min():g} to {mapped.max():g} {unit}, outside "
                "the new axis"
            )
        return new, wanted

    def stretched(self, samples: np.ndarray, mapped: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Each trace at the ``wanted`` values of its position's row of ``mapped``."""
        _, shared, count = samples.shape
        traces, numbers = samples.reshape(-1, count), np.arange(count)
        result = np.empty((len(traces), wanted.size), np.float32)

        def work(block: slice) -> None:
            curves = mapped[np.arange(block.start, block.stop) // shared, self.above :]
            if self._linear:
                result[block] = _along(wanted, curves, traces[block])
                return
            positions = _along(wanted, curves, np.broadcast_to(numbers, curves.shape))
            positions += np.minimum(wanted - curves[:, :1], 0) / np.diff(curves[:, :2])
            positions += np.maximum(wanted - curves[:, -1:], 0) / np.diff(curves[:, -2:])
            steps = abs(np.gradient(positions, axis=1)) if wanted.size > 1 else 1 + 0 * positions
            result[block] = warp(traces[block], positions, steps)

        run_blocks(work, spans(len(traces), 256), "stretch")
        return result.reshape(-1, shared, wanted.size)

    def shifted(self, samples: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """At each depth, the samples of the fractional traces ``numbers`` (nx, nz)."""
        result, traces = np.empty_like(samples), np.arange(len(samples))
        for k in range(samples.shape[1]):
            rows = samples[:, k].T
            if self._linear:
                moved = [
                    np.interp(at, traces, row) for at, row in zip(numbers.T, rows, strict=True)
                ]
                result[:, k] = np.transpose(moved)
            else:
                result[:, k] = warp(rows, numbers.T).T
        return result

    def finished(self, samples: np.ndarray, new: Axis) -> Grid:
        grid = self._grid
        data = samples.reshape(*grid.data.shape[:-1], new.n)
        result = replace(grid, data=data, axes=(new, *grid.axes[1:]))
        return oriented(result, (new, *self._given.axes[1:]))


def _speed(
    velocity: Grid | float, vertical: Axis, data: Grid, new_unit: str, to_depth: bool
) -> tuple[np.ndarray, str, str]:
    """The velocity at each surface position, of shape (positions, n), and its two units."""
    lateral = list(data.axes[1:]) or [Axis(1)]
    lines: list[Grid | float] = [velocity]
    x, given = lateral[-1], ""
    if not isinstance(velocity, int | float | np.number):
        model = checked(velocity, "the velocity", *_MODELS, like=data.axes)
        lines, given = [model], model.unit
        if len(model.axes) == 3:
            if len(lateral) < 2 or not model.axes[2].matches(lateral[-1]):
                raise InputError("a velocity cube must have the y axis of the data; resample it")
            x, lines = lateral[-2], [model.at(2, y) for y in model.axes[2].values]
        elif model.axes[1].n > 1:
            _check_line(model.axes[1], lateral)
    length_unit, _, time_unit = given.partition("/")
    if to_depth:
        length_unit, time_unit = x.unit or length_unit or new_unit, vertical.unit or time_unit
    else:
        length_unit, time_unit = vertical.unit or x.unit or length_unit, time_unit or new_unit
    unit = f"{length_unit}/{time_unit}" if length_unit and time_unit else ""
    speed = np.concatenate([velocity_field(line, vertical, x) for line in lines]).astype(float)
    if not to_depth:
        # Against a depth axis, velocity_field knows no unit to convert to.
        speed *= conversion(given, unit)
        check_velocity(speed, "the velocity", unit)
    return speed, length_unit, time_unit


def _check_line(own: Axis, lateral: list[Axis]) -> None:
    """A velocity (t, x) varies along the data's last axis, which must be that same place."""
    kinds = [kind_of(axis) for axis in lateral]
    in_cube = len(kinds) > 1 and kinds[-2] in PLACES and kinds[-2] != kinds[-1]
    if kinds[-1] not in {"", "shot", *PLACES} or (in_cube and kind_of(own) != kinds[-1]):
        raise InputError(
            f"the velocity varies along {own.label or 'x'}, but the data's last axis is "
            f"{lateral[-1].label}; give one trace of velocity, or a velocity on the data's places"
        )

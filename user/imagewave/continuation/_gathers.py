"""Velocity continuation of common-offset images."""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from imagewave.continuation._fourier import PhaseShift, Receiver
from imagewave.core._checks import (
    check_times,
    check_velocity,
    checked,
    checked_scan,
    half_offsets,
    in_one_unit,
    require_scan_memory,
)
from imagewave.core._fourier import highest_frequency
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._interpolation import sinc_matrix
from imagewave.core._units import velocity_unit


def continue_gathers(
    gathers: Grid, v0: float, velocities: Axis, *, dmo: bool = True, half: bool = True
) -> Grid:
    """The stacked images that prestack migration would give at each of the ``velocities``.

    Takes gathers (t, h, x[, y]) time-migrated with ``v0`` to the mean over offsets, with the axes
    (t, v, x[, y]). In 3-D the offsets lie along x.

    Parameters
    ----------
    dmo
        Include residual DMO, which makes the result exact for all dips. Without it this is
        equation 14 of Fomel (2003), which biases the velocity of dipping events at long offsets.
    half
        False if the offset axis holds full offsets.
    """
    job = GatherContinuation(gathers, v0, velocities, dmo=dmo, half=half, cubes=1)
    return job.stacked(job.operator().stack())


def remigrate_gathers(
    gathers: Grid, v0: float, velocity: float, *, dmo: bool = True, half: bool = True
) -> Grid:
    """`continue_gathers` to one velocity, without stacking: the result keeps the input's axes."""
    job = GatherContinuation(gathers, v0, _single(velocity), dmo=dmo, half=half, cubes=1)
    return job.unstacked(job.operator())


def residual_nmo(gathers: Grid, v0: float, velocity: float, *, half: bool = True) -> Grid:
    """Change the velocity of the NMO correction in gathers (t, h, x[, y]), trace by trace.

    An event at t moves to √(t² + 4h²(1/v0² − 1/v²)). This is equation 11 of Fomel (2003), with
    true velocity and with its sign corrected.
    """
    job = GatherContinuation(gathers, v0, _single(velocity), dmo=False, half=half, cubes=1)
    t = job.time.values
    for image, offset in zip(job.images, job.offsets, strict=True):
        square = t**2 + 4 * offset**2 * (velocity**-2.0 - v0**-2.0)
        live = (square >= 0) & (t >= 0)
        source = np.sqrt(square[live])
        # Where the trace is squeezed, by up to 8 times, what would alias is removed.
        squeeze = np.minimum(t[live] / np.maximum(source, job.time.d), 8)
        image[:, live] = image @ sinc_matrix(job.time.index(source), t.size, squeeze).T
        image[:, ~live] = 0
    return job.as_gathers(job.images)


def residual_dmo(
    gathers: Grid, v0: float, velocity: float, *, nmo: bool = False, half: bool = True
) -> Grid:
    """Residual DMO of unmigrated gathers (t, h, x[, y]) that have had NMO and DMO with ``v0``.

    With ``nmo`` this is the whole cascade of inverse DMO, residual NMO and DMO, which gives the
    gathers of NMO and DMO with ``velocity``. Otherwise it is what the cascade adds once
    `residual_nmo` has been applied, and flat events stay where they are.
    """
    if not nmo:
        check_velocity(v0, "v0", "")
        gathers = residual_nmo(gathers, _single(velocity).o, v0, half=half)
    job = GatherContinuation(gathers, v0, _single(velocity), dmo=True, half=half, cubes=1)
    return job.unstacked(job.operator(migrated=False))


def _single(velocity: float) -> Axis:
    check_velocity(velocity, "velocity", "")
    return Axis(1, velocity)


class Operator(Protocol):
    """What continuation offers, with residual DMO or without."""

    def stack(self) -> np.ndarray: ...

    def each(self, receive: Receiver) -> None: ...


class GatherContinuation:
    """Checked gathers as ``images`` (offsets, traces, nt), and the way back to their axes.

    The images are scaled to a peak of 1, so that their squares fit single precision. ``cubes``
    is how many arrays of the scan's size the caller will hold.
    """

    def __init__(
        self, gathers: Grid, v0: float, velocities: Axis, *, dmo: bool, half: bool, cubes: int
    ) -> None:
        self._gathers = checked(gathers, "the gathers", "t, h, x", "t, h, x, y")
        upright = ascending(self._gathers, 0)
        self.time, offset, *self._space = upright.axes
        check_times(self.time)
        unit = velocity_unit(self.time, self._space[0])
        check_velocity(v0, "v0, the velocity that the gathers were migrated with,", unit)
        self._v0, self._dmo, self._velocities = v0, dmo, checked_scan(velocities, unit)
        require_scan_memory(upright.data.size // offset.n, velocities, cubes)
        self.offsets = half_offsets(offset, self._space[0], half)
        self._peak = max(upright.data.max(), -upright.data.min()) or np.float32(1)
        traces = upright.data.reshape(-1, offset.n, self.time.n)
        self.images = np.divide(traces.transpose(1, 0, 2), self._peak, order="C")

    def operator(self, *, migrated: bool = True) -> Operator:
        """The continuation itself."""
        # If even the nearest offset is stretched, a higher velocity may widen the band.
        stretch = math.hypot(1, 4 * self.offsets.min() / (self._v0 * self.time.last))
        frequency = min(stretch * highest_frequency(self.images, self.time), 0.5 / self.time.d)
        space, velocities = in_one_unit(self._space), self._velocities.values
        arguments = self.images, self.time, space, self.offsets, self._v0, velocities, frequency
        if not self._dmo:
            return PhaseShift(*arguments)
        # Imported here, since the phase shift should not wait for Numba to load.
        from imagewave.continuation._remigration import Remigration

        return Remigration(*arguments, migrated=migrated)

    def on_scan_axes(self, scan: np.ndarray, label: str, unit: str = "") -> Grid:
        """An array (traces, nv, nt) as a Grid (t, v, x[, y])."""
        others = [self._velocities, *self._space]
        scan = scan.reshape(*self._gathers.data.shape[:-2], -1, self.time.n)
        grid = Grid(scan, [self.time, *others], label, unit)
        return oriented(grid, [self._gathers.axes[0], *others])

    def stacked(self, scan: np.ndarray) -> Grid:
        """A scan of the scaled images, at the input's amplitude."""
        scan *= self._peak
        return self.on_scan_axes(scan, self._gathers.label, self._gathers.unit)

    def as_gathers(self, images: np.ndarray) -> Grid:
        """Scaled images (offsets, traces, nt), at the input's amplitude and on its axes."""
        data = (images.transpose(1, 0, 2) * self._peak).reshape(self._gathers.data.shape)
        axes = self._gathers.axes
        return oriented(replace(self._gathers, data=data, axes=[self.time, *axes[1:]]), axes)

    def unstacked(self, operator: Operator) -> Grid:
        """The gathers at the scan's one velocity."""
        result = np.empty_like(self.images)

        def store(_: int, part: slice, images: np.ndarray) -> None:
            result[part] = images

        operator.each(store)
        return self.as_gathers(result)

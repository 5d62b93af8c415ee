"""Velocity continuation of common-offset images."""

import math
from dataclasses import replace

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import peak_of, workspace
from imagewave.core._checks import (
    check_times,
    check_velocity,
    checked_scan,
    half_offsets,
    in_one_unit,
)
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.core._units import velocity_unit
from imagewave.core._volume import Volume, slabs
from imagewave.operators.continuation._block import Operator
from imagewave.operators.continuation._fourier import PhaseShift
from imagewave.operators.continuation._remigration import Remigration
from imagewave.operators.continuation._scan import Scanner
from imagewave.processing._interpolation import sinc_matrix
from imagewave.processing._signal import highest_frequency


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
    return checked_job(gathers, v0, velocities, half).stack(dmo)


def remigrate_gathers(
    gathers: Grid, v0: float, velocity: float, *, dmo: bool = True, half: bool = True
) -> Grid:
    """`continue_gathers` to one velocity, without stacking: the result keeps the input's axes."""
    return checked_job(gathers, v0, _single(velocity), half).unstacked(dmo)


def residual_nmo(gathers: Grid, v0: float, velocity: float, *, half: bool = True) -> Grid:
    """Change the velocity of the NMO correction in gathers (t, h, x[, y]), trace by trace.

    An event at t moves to √(t² + 4h²(1/v0² − 1/v²)). This is equation 11 of Fomel (2003), with
    true velocity and with its sign corrected.
    """
    job = checked_job(gathers, v0, _single(velocity), half)
    space, time, offsets, t = workspace(), job.time, job.offsets, job.time.values
    data, (grid, result) = space.input(job.samples), job.output(job.offset_axis, "the gathers")

    def work(h: int) -> None:
        square = t**2 + 4 * offsets[h] ** 2 * (velocity**-2.0 - v0**-2.0)
        live = (square >= 0) & (t >= 0)
        source = np.sqrt(square[live])
        # Where the trace is squeezed, by up to 8 times, what would alias is removed.
        squeeze = np.minimum(t[live] / np.maximum(source, time.d), 8)
        matrix = np.zeros((t.size, t.size), np.float32)
        matrix[live] = sinc_matrix(time.index(source), t.size, squeeze)
        before, after = (volume.part((..., h, slice(None))) for volume in (data, result))
        for key in slabs(before.shape):
            after[key] = before[key] @ matrix.T

    space.run(work, range(offsets.size), "residual NMO", need=8.0 * time.n**2 + 4e7)
    return grid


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
    return checked_job(gathers, v0, _single(velocity), half).unstacked(True, migrated=False)


def _single(velocity: float) -> Axis:
    check_velocity(velocity, "velocity", "")
    return Axis(1, velocity)


def checked_job(gathers: Grid, v0: float, velocities: Axis, half: bool) -> "Job":
    """The continuation of a user's gathers."""
    gathers = checked(gathers, "the gathers", "t, h, x", "t, h, x, y", mapped=True)
    time, offset, midpoint, *_ = gathers.axes
    check_times(time)
    unit = velocity_unit(time, midpoint)
    check_velocity(v0, "v0, the velocity that the gathers were migrated with,", unit)
    return Job(gathers, half_offsets(offset, midpoint, half), v0, checked_scan(velocities, unit))


class Job:
    """Checked gathers (t, h, x[, y]) as a `Scanner` takes them, and its outputs as Grids."""

    def __init__(self, gathers: Grid, offsets: np.ndarray, v0: float, velocities: Axis) -> None:
        self._gathers, self.offsets, self._v0, self.velocities = gathers, offsets, v0, velocities
        upright = ascending(gathers, 0)
        self.time, self.offset_axis, *self._space = upright.axes
        self.samples = upright.data if len(self._space) == 2 else upright.data[None]
        self.peak = float(peak_of(gathers.data))

    def output(self, second: Axis, what: str) -> tuple[Grid, Volume]:
        """A Grid like the input but for its ``second`` axis, and the volume that fills it."""
        axes = [self._gathers.axes[0], second, *self._space]
        result = workspace().output((*self.samples.shape[:2], second.n, self.time.n), what)
        data = result.array if len(self._space) == 2 else result.array[0]
        upright = result.part((..., slice(None, None, 1 if axes[0].d > 0 else -1)))
        return replace(self._gathers, data=data, axes=axes), upright

    def scan_output(self) -> tuple[Grid, Volume]:
        """`output` for the velocities."""
        return self.output(self.velocities, f"a scan of {self.velocities.n} velocities")

    def stack(self, dmo: bool) -> Grid:
        """The mean over offsets at every velocity."""
        scan, volume = self.scan_output()
        self.scanner(dmo).stack(volume)
        return scan

    def unstacked(self, dmo: bool, *, migrated: bool = True) -> Grid:
        """The gathers at the scan's one velocity."""
        gathers, volume = self.output(self.offset_axis, "the gathers")
        self.scanner(dmo, migrated=migrated).unstacked(volume)
        return gathers

    def scanner(self, dmo: bool, *, migrated: bool = True) -> Scanner:
        """The continuation itself."""
        time, v0, nearest = self.time, self._v0, self.offsets.min()
        # If even the nearest offset is stretched, a higher velocity may widen the band.
        stretch = math.hypot(1, 4 * nearest / (v0 * time.last)) if nearest else 1
        frequency = min(stretch * highest_frequency(self.samples, time), 0.5 / time.d)
        space, velocities = in_one_unit(self._space), self.velocities.values
        operator: Operator
        if dmo:
            # The data's band decides the slowness step, and NMO stretch hides its top in images.
            strong = min(2 * highest_frequency(self.samples, time, 0.02), 0.5 / time.d)
            band = frequency, strong
            operator = Remigration(
                time, space, self.offsets, v0, velocities, *band, migrated=migrated
            )
        else:
            operator = PhaseShift(time, space, v0, velocities, frequency)
        data = workspace().input(self.samples)
        return Scanner(operator, data, self.peak, space, self.offsets, velocities)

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

    Parameters
    ----------
    gathers : Grid
        Image gathers (t, h, x[, y]). In 3-D the offsets lie along x.
    v0 : float
        The constant velocity that they were time-migrated with.
    velocities : Axis
        In the units of the axes, on either side of ``v0``.
    dmo : bool
        Include residual DMO, which makes the result exact for all dips. Without it this is equation
        14 of Fomel (2003), which biases the velocity of dipping events at long offsets.
    half : bool
        False if the offset axis holds full offsets.

    Returns
    -------
    Grid
        The mean over offsets (t, v, x[, y]).

    References
    ----------
    Fomel, S., 2003, Geophysics 68, 1662.

    Examples
    --------
    A diffractor is brightest at the medium's velocity:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(4, 0, 60), iw.Axis(81, 0, 10)
    >>> gathers = iw.migrate(iw.diffraction_data(axes, [(400, 400)], 2000, 25), 1800)
    >>> velocities = iw.Axis(9, 1600, 100)
    >>> scan = iw.continue_gathers(gathers, 1800, velocities)
    >>> float(velocities.values[abs(scan.data).max(axis=(0, 2)).argmax()])
    2000.0
    """
    return checked_job(gathers, v0, velocities, half).stack(dmo)


def remigrate_gathers(
    gathers: Grid, v0: float, velocity: float, *, dmo: bool = True, half: bool = True
) -> Grid:
    """`continue_gathers` to one velocity, without stacking: the result keeps the input's axes.

    Parameters
    ----------
    gathers : Grid
        Image gathers (t, h, x[, y]).
    v0, velocity : float
        The constant velocity that they were time-migrated with, and the new one.
    dmo : bool
        Include residual DMO, as in `continue_gathers`.
    half : bool
        False if the offset axis holds full offsets.

    Returns
    -------
    Grid
        The gathers that migration with ``velocity`` would give.

    References
    ----------
    Fomel, S., 2003, Geophysics 68, 1662.

    Examples
    --------
    A plane that dips at 10° becomes flat, at its vertical time of 0.5 s:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(4, 0, 80), iw.Axis(101, 0, 15)
    >>> gathers = iw.migrate(iw.plane_data(axes, [(750, 500, 10)], 2000, 25), 1800)
    >>> iw.remigrate_gathers(gathers, 1800, 2000).at(2, 750).data.argmax(axis=1).tolist()
    [125, 125, 125, 125]
    """
    return checked_job(gathers, v0, _single(velocity), half).unstacked(dmo)


def residual_nmo(gathers: Grid, v0: float, velocity: float, *, half: bool = True) -> Grid:
    """Change the velocity of the NMO correction in gathers (t, h, x[, y]), trace by trace.

    An event at t moves to √(t² + 4h²(1/v0² − 1/v²)). This is equation 11 of Fomel (2003), with
    true velocity and with its sign corrected.

    Nothing moves sideways, so this is all of continuation for level events only.

    Parameters
    ----------
    gathers : Grid
        With the axes (t, h, x[, y]).
    v0, velocity : float
        The constant velocity that they were corrected with, and the new one.
    half : bool
        False if the offset axis holds full offsets.

    Returns
    -------
    Grid
        The gathers, on the same axes.

    References
    ----------
    Fomel, S., 2003, Geophysics 68, 1662.

    Examples
    --------
    At h = 0.4 km, from 1.6 to 2 km/s, an event at 0.4 s moves to 0.5 s:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(2, 0, 0.4), iw.Axis(1)
    >>> moved = iw.residual_nmo(iw.spike_data(axes, [(0, 0.4)], 25), 1.6, 2.0)
    >>> axes[0].values[moved.data[0].argmax(axis=1)].round(3).tolist()
    [0.4, 0.5]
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

    Parameters
    ----------
    gathers : Grid
        With the axes (t, h, x[, y]).
    v0, velocity : float
        The constant velocity of their NMO and DMO, and the new one.
    nmo : bool
        If true, apply the whole cascade of inverse DMO, residual NMO and DMO, which gives the
        gathers of NMO and DMO with ``velocity``. Otherwise apply what the cascade adds once
        `residual_nmo` has been applied; flat events then stay where they are.
    half : bool
        False if the offset axis holds full offsets.

    Returns
    -------
    Grid
        The gathers, on the same axes.

    References
    ----------
    Fomel, S., 2003, Geophysics 68, 1662.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(1, 0.4), iw.Axis(101, 0, 0.02)
    >>> flat = iw.spike_data(axes, [(x, 0.4) for x in axes[2].values], 25)
    >>> for nmo in (False, True):
    ...     trace = iw.residual_dmo(flat, 1.6, 2.0, nmo=nmo).data[50, 0]
    ...     print(round(0.004 * int(trace.argmax()), 3))
    0.4
    0.5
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

    def output(self, second: Axis, what: str, *, final: bool = False) -> tuple[Grid, Volume]:
        """A Grid like the input but for its ``second`` axis, and the volume that fills it.

        A ``final`` one is a result that nothing here reads again.
        """
        axes = [self._gathers.axes[0], second, *self._space]
        make = workspace().result if final else workspace().output
        result = make((*self.samples.shape[:2], second.n, self.time.n), what)
        data = result.array if len(self._space) == 2 else result.array[0]
        upright = result.part((..., slice(None, None, 1 if axes[0].d > 0 else -1)))
        return replace(self._gathers, data=data, axes=axes), upright

    def scan_output(self, *, final: bool = False) -> tuple[Grid, Volume]:
        """`output` for the velocities."""
        return self.output(
            self.velocities, f"a scan of {self.velocities.n} velocities", final=final
        )

    def stack(self, dmo: bool) -> Grid:
        """The mean over offsets at every velocity."""
        scan, volume = self.scan_output(final=True)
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

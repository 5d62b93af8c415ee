"""Velocity continuation of a zero-offset section."""

import numpy as np

from imagewave.continuation._fourier import PhaseShift
from imagewave.core._checks import (
    check_choice,
    check_times,
    check_velocity,
    checked,
    checked_scan,
    in_one_unit,
    require_scan_memory,
)
from imagewave.core._fourier import highest_frequency
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._units import velocity_unit


def continue_section(
    section: Grid, v0: float, velocities: Axis, *, method: str = "fourier"
) -> Grid:
    """The images that migration would give at each of the ``velocities``.

    Solves ∂²P/∂v∂t + (v t / 4) ∇²P = 0 (Fomel, 2003, equation 1, with true velocity) from a
    section (t, x[, y]) migrated with ``v0``, which is 0 for unmigrated data. The result has the
    axes (t, v, x[, y]). Velocities are in the axes' units, and may lie on either side of ``v0``.
    """
    check_choice(method, "method", ("fourier",))
    section = checked(section, "the section", "t, x", "t, x, y")
    upright = ascending(section, 0)
    time, *space = upright.axes
    check_times(time)
    unit = velocity_unit(time, space[0])
    check_velocity(v0, "v0", unit, zero=True)
    velocities = checked_scan(velocities, unit, zero=True)
    require_scan_memory(section.data.size, velocities, 1)
    images = upright.data.reshape(1, -1, time.n)
    frequency = highest_frequency(images, time)
    scan = PhaseShift(
        images, time, in_one_unit(space), np.zeros(1), v0, velocities.values, frequency
    ).stack()
    scan = scan.reshape(*section.data.shape[:-1], velocities.n, time.n)
    result = Grid(scan, [time, velocities, *space], section.label, section.unit)
    return oriented(result, [section.axes[0], velocities, *space])

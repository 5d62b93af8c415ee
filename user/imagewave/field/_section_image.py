"""The image of a common-offset line, under level ground or from its topography."""

import math

import numpy as np

from imagewave.core._grid import Axis, Grid
from imagewave.field._preparation import Prepared, resampled
from imagewave.operators.continuation._section import continue_section
from imagewave.operators.migration._kirchhoff_time import migrate
from imagewave.processing._signal import smooth
from imagewave.processing._warp import warp
from imagewave.velocity._focusing import focusing
from imagewave.velocity._path_integral import path_integral
from imagewave.velocity._slicing import slice_scan

_LARGEST_SCAN = 2.5e8
# Steps in ln v between which images are interpolated, and the margin that keeps picks inside.
_STEP, _MARGIN = 0.02, 0.001
# The velocities of a path integral; the half-widths over which its focusing is averaged, so that a
# focus and its flanks share one weight; and that weight's power. See benchmarks/path_integral.py.
_PATHS, _WAVELENGTHS, _PERIODS, _POWER = 64, 8.0, 4.0, 8.0


def section_images(
    line: Prepared, section: Grid, start: float, field: Grid
) -> tuple[Grid, Grid | None]:
    """In time, and against elevation if that is known. ``section`` was migrated with ``start``."""
    if line.ground is not None:
        from imagewave.operators.migration._topography import migrate_from_ground

        return migrate_from_ground(line.shown, field, line.ground, line.offset / 2)
    low, high = (1 - _MARGIN) * float(field.data.min()), (1 + _MARGIN) * float(field.data.max())
    count = 2 + math.ceil(math.log(high / low) / _STEP)
    if count * section.data.size > _LARGEST_SCAN:
        return migrated(line.shown, field, line.offset), None
    velocities = Axis(count, low, (high - low) / (count - 1))
    return slice_scan(continue_section(section, start, velocities), field), None


def unpicked_image(line: Prepared, period: float, low: float, high: float) -> Grid | None:
    """The path integral between two velocities, weighted by focusing; None if it is too large."""
    time, midpoint = line.shown.axes
    section = resampled(line.shown, period, 0.0)
    if _PATHS * section.data.size > _LARGEST_SCAN / 4 or line.ground is not None:
        return None
    middle = math.sqrt(low * high)
    start = middle if line.offset else 0.0
    section = migrated(section, start, line.offset) if start else section
    scan = continue_section(section, start, Axis(_PATHS, low, (high - low) / (_PATHS - 1)))
    focus = focusing(scan)
    radii = {0: _WAVELENGTHS * middle * period / midpoint.d, 2: _PERIODS * period / scan.axes[0].d}
    image = path_integral(scan, focus.with_data(smooth(focus.data, radii)), taper=0.1, power=_POWER)
    places = np.broadcast_to(image.axes[0].index(time.values), line.shown.data.shape)
    return line.shown.with_data(warp(image.data, places))


def migrated(section: Grid, velocity: float | Grid, offset: float) -> Grid:
    """By Kirchhoff's sum, for antennas ``offset`` apart."""
    time, midpoint = section.axes
    gathers = Grid(section.data[:, None], [time, Axis(1, offset / 2), midpoint])
    fastest = velocity.data.max() if isinstance(velocity, Grid) else velocity
    return section.with_data(
        migrate(gathers, velocity, aperture=time.last * fastest / 2).data[:, 0]
    )

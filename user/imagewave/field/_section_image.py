"""The image of a common-offset line, under level ground or from its topography."""

import math

from imagewave.core._grid import Axis, Grid
from imagewave.field._preparation import Prepared
from imagewave.operators.continuation._section import continue_section
from imagewave.operators.migration._kirchhoff_time import migrate
from imagewave.velocity._slicing import slice_scan

_LARGEST_SCAN = 2.5e8
# Steps in ln v between which images are interpolated, and the margin that keeps picks inside.
_STEP, _MARGIN = 0.02, 0.001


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


def migrated(section: Grid, velocity: float | Grid, offset: float) -> Grid:
    """By Kirchhoff's sum, for antennas ``offset`` apart."""
    time, midpoint = section.axes
    gathers = Grid(section.data[:, None], [time, Axis(1, offset / 2), midpoint])
    fastest = velocity.data.max() if isinstance(velocity, Grid) else velocity
    return section.with_data(
        migrate(gathers, velocity, aperture=time.last * fastest / 2).data[:, 0]
    )

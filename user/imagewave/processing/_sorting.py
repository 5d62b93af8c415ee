"""From shot records to the gathers that migration takes."""

import math
from dataclasses import replace

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.core._labels import names_half_offset
from imagewave.core._units import conversion
from imagewave.processing._interpolation import sinc_matrix


def sort_shots(shots: Grid) -> Grid:
    """Sort shot records (t, offset, shot) into midpoint gathers (t, h, x).

    Midpoints are spaced as the shots, and cover every trace. An offset whose traces fall between
    midpoints is interpolated to them with a windowed sinc, so that no gather has gaps; this holds
    for the dips that the shot spacing does not alias.

    Parameters
    ----------
    shots : Grid
        Two records or more (t, offset, shot), where the offset is receiver minus source, or half
        of that if it is labelled so.

    Returns
    -------
    Grid
        Gathers (t, h, x). The half-offset h is half the offset, or the size of that for an off-end
        spread. Traces that were not recorded, at the ends of the line, are zero.

    Examples
    --------
    The shot at 50 m, recorded 100 m ahead, has its midpoint at 100 m:

    >>> shots = np.zeros((4, 3, 10))
    >>> shots[2, 2] = 1
    >>> axes = iw.Axis(10, 0, 0.004), iw.Axis(3, 0, 50), iw.Axis(4, 0, 25)
    >>> gathers = iw.sort_shots(iw.Grid(shots, axes))
    >>> round(float(gathers.at(2, 100).at(1, 50).data[0]), 3)
    1.0
    """
    shots = ascending(checked(shots, "the shots", "t, offset, shot"), 2)
    time, offset, shot = shots.axes
    if shot.n < 2:
        raise InputError("sorting needs two shots or more, as their spacing is the midpoints'")
    scale = conversion(offset.unit, shot.unit) / (1 if names_half_offset(offset) else 2)
    shifts = offset.values * scale / shot.d
    # The midpoints are those of the nearest offset, which thus needs no interpolation.
    nearest = shifts[abs(shifts).argmin()]
    shifts -= nearest
    first, last = math.floor(shifts.min() + 1e-3), math.ceil(shifts.max() - 1e-3) + shot.n - 1
    midpoint = Axis(
        last - first + 1, shot.o + (nearest + first) * shot.d, shot.d, "Midpoint", shot.unit
    )
    size = 4.0 * midpoint.n * (offset.n * time.n + shot.n)
    require_memory(size, "the sorted data", "check the units of the offsets and shots")
    data = np.empty((midpoint.n, offset.n, time.n), np.float32)
    for k, shift in enumerate(shifts):
        places = np.arange(first, last + 1) - shift
        weights = sinc_matrix(places, shot.n)
        weights[(places < -0.501) | (places > shot.n - 0.499)] = 0
        data[:, k] = weights @ shots.data[:, k]
    if offset.bounds[1] <= 0:
        scale = -scale
    halves = Axis(offset.n, offset.o * scale, offset.d * scale, "Half-offset", shot.unit)
    return ascending(replace(shots, data=data, axes=(time, halves, midpoint)), 1)

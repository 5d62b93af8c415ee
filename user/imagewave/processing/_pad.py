"""Zeros around a Grid."""

from dataclasses import replace

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._checks import as_grid, check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid


def pad(data: Grid, axis: int, *, before: int = 0, after: int = 0) -> Grid:
    """Add so many zero samples at the ends of ``axes[axis]``; the others keep their coordinates.

    Events that migration or continuation moves out of the record are lost, unless it has room.

    Parameters
    ----------
    data : Grid
        With any axes.
    axis : int
        Counted from 0, the fastest axis.
    before, after : int
        The numbers of zeros.

    Returns
    -------
    Grid
        The longer data.

    Examples
    --------
    >>> padded = iw.pad(iw.Grid([1, 2], [iw.Axis(2, 100, 25)]), 0, before=2, after=1)
    >>> padded.data.tolist(), padded.axes[0].o
    ([0, 0, 1, 2, 0], 50.0)
    """
    data = as_grid(data, "the data")
    if not 0 <= axis < len(data.axes):
        raise InputError(f"cannot pad axis {axis + 1}, since the data have {len(data.axes)}")
    check_positive(min(before, after), "the number of zeros", zero=True)
    axes = list(data.axes)
    old = axes[axis]
    axes[axis] = replace(old, n=old.n + before + after, o=old.o - before * old.d)
    require_memory(data.data.nbytes / old.n * axes[axis].n, "the padded data", "add fewer zeros")
    widths = [(before, after) if k == axis else (0, 0) for k in reversed(range(len(axes)))]
    return replace(data, data=np.pad(data.data, widths), axes=axes)

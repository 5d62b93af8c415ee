"""Parts of a Grid."""

import math
from dataclasses import replace

from imagewave.core._checks import as_grid, check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid


def window(
    grid: Grid, axis: int, *, low: float | None = None, high: float | None = None, step: int = 1
) -> Grid:
    """Every ``step``-th sample of ``axes[axis]`` between the coordinates ``low`` and ``high``.

    Nothing is filtered, and no axis is dropped.

    Parameters
    ----------
    grid : Grid
        With any axes.
    axis : int
        Counted from 0, the fastest axis.
    low, high : float, optional
        Each is rounded to the nearest sample. Default: the ends of the axis.
    step : int
        In samples.

    Returns
    -------
    Grid
        A copy of that part.

    Examples
    --------
    >>> part = iw.window(iw.Grid(np.arange(9), [iw.Axis(9, 0, 25)]), 0, low=55, high=150, step=2)
    >>> part.data.tolist(), part.axes[0].values.tolist()
    ([2, 4, 6], [50.0, 100.0, 150.0])
    """
    grid = as_grid(grid, "the data")
    check_positive(step, "the step of a window")
    axes = list(grid.axes)
    if not 0 <= axis < len(axes):
        raise InputError(f"the data have only {len(axes)} axes; window one of those")
    old = axes[axis]
    start, end = old.bounds
    low, high = start if low is None else low, end if high is None else high
    slack = abs(old.d) / 2
    if not (math.isfinite(low + high) and max(low, start - slack) <= min(high, end + slack)):
        raise InputError(
            f"the window {low:g} to {high:g} holds no sample; the axis spans {start:g} to {end:g}"
        )
    first, last = sorted(min(max(round(old.index(at)), 0), old.n - 1) for at in (low, high))
    kept = range(first, last + 1, step)
    axes[axis] = replace(old, n=len(kept), o=old.o + first * old.d, d=old.d * step)
    return replace(grid, data=grid.data.take(kept, -1 - axis), axes=axes)

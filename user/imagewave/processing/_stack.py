"""Stacking."""

from dataclasses import replace

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import workspace
from imagewave.core._grid import Axis, Grid

_SAMPLES_AT_ONCE = 1 << 23
# Any traces at one place have a mean, and so has a panel of any kind.
_PANEL = "t, h|angle|v|receiver"
_LAYOUTS = "t, *", f"{_PANEL}, x|shot", f"{_PANEL}, x, y"


def stack(gathers: Grid) -> Grid:
    """The mean over the live offsets: (t, h, x[, y]) to (t, x[, y]).

    Parameters
    ----------
    gathers : Grid
        Migrated, or corrected for moveout. Muted samples count as zeros, and traces of zeros are
        left out.

    Returns
    -------
    Grid
        The section (t, x), or the cube (t, x, y).

    Examples
    --------
    >>> gathers = iw.Grid([[[1, 2], [3, 0]]], [iw.Axis(2), iw.Axis(2), iw.Axis(1)])
    >>> iw.stack(gathers).data.tolist()
    [[2.0, 1.0]]
    """
    gathers = checked(gathers, "the gathers", *_LAYOUTS, mapped=True)
    if len(gathers.axes) == 2:
        gathers = replace(gathers, data=gathers.data[None], axes=[*gathers.axes, Axis(1)])
    time, offset, *lateral = gathers.axes
    space, size = workspace(), time.n * offset.n
    source = space.input(gathers.data)
    result = space.output((*source.shape[:-2], time.n), "the stack")

    def work(block: tuple[int | slice, ...]) -> None:
        traces = source[block]
        fold = traces.any(axis=-1).sum(axis=-1, dtype=np.float32)
        result[block] = traces.sum(axis=-2) / np.maximum(fold, 1)[..., None]

    parts = space.spans(lateral[0].n, 16 * size, most=max(_SAMPLES_AT_ONCE // size, 1))
    blocks = [(*line, part) for line in np.ndindex(source.shape[:-3]) for part in parts]
    space.run(work, blocks, "stacking", need=16 * size)
    return replace(gathers, data=result.array, axes=[time, *lateral])

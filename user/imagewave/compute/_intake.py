"""Checks of input that may lie in a file, made within the cap on memory."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._plan import extremes, require_memory, workspace
from imagewave.core._checks import check_finite, laid_out
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._mapped import mapping_of
from imagewave.core._traces import Traces
from imagewave.core._volume import Volume

# The samples that are turned at once, when a file's axes are in another order.
_TILE = 1 << 20


def checked(
    value: Any, name: str, *layouts: str, mapped: bool = False, like: Sequence[Axis] = ()
) -> Grid:
    """A finite float32 Grid that is `laid_out` as one of ``layouts``.

    If ``mapped``, data that are mapped from a file stay there, in their own type, to be read
    through a `Volume`. Data in another order are copied, and under a cap to a file.
    """
    grid = laid_out(value, name, *layouts, like=like)
    data = grid.data
    in_file = mapping_of(data) is not None
    turned = _fastest_last(data) != [k for k in range(data.ndim) if data.shape[k] > 1]
    if turned and mapped and (in_file or workspace().bounded):
        data = _copied(data, workspace().output(data.shape, f"{name}, reordered,"))
    elif not in_file:
        with np.errstate(over="ignore"):
            data = np.ascontiguousarray(data, np.float32)
    elif not mapped:
        require_memory(4.0 * data.size, name, "window it")
        data = _copied(data, Volume(np.empty(data.shape, "f"))) if turned else Volume(data)[...]
    if not all(map(math.isfinite, extremes(data))):
        # The user's own Grid, so that the place is told in the order of its axes.
        check_finite(value.data if isinstance(value, Grid) else data, name)
    return replace(grid, data=data)


def _fastest_last(data: np.ndarray) -> list[int]:
    """The indices that have several samples, in the order in which they are stored."""
    long = [k for k in range(data.ndim) if data.shape[k] > 1]
    return sorted(long, key=lambda k: -abs(data.strides[k]))


def _copied(data: np.ndarray, target: Volume) -> np.ndarray:
    """Copy in tiles that are long in the fastest index of both sides, as files need."""
    source, tile, fast = Volume(data), list(data.shape), {_fastest_last(data)[-1], data.ndim - 1}
    while math.prod(tile) > _TILE:
        cut = max(range(data.ndim), key=lambda k: (k not in fast and tile[k] > 1, tile[k]))
        tile[cut] = math.ceil(tile[cut] / 2)
    for key in itertools.product(*map(spans, data.shape, tile)):
        target[key] = source[key]
    return target.array


def checked_traces(traces: Any) -> Traces:
    """Refuse what is no `Traces`, or holds samples that are not finite."""
    if not isinstance(traces, Traces):
        raise InputError(
            f"the traces must be Traces, not {type(traces).__name__}; "
            "use read_survey(path).traces, or Traces.from_gathers(grid)"
        )
    checked(traces.data, "the traces", "t, trace", mapped=True)
    return traces

"""Checks of input that may lie in a file, made within the cap on memory."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from imagewave.compute._plan import extremes, require_memory
from imagewave.core._checks import check_finite, laid_out
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.core._mapped import mapping_of
from imagewave.core._traces import Traces
from imagewave.core._volume import Volume


def checked(value: Any, name: str, *layouts: str, mapped: bool = False) -> Grid:
    """A finite float32 Grid that is `laid_out` as one of ``layouts``.

    If ``mapped``, data that are mapped from a file stay there, in their own type, to be read
    through a `Volume`.
    """
    grid = laid_out(value, name, *layouts)
    data = grid.data
    if mapping_of(data) is None:
        with np.errstate(over="ignore"):
            data = np.ascontiguousarray(data, np.float32)
    elif not mapped:
        require_memory(4.0 * data.size, name, "window it")
        data = Volume(data)[...]
    if not all(map(math.isfinite, extremes(data))):
        check_finite(data, name)
    return replace(grid, data=data)


def checked_traces(traces: Any) -> Traces:
    """Refuse what is no `Traces`, or holds samples that are not finite."""
    if not isinstance(traces, Traces):
        raise InputError(
            f"the traces must be Traces, not {type(traces).__name__}; "
            "use read_survey(path).traces, or Traces.from_gathers(grid)"
        )
    checked(traces.data, "the traces", "t, trace", mapped=True)
    return traces

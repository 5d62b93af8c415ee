"""Files that hold a regular grid and no trace headers: NumPy, RSF, and picks."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._layout import in_order
from imagewave.formats import _rsf_header
from imagewave.formats._recording import (
    Options,
    Recording,
    Survey,
    cdp_numbering,
    overruled,
)
from imagewave.formats._rsf_read import read_dataset
from imagewave.formats._shot_cube import from_shot_cube, is_shot_cube
from imagewave.processing._velocity_field import resample_linear


def resampled_picks(found: Survey, *steps: float | None) -> Survey:
    """Picks have no sampling of their own, so ``dt`` and ``dx`` choose one."""
    have = found.data.axes
    want = [
        replace(axis, n=math.ceil((axis.last - axis.o) / abs(step) - 1e-6) + 1, d=abs(step))
        if step
        else axis
        for axis, step in zip(have, steps, strict=False)
    ]
    require_memory(
        16.0 * math.prod(axis.n for axis in want), "the velocity", "give a larger dt= or dx="
    )
    field = resample_linear(
        np.atleast_2d(found.data.data), (*have, Axis(1))[:2], (*want, Axis(1))[:2]
    )
    return replace(found, data=replace(found.data, data=field if want[1:] else field[0], axes=want))


def survey_of_npy(path: Path, length_unit: str, time_unit: str) -> Survey:
    try:
        array = np.load(path, mmap_mode="r")
    except (ValueError, EOFError) as error:
        raise InputError(
            f"{path} is truncated, or is no NumPy array of numbers: {error}"
        ) from error
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "fiu" or not array.size:
        raise InputError(f"{path} must hold one array of real numbers")
    if array.ndim not in (1, 2):
        raise InputError(
            f"{path} has {array.ndim} axes, but must be (traces, samples); "
            "store gathers with write_rsf, which keeps their offsets"
        )
    require_memory(4.0 * array.size, str(path), "cut it into parts")
    with np.errstate(over="ignore"):
        data = np.array(array, np.float32, ndmin=2, order="C")
    axes = (
        Axis(data.shape[1], 0, 1, "Time", time_unit),
        Axis(len(data), 0, 1, "Midpoint", length_unit),
    )
    missing = ("dt", "dx") if len(data) > 1 else ("dt",)
    return Survey(Grid(data, axes), missing=missing, notes=("NumPy array",))


def survey_of_rsf(path: Path, options: Options) -> Recording | Survey:
    length_unit, time_unit = options.length_unit, options.time_unit
    dataset = read_dataset(path, ndim=2)
    keys = _rsf_header.parse(dataset.history, str(path))
    ordered = in_order(dataset.grid)
    time, *others = ordered.axes
    axes = [replace(time, unit=overruled(time.unit, time_unit, path))]
    axes += [replace(axis, unit=overruled(axis.unit, length_unit, path)) for axis in others]
    grid = replace(ordered, axes=axes)
    if is_shot_cube(grid) and options.bin:
        found = from_shot_cube(grid, options, path)
        return replace(found, header=dataset.history, notes=("RSF, shot records", *found.notes))
    numbers = {id(axis): k for k, axis in enumerate(dataset.grid.axes, 1)}
    first, last = (numbers[id(ordered.axes[k])] for k in (0, -1))
    lacks = {
        "dt": f"d{first}" not in keys or time.label == "Sample",
        "dx": f"d{last}" not in keys or axes[-1].label in ("Trace", "CDP"),
    }
    try:
        offset = float(keys["separation"])
    except (KeyError, ValueError):
        offset = math.nan
    return Survey(
        grid,
        offset if offset >= 0 else None,
        time_zero="file" if time.o else "",
        missing=tuple(name for name in lacks if lacks[name] and (name == "dt" or axes[-1].n > 1)),
        header=dataset.history,
        notes=("RSF",),
        _cdp=cdp_numbering(keys),
    )

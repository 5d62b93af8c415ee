"""A regular cube of shot records, as modelling programs and Madagascar's flows write it."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Grid
from imagewave.core._labels import names_shots
from imagewave.core._units import in_unit
from imagewave.formats._claims import Claims
from imagewave.formats._placement import placed
from imagewave.formats._recording import Options, Recording


def is_shot_cube(grid: Grid) -> bool:
    """Whether the labels say (t, offset or receiver, shot)."""
    return len(grid.axes) == 3 and names_shots(grid.axes[2])


def from_shot_cube(grid: Grid, options: Options, path: Path) -> Recording:
    """The traces of (t, receiver, shot), or of (t, offset, shot) with receiver minus source."""
    time, across, shots = grid.axes
    label, unit = across.label.lower(), shots.unit or across.unit
    if re.search("channel|trace|number", label):
        raise InputError(
            f"{path} holds shots whose axis 2 only counts traces; give it o2= and d2= in length, "
            "and label2=Offset or label2=Receiver"
        )
    counted = not shots.unit and shots.d == 1 and shots.n > 1
    source = np.repeat(options.ds * np.arange(shots.n) if options.ds else shots.values, across.n)
    second = np.tile(in_unit(across, unit).values, shots.n)
    fixed = bool(re.search(r"rec|geophone|group|^g?x$|position|distance|lateral", label))
    fixed &= "offset" not in label
    if (
        fixed
        and across.bounds[0] < 0 <= shots.bounds[0]
        and abs(across.o + across.last) < abs(across.d)
    ):
        # No fixed spread would be centred on zero and all shots to one side.
        fixed = False
    if not re.search("offset|^h$", label):
        meant = "the receiver's place on the line" if fixed else "the offset from the source"
        warn(
            f"axis 2 of the shots in {path} is taken as {meant}; label2=Offset or "
            "Receiver settles it"
        )
    offset = second - source if fixed else second * (2 if re.search("half|^h$", label) else 1)
    samples = np.asarray(grid.data, np.float32).reshape(-1, time.n)
    claims = Claims(
        np.asarray(samples.any(axis=1)), offset=offset, shot=np.repeat(np.arange(shots.n), across.n)
    )
    if options.ds or not counted:
        ends: dict[str, Any] = {
            "source": np.outer(source, (1, 0)),
            "receiver": np.outer(source + offset, (1, 0)),
        }
        claims = replace(
            claims, **ends, origins={"source": "axis 3", "receiver": "axis 2", "offset": "axis 2"}
        )
    found = placed(samples, claims, replace(options, ds=None), path, unit)
    return replace(
        found,
        dt=time.d,
        start=time.o,
        time_unit=time.unit,
        labels=(time.label, grid.label, grid.unit),
    )

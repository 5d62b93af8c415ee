"""The File objects of Madagascar's m8r, read as Grids."""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.formats._rsf_header import MAX_AXES
from imagewave.formats._rsf_read import read_rsf


def from_m8r(file: Any) -> Grid:
    """The Grid of an m8r File or Input. Library functions call this for themselves."""
    kinds = [kind.__name__ for kind in type(file).__mro__]
    if "File" not in kinds or "Output" in kinds:
        raise InputError(f"give an m8r File or Input, not {type(file).__name__}")
    if "Input" not in kinds or (file.tag != "in" and _names_itself(file.tag)):
        # m8r misreads several encodings, and cuts labels short, where it was built without SWIG.
        return read_rsf(str(file.tag))
    # Standard input can be read only once, and a function may check its argument twice.
    if not hasattr(file, "imagewave_grid"):
        file.imagewave_grid = _read_stream(file)
    return file.imagewave_grid


def _names_itself(tag: str) -> bool:
    """Whether an Input's tag is its file's name, and not a key of the command line."""
    return Path(tag).is_file() and not any(word.startswith(f"{tag}=") for word in sys.argv)


def _read_stream(file: Any) -> Grid:
    sizes = [file.int(f"n{k}") or 1 for k in range(1, MAX_AXES + 1)]
    while len(sizes) > 1 and sizes[-1] == 1:
        sizes.pop()

    def text(key: str) -> str:
        return (file.string(key) or "").strip('"')

    axes = [
        # The text of a number keeps digits that m8r's single precision would lose.
        Axis(
            n,
            float(text(f"o{k}") or 0),
            float(text(f"d{k}") or 1),
            text(f"label{k}"),
            text(f"unit{k}"),
        )
        for k, n in enumerate(sizes, 1)
    ]
    data = np.empty(sizes[::-1], file.datatype)
    file.read(data)
    return Grid(data, axes, text("label"), text("unit"))

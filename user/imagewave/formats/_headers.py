"""Trace headers as a table, which travels beside the samples from program to program."""

import os
import re

import numpy as np

from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.core._traces import HEADERS, TIMES, Traces
from imagewave.core._units import conversion
from imagewave.formats._claims import HEIGHTS
from imagewave.formats._heights import mended
from imagewave.formats._table import parse_table, read_text

_VERSION = 1
_MEASURES = {name: "time" if name in TIMES else "length" for name in HEADERS}
_TITLE = "imagewave trace headers, version"


def headers_text(traces: Traces) -> str:
    """CSV with a row for each trace."""
    units = {name: traces.time.unit if name in TIMES else traces.unit for name in HEADERS}
    headings = (f"{name} ({unit})" if unit else name for name, unit in units.items())
    rows = np.stack([getattr(traces, name) for name in HEADERS], axis=1)
    lines = (",".join(f"{value:.10g}" for value in row) for row in rows.tolist())
    return "\n".join([f"# {_TITLE} {_VERSION}", ",".join(headings), *lines]) + "\n"


def read_headers(path: str | os.PathLike[str], data: Grid) -> Traces:
    """Join samples (t, trace) to a table of headers; only source and receiver are needed."""
    text = read_text(path)
    stated = re.search(_TITLE.replace(",", r"\W+") + r" (\d+)", text[:500])
    if stated and int(stated[1]) > _VERSION:
        raise InputError(f"{path} has version {stated[1]} of the headers; upgrade imagewave")
    table = parse_table(text, path, HEADERS, optional=HEADERS[2:], measures=_MEASURES)
    lengths = [unit for name, unit in table.units.items() if unit and name not in TIMES]
    unit = next(iter(lengths), "")
    columns = {}
    for name, values in table.columns.items():
        own, timed = table.units[name], name in TIMES
        if np.isnan(values).all():
            continue
        if name not in HEIGHTS and np.isnan(values).any():
            row = int(np.isnan(values).argmax()) + 1
            raise InputError(f"{path} has no {name} for trace {row}; fill it, or drop the column")
        columns[name] = values * conversion(own, data.axes[0].unit if timed else unit)
    if {"source", "receiver"} <= columns.keys():
        columns = mended(columns, [columns["source"], columns["receiver"]], unit, path)
    return Traces(data, unit=unit, **columns)

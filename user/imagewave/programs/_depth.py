"""Parameters and tables that the depth migration and diffractor programs share."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.core._units import conversion
from imagewave.formats._table import read_table
from imagewave.programs._declare import Picks

DepthModel = Annotated[
    Grid | None, "smooth interval velocity v(z) or v(z, x); give this or v0=", Picks()
]
HalfOffset = Annotated[float, "half-offset, in the unit of the x axis"]
SectionOffset = Annotated[float, "half-offset of a single section, in the unit of the x axis"]
NZ = Annotated[int | None, "number of depths; default: the model's, or enough for the record"]
OZ = Annotated[float, "first depth"]
DZ = Annotated[float | None, "depth step"]
TableSpacing = Annotated[float | None, "step of the traveltime grid; default: two image steps"]
Kinematics = Annotated[
    Literal["exact", "short"], "exact common-offset moveout, or the paper's short-offset one"
]
Aperture = Annotated[
    Literal["balanced", "best"], "of the conics: equal dips on both flanks, or the paper's best fit"
]
ModelKind = Annotated[Literal["linear", "smooth"], "a plane in x and z, or a plane and a spline"]

_PLACE = {"x": ["position", "distance", "midpoint"], "z": ["depth"]}
_MEASURES = {"x": "length", "z": "length", "velocity": "velocity"}


def as_csv(headings: Sequence[str], rows: Iterable[Sequence[float]]) -> str:
    """Comma-separated numbers, with the digits that map coordinates need."""
    lines = [",".join(headings), *(",".join(f"{value:.9g}" for value in row) for row in rows)]
    return "\n".join(lines) + "\n"


def diffractor_table(found: Iterable[Any]) -> str:
    """The CSV that lists diffractors."""
    headings = ["x", "z", "velocity", "scatter"]
    return as_csv(headings, ([getattr(item, name) for name in headings] for item in found))


def read_events(path: Path, unit: str) -> list[np.ndarray]:
    """Rows of (x, z) in ``unit`` for each event number; without that column, one event."""
    table = read_table(
        path,
        _PLACE | {"event": ["id", "diffractor", "curve"]},
        optional=["event"],
        measures=_MEASURES,
    )
    picks = np.column_stack([table[name] * conversion(table.units[name], unit) for name in _PLACE])
    events = table.columns.get("event", np.zeros(len(picks)))
    if np.isnan(events).any():
        raise InputError(f"some picks in {path} have no event; give each one its event's number")
    return [picks[events == event] for event in np.unique(events)]


def read_points(path: Path, length: str, speed: str) -> tuple[np.ndarray, str]:
    """Rows of (x, z, velocity) in these units, and the velocity's unit if either side knows it."""
    table = read_table(path, _PLACE | {"velocity": ["v", "speed"]}, measures=_MEASURES)
    units = {"x": length, "z": length, "velocity": speed}
    columns = [table[name] * conversion(table.units[name], unit) for name, unit in units.items()]
    return np.column_stack(columns), speed or table.units["velocity"]

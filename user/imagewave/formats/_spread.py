"""A user's table of where shots and receivers stood, in place of the headers' words."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.core._errors import InputError
from imagewave.core._units import conversion
from imagewave.formats._claims import HEIGHTS, Claims
from imagewave.formats._table import Table, read_table

_KEYS = {"shot": ["file", "record", "ffid", "fldr"], "channel": ["tracf", "geophone"]}
_LENGTHS = {
    "source": ["source x", "shot x", "sx", "source position", "source location"],
    "receiver": [
        "receiver x",
        "gx",
        "rx",
        "receiver position",
        "receiver location",
        "first receiver",
    ],
    "source_y": ["shot y", "sy"],
    "receiver_y": ["gy", "ry"],
    "spacing": ["receiver spacing", "interval"],
    "source_elevation": ["source z", "sz", "selev"],
    "receiver_elevation": ["receiver z", "gz", "rz", "gelev"],
    "source_depth": ["sdepth"],
}
_ORDERS = {2: ("shot", "source"), 4: ("shot", "channel", "source", "receiver")}


def with_table(claims: Claims, path: Path | None, unit: str) -> Claims:
    """Rows are by shot, by channel, or by both. What the table leaves out stays as it was.

    In a table by shot alone, ``receiver`` is the place of the first channel. The others follow
    at ``spacing``, or else as far from it as the headers have them.
    """
    if path is None:
        return claims
    names, measures = _KEYS | _LENGTHS, dict.fromkeys(_LENGTHS, "length")
    table = read_table(path, names, optional=names, measures=measures, orders=_ORDERS)
    keys = [name for name in _KEYS if name in table.columns]
    if not keys or len(keys) == len(table.columns):
        raise InputError(f"{path} needs the column shot or channel, and source or receiver")
    row = _rows(table, keys, claims, path)
    values = {}
    for name in _LENGTHS.keys() & table.columns.keys():
        values[name] = table[name][row] * conversion(table.units[name], unit)
        if name not in HEIGHTS and np.isnan(values[name]).any():
            raise InputError(f"{path} has an empty cell for {name}; fill it, or drop the column")
    if keys == ["shot"] and values.keys() & {"receiver", "spacing"}:
        values["receiver"] = _laid_out(claims, values, path)
    changed: dict[str, Any] = {name: values[name] for name in HEIGHTS if name in values}
    ends = [end for end in ("source", "receiver") if end in values]
    for end in ends:
        changed[end] = np.stack(np.broadcast_arrays(values[end], values.get(f"{end}_y", 0)), axis=1)
    if ends:
        # The file's own offsets stay only if an end is to be found from them.
        other = claims.receiver if ends == ["source"] else claims.source
        keep = len(ends) == 1 and not other.any()
        changed |= {"offset": claims.offset if keep else 0, "cdp": 0, "centre": 0, "lines": 0}
    origins = claims.origins | dict.fromkeys(ends, path.name)
    return replace(claims, origins=origins, **changed)


def _rows(table: Table, keys: list[str], claims: Claims, path: Path) -> np.ndarray:
    """The table's row for each trace."""
    listed = [tuple(key) for key in np.stack([table[name] for name in keys], 1).tolist()]
    rows = {key: row for row, key in enumerate(listed)}
    wanted = [tuple(key) for key in np.stack([getattr(claims, name) for name in keys], 1).tolist()]
    twice = next((key for row, key in enumerate(listed) if rows[key] != row), None)
    if key := twice or next((key for key in wanted if key not in rows), None):
        which = ", ".join(f"{name} {value:g}" for name, value in zip(keys, key, strict=True))
        raise InputError(f"{path} has {'two rows' if twice else 'no row'} for {which}; correct it")
    return np.array([rows[key] for key in wanted])


def _laid_out(claims: Claims, values: dict[str, np.ndarray], path: Path) -> np.ndarray:
    _, first, shot = np.unique(claims.shot, return_index=True, return_inverse=True)
    own = claims.receiver[:, 0]
    if "spacing" in values:
        steps = values["spacing"] * (claims.channel - claims.channel.min())
    elif not (steps := own - own[first][shot]).any():
        raise InputError(f"{path} places the first receiver only; add the column spacing")
    return values.get("receiver", own[first][shot]) + steps

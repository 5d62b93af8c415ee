"""Writing a velocity as picks: a table, or Seismic Unix's parameters."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from imagewave.compute._intake import checked
from imagewave.core._checks import check_velocity
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid, ascending
from imagewave.core._units import conversion, in_si, quantity, velocity_unit
from imagewave.formats._atomic import Transaction
from imagewave.formats._recording import Survey

TABLE_SUFFIXES, SU_SUFFIXES = (".csv", ".txt"), (".par", ".p")


# Written picks are thinned until straight lines between them miss the field by this part.
_TOLERANCE = 1e-3


def write_picks(path: str | os.PathLike[str], velocity: Grid | Survey) -> None:
    """Write v(t) or v(t, x) as a CSV table, or as ``cdp= tnmo= vnmo=`` if the name ends in .par.

    Only the picks are written that reproduce the field to 0.2%.

    Parameters
    ----------
    path : path-like
        Seismic Unix's parameters get seconds (or for radar nanoseconds) and metres or feet.
    velocity : Grid or Survey
        The field. Seismic Unix gets it at a `Survey`'s CDP numbers, or else at midpoints from 1.

    Examples
    --------
    Two picks are enough for a straight line:

    >>> from pathlib import Path
    >>> axes = iw.Axis(101, 0, 0.01, unit="s"), iw.Axis(1, unit="m")
    >>> iw.write_picks("picks.par", iw.Grid([1500 + 1000 * axes[0].values], axes, unit="m/s"))
    >>> Path("picks.par").read_text().split()
    ['cdp=1', 'tnmo=0,1', 'vnmo=1500,2500']
    """
    grid, cdp = (velocity.data, velocity._cdp) if isinstance(velocity, Survey) else (velocity, None)
    grid = ascending(checked(grid, "the velocity", "t, x"), 0, 1)
    (first, line), field = grid.axes, grid.data.astype(float)
    depth = quantity(first.unit) == "length"
    unit = grid.unit or ("" if depth else velocity_unit(first, line))
    if field.min() <= 0:
        raise InputError(f"{path} would hold picks, but these samples are no velocities; write RSF")
    check_velocity(field, "the velocity", unit)
    kept = _corners(field)
    rows = [
        (k, _corners(field[k][:, None])) for k in (kept if np.ptp(field, axis=0).any() else [0])
    ]
    if Path(path).suffix.lower() in SU_SUFFIXES:
        if depth:
            raise InputError("tnmo= takes times; convert the velocity to time, or write a table")
        own = (velocity.data if isinstance(velocity, Survey) else velocity).axes[-1]
        origin, step = cdp or ((0, 1) if line.label == "CDP" else (own.o - own.d, own.d))
        tick = "ns" if (in_si(first.unit) or 1) < 1e-7 else "s"
        field *= conversion(unit, f"{'ft' if 'ft' in unit else 'm'}/{tick}")
        times = first.values * conversion(first.unit, tick)
        numbered = dict(sorted((round((line.values[k] - origin) / step), (k, i)) for k, i in rows))
        lines = [f"cdp={_listed(list(numbered))}"]
        for k, i in numbered.values():
            lines += [f"tnmo={_listed(times[i])}", f"vnmo={_listed(field[k, i])}"]
    else:
        names = {
            "cdp" if line.label == "CDP" else "x": line.unit,
            "depth" if depth else "time": first.unit,
            "velocity": unit,
        }
        lines = [",".join(f"{name} ({u})" if u else name for name, u in names.items())]
        lines += [
            f"{line.values[k]:.10g},{_listed([first.values[j], field[k, j]])}"
            for k, i in rows
            for j in i
        ]
    with Transaction() as files:
        files.stage(path).write_text("\n".join(lines) + "\n", "utf-8")


def _listed(values: Iterable[float]) -> str:
    return ",".join(f"{value:.7g}" for value in values)


def _corners(rows: np.ndarray) -> list[int]:
    """The rows between which the others are linear, by Douglas and Peucker's halving."""
    kept, spans = {0, len(rows) - 1}, [(0, len(rows) - 1)]
    while spans:
        a, b = spans.pop()
        misfit = abs(np.linspace(rows[a], rows[b], b - a + 1) / rows[a : b + 1] - 1).max(axis=1)
        if misfit.max() > _TOLERANCE:
            kept.add(worst := a + int(misfit.argmax()))
            spans += [(a, worst), (worst, b)]
    return sorted(kept)

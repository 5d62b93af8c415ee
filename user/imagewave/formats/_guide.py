"""The table with which a user steers an analysis."""

import os
from dataclasses import dataclass, field, fields

import numpy as np

from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.core._layout import in_order
from imagewave.core._units import conversion
from imagewave.formats._picks import placed_picks
from imagewave.formats._recording import Survey
from imagewave.formats._table import read_text

# Each target starts a fit of its own.
_MOST_TARGETS = 2000


@dataclass(frozen=True, eq=False)
class Guide:
    """Velocities for `analyze` to pick near, and targets to accept or reject.

    Attributes
    ----------
    x, time, velocity : array of float
        One value for each row, in the units of the line's axes. The time is vertical and two-way,
        from time zero, as in the velocity that `analyze` gives.
    radius : array of float, optional
        The likely radius of a target, to whose top the time then runs.
    use : array of float, optional
        1 says that a diffraction has its apex there, and 0 that the one there is not to be used.
        NaN, the default, leaves the row a mere velocity.
    unit : str
        That of the velocities, if it is not the line's.
    """

    x: np.ndarray
    time: np.ndarray
    velocity: np.ndarray
    radius: np.ndarray = field(default_factory=lambda: np.zeros(1))
    use: np.ndarray = field(default_factory=lambda: np.full(1, np.nan))
    unit: str = ""

    def __post_init__(self) -> None:
        names = [item.name for item in fields(self)][:-1]
        try:
            columns = np.broadcast_arrays(
                *(np.array(getattr(self, n), float, ndmin=1) for n in names)
            )
        except ValueError:
            raise InputError("a guide needs as many numbers in each of its columns") from None
        for name, column in zip(names, columns, strict=True):
            object.__setattr__(self, name, column.ravel())
        if not (self.x.size and np.isfinite(columns[:4]).all()):
            raise InputError("a guide needs one row or more, each with x, time and velocity")
        if self.velocity.min() <= 0 or self.radius.min() < 0:
            raise InputError("a guide's velocities must be positive, and its radii not negative")
        if not np.isin(self.use[~np.isnan(self.use)], (0, 1)).all():
            raise InputError("a guide's column use takes 1, 0 or nothing")
        if np.sum(self.use == 1) > _MOST_TARGETS:
            raise InputError(f"a guide may accept {_MOST_TARGETS} targets; cut the line in parts")


def read_guide(path: str | os.PathLike[str], like: Grid | Survey) -> Guide:
    """Read a table of picks as a `Guide`, such as the one that a report saves.

    Parameters
    ----------
    path : str or Path
        Any table that `read_picks` takes, against time. It may also have the columns ``radius``
        and ``use``.
    like : Grid or Survey
        The line that it is for, which settles what numbers without a unit mean.

    Returns
    -------
    Guide
        With positions and times in the units of the line.

    Examples
    --------
    >>> axes = iw.Axis(500, 0, 0.004, unit="s"), iw.Axis(50, 0, 25, unit="m")
    >>> line = iw.Grid(np.zeros((50, 500)), axes)
    >>> with open("guide.csv", "w") as table:
    ...     print("x (km),time (ms),velocity (m/s)", "0.5,800,2100", sep="\\n", file=table)
    >>> guide = iw.read_guide("guide.csv", line)
    >>> float(guide.x[0]), float(guide.time[0])
    (500.0, 0.8)
    """
    grid, numbering = (like.data, like._cdp) if isinstance(like, Survey) else (in_order(like), None)
    table, z, x, _, unit = placed_picks(read_text(path), str(path), grid.axes, numbering)
    if "depth" in table.columns:
        raise InputError(f"{path} is against depth, but a guide needs a column time")
    length = grid.axes[-1].unit
    if "x" in table.columns:
        # A field needs no place for a single column of picks, but a target does.
        x = table["x"] * conversion(table.units["x"], length)
    radius = np.nan_to_num(table.columns.get("radius", np.zeros(())))
    radius = radius * conversion(table.units.get("radius", ""), length)
    return Guide(
        x, z, table["velocity"], radius, table.columns.get("use", np.full((), np.nan)), unit
    )

"""Picks from an image that was migrated with a varying model, fitted with that model's times."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from imagewave.core._grid import Axis, Grid
from imagewave.methods.diffractions._conics import FEWEST_PICKS
from imagewave.methods.diffractions._kinematics import Picks, Point, arrival, fit
from imagewave.methods.diffractions._models import mean_velocity
from imagewave.operators.migration._traveltimes import mean_slowness_tables
from imagewave.processing._velocity_field import resample_linear

# Cells of the traveltime grid: about this many in all, whatever its shape.
_CELLS = 8000
# The step of a derivative, as a part of the depth: far below a cell, and far above rounding.
_NUDGE = 1e-3


class Background:
    """Two-way times through the migration model, around the diffractors at ``points``."""

    def __init__(self, model: Grid, points: Sequence[Point], h: float) -> None:
        self.model, self.h = model, h
        bottom = 2 * max(math.hypot(point.z, h) for point in points)
        left = min(point.x for point in points) - bottom - h
        right = max(point.x for point in points) + bottom + h
        step = min(math.sqrt((right - left) * bottom / _CELLS), bottom / 20)
        self.axes = (
            Axis(int(bottom / step) + 1, 0, step),
            Axis(int((right - left) / step) + 1, left, step),
        )
        self.sources = Axis(self.axes[1].n // 2 + 1, left, 2 * step)
        coarse = Grid(resample_linear(model.data, model.axes, self.axes), self.axes)
        self.tables = mean_slowness_tables(coarse, self.sources.values, self.axes)

    def time(self, m: Any, x: Any, z: Any) -> np.ndarray:
        ends = np.add.outer([-self.h, self.h], np.broadcast_arrays(m, x, z)[0])
        places = self.sources.index(ends), self.axes[1].index(x), self.axes[0].index(z)
        slowness = ndimage.map_coordinates(
            self.tables, np.broadcast_arrays(*places), float, order=1, mode="nearest"
        )
        return (slowness * np.hypot(ends - x, z)).sum(0)

    def refit(
        self, picks: Picks, point: Point, had: float, bend: float
    ) -> tuple[Point, float] | None:
        """The diffractor and its mean velocity, from a first estimate in a constant model.

        The picks go back to the data along the model's own rays. Their times are then reduced to
        a medium with only the bend that the model ``had``, and fitted with the new ``bend``.
        """
        x, z, dip = picks.in_image(self.h)[..., None]
        trials = picks.midpoint[:, None] + math.hypot(point.z, self.h) * np.linspace(-1, 1, 41)
        # The isochron touches the event where the time is stationary along it.
        step = _NUDGE * point.z
        change = self.time(trials, x + step, z + step * dip) - self.time(
            trials, x - step, z - step * dip
        )
        seen = (change[:, 0] > 0) & (change[:, -1] < 0)
        if seen.sum() < FEWEST_PICKS:
            return None
        pairs = zip(np.maximum.accumulate(-change[seen], axis=1), trials[seen], strict=True)
        m = np.array([np.interp(0, *pair) for pair in pairs])
        times = self.time(m, x[seen, 0], z[seen, 0])
        for _ in range(5):
            velocity = mean_velocity(self.model, point.x, point.z)
            plain = arrival(Point(point.x, point.z, 1.0, bend=had), m, self.h)[0]
            scale = plain / self.time(m, point.x, point.z)
            reduced = Picks(
                point, m, times * scale, picks.slope[seen], picks.weights[seen], picks.independent
            )
            point = fit(reduced, self.h, bend)
        return point, velocity * point.ratio

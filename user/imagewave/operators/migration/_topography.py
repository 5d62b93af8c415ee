"""Time migration from uneven ground, straight to elevation."""

import math

import numpy as np

from imagewave.compute._plan import require_memory, workspace
from imagewave.core._grid import Axis, Grid
from imagewave.operators.migration._depth_kirchhoff import DepthSummation
from imagewave.processing._warp import warp


def migrate_from_ground(
    section: Grid, velocity: Grid, ground: np.ndarray, h: float
) -> tuple[Grid, Grid]:
    """The image against vertical time below the ground, and against descending elevation.

    The section (t, x) and its time-migration ``velocity`` share ascending axes, and ``ground`` is
    each trace's elevation. Rays are straight, from the true places of source and receiver.
    """
    time, midpoint = section.axes
    depths = np.maximum.accumulate(velocity.data * time.values / 2, axis=1)
    top, step = float(ground.max()), float(velocity.data.min()) * time.d / 2
    down = Axis(math.ceil((depths[:, -1] + top - ground).max() / step) + 1, 0, step)
    require_memory(16.0 * down.n * midpoint.n, "the image", "check the elevations and their unit")
    below = down.values - (top - ground)[:, None]
    slowness = 1 / np.array(list(map(np.interp, below, depths, velocity.data)), np.float32)
    operator = _Operator(time, down, [midpoint], float(velocity.data.min()), h, True, None, None)
    operator.place(top - ground, slowness)
    source = workspace().input(section.data[:, None])
    image = np.array(operator.migrate(source, operator.offsets)[:, 0]) * (below >= 0)
    heights = Axis(down.n, top, -step, "Elevation", midpoint.unit)
    in_time = warp(image, (depths + (top - ground)[:, None]) / step)
    return section.with_data(in_time), Grid(image, (heights, midpoint))


class _Operator(DepthSummation):
    """Depths count from the highest ground, and every ray to a point has that point's slowness."""

    def place(self, tops: np.ndarray, slowness: np.ndarray) -> None:
        self.tops, self._slowness = tops, slowness
        self.distance = self.time.last / 2 / float(slowness.min())
        self.reach = min(math.ceil(self.distance / self.step), self.nx - 1)

    def table(self, numbers: np.ndarray, part: slice) -> np.ndarray:
        return np.stack([self._slowness[part]] * 2)

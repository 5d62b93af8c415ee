"""First-arrival traveltimes from the surface through a smooth v(z, x)."""

import math
from collections.abc import Sequence

import eikonalfm
import numpy as np

from imagewave.compute._blocks import run_blocks
from imagewave.compute._plan import require_memory, workspace
from imagewave.core._grid import Axis, Grid
from imagewave.processing._velocity_field import resample_linear

# The solver's bytes for each node of its grid, and ours for each sample of a table.
_NODE, _SAMPLE = 80, 20


class LocalTables:
    """`mean_slowness_tables`, or with ``times`` `traveltime_tables`, near each position only.

    Each is solved and kept within ``reach`` of its position, so their cost grows with the length
    of the line and not with its square. Both lateral axes are in one unit, and the model's ascends.
    """

    def __init__(
        self,
        velocity: Grid,
        positions: np.ndarray,
        axes: Sequence[Axis],
        reach: float,
        *,
        times: bool = False,
    ) -> None:
        space, (depth, lateral), (down, across) = workspace(), axes, velocity.axes
        self._windows = windows = [around(lateral, position, reach) for position in positions]
        width = max(window.stop - window.start for window in windows)
        shape = len(positions), width, depth.n
        self._tables = tables = space.output(shape, "the traveltime tables")
        self._beyond = (2 * reach if times else 1) / float(velocity.data.max())
        model = space.input(velocity.data)
        solve = traveltime_tables if times else mean_slowness_tables

        def work(k: int) -> float:
            nodes, columns = around(across, positions[k], reach), windows[k]
            near = Grid(model[nodes], (down, _cut(across, nodes)))
            (table,) = solve(near, positions[k : k + 1], (depth, _cut(lateral, columns)))
            tables[k, : len(table)] = table
            return float(table.max())

        nodes = down.n * min(across.n, 2 * reach / across.d + 3)
        need = _NODE * nodes + _SAMPLE * width * depth.n
        self.greatest = max(space.run(work, range(len(positions)), "traveltimes", need=need))

    def read(self, numbers: Sequence[int] | np.ndarray, columns: slice) -> np.ndarray:
        """Some columns of some tables.

        Out of reach they hold the least slowness, or the least time to the reach and back.
        """
        shape = len(numbers), columns.stop - columns.start, self._tables.shape[2]
        tables = np.empty(shape, np.float32)
        for table, k in zip(tables, numbers, strict=True):
            window = self._windows[k]
            low, high = max(columns.start, window.start), min(columns.stop, window.stop)
            if high - low < len(table):
                table[...] = self._beyond
            if low < high:
                kept = self._tables[k, low - window.start : high - window.start]
                table[low - columns.start : high - columns.start] = kept
        return tables


def around(axis: Axis, centre: float, reach: float) -> slice:
    """The samples that cover all within ``reach`` of a place; at least the nearest one."""
    low, high = np.sort(axis.index(centre + np.array([-reach, reach]))).clip(0, axis.n - 1)
    return slice(math.floor(low), math.ceil(high) + 1)


def _cut(axis: Axis, part: slice) -> Axis:
    return Axis(part.stop - part.start, axis.o + part.start * axis.d, axis.d)


def traveltime_tables(
    velocity: Grid, positions: Sequence[float] | np.ndarray, axes: Sequence[Axis] | None = None
) -> np.ndarray:
    """One-way times from points at z = 0: float32 of shape (len(positions), nx, nz).

    ``velocity`` is a checked model (z, x), and ``axes`` (z, x) are where the times are wanted: by
    default, the model's own. All lengths are in the length unit of the velocity. The positions
    may lie between nodes or beyond the model, which is held constant outside its edges. The cost
    follows the model's size, so a smooth model may be given on a coarse grid.
    """
    depth, lateral = axes or velocity.axes
    tables = mean_slowness_tables(velocity, positions, (depth, lateral))
    for table, position in zip(tables, positions, strict=True):
        table *= np.hypot((lateral.values - position)[:, None], depth.values, dtype=np.float32)
    return tables


def mean_slowness_tables(
    velocity: Grid, positions: Sequence[float] | np.ndarray, axes: Sequence[Axis]
) -> np.ndarray:
    """The tables of `traveltime_tables` divided by the straight distance from each source.

    Unlike the time, this ratio is smooth at the source, so it interpolates well. It solves the
    factored eikonal equation (Treister and Haber, 2016), here marched to second order.
    """
    size = 4.0 * len(positions) * axes[0].n * axes[1].n
    require_memory(size, "the traveltime tables", "use a coarser grid or fewer surface positions")
    tables = np.empty((len(positions), axes[1].n, axes[0].n), np.float32)
    # An axis of one sample has no step of its own.
    steps = [abs(axis.d) if axis.n > 1 else abs(velocity.axes[0].d) for axis in velocity.axes]

    def solve(k: int) -> None:
        source = 0.0, float(positions[k])
        nodes = list(map(_nodes_through, source, steps, velocity.axes, axes))
        index = [round(axis.index(at)) for axis, at in zip(nodes, source, strict=True)]
        model = resample_linear(velocity.data, velocity.axes, nodes).astype(float)
        # The solver's tolerances are absolute, so it is given numbers near 1.
        scale = model.mean()
        ratio = eikonalfm.factored_fast_marching(
            model / scale, index[::-1], (steps[1] / steps[0], 1.0), 2
        )
        tables[k] = resample_linear((ratio / scale).astype(np.float32), nodes, axes)

    run_blocks(solve, range(len(positions)), "traveltimes")
    return tables


def _nodes_through(source: float, step: float, model: Axis, wanted: Axis) -> Axis:
    """An axis that covers both others and has a node at the source, as the solver needs."""
    ends = (source, *model.bounds, *wanted.bounds)
    first = math.floor((min(ends) - source) / step + 1e-6)
    last = math.ceil((max(ends) - source) / step - 1e-6)
    return Axis(max(last - first + 1, 3), source + first * step, step)

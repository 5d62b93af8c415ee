"""First-arrival traveltimes from the surface through a smooth v(z, x)."""

import math
from collections.abc import Sequence

import eikonalfm
import numpy as np

from imagewave.core._blocks import run_blocks
from imagewave.core._checks import require_memory
from imagewave.core._grid import Axis, Grid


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


def resample_linear(field: np.ndarray, have: Sequence[Axis], want: Sequence[Axis]) -> np.ndarray:
    """Interpolate a field (nx, nz) to other axes (z, x), holding it constant beyond its edges."""
    for k, (old, new) in enumerate(zip(have, want, strict=True)):
        place = old.index(new.values).clip(0, old.n - 1)
        below = place.astype(int)
        above = np.minimum(below + 1, old.n - 1)
        weight = (place - below).astype(np.float32).reshape((-1, 1) if k else -1)
        field = field.take(below, -1 - k) * (1 - weight) + field.take(above, -1 - k) * weight
    return np.ascontiguousarray(field)


def _nodes_through(source: float, step: float, model: Axis, wanted: Axis) -> Axis:
    """An axis that covers both others and has a node at the source, as the solver needs."""
    ends = (source, *model.bounds, *wanted.bounds)
    first = math.floor((min(ends) - source) / step + 1e-6)
    last = math.ceil((max(ends) - source) / step - 1e-6)
    return Axis(max(last - first + 1, 3), source + first * step, step)

"""Band-limited spikes, for impulse responses."""

from collections.abc import Sequence

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.processing._signal import ricker


def spike_data(axes: Sequence[Axis], points: Sequence[Sequence[float]], frequency: float) -> Grid:
    """A Ricker wavelet of unit height at each point (x, t), on axes (t, x) or (t, h, x).

    Across the traces it is a Gaussian with a standard deviation of one trace, so that steep
    parts of a response are not aliased.

    Parameters
    ----------
    axes : sequence of Axis
        (t, x) or (t, h, x). Every offset gets the same section.
    points : sequence of tuples
        The position and the time (x, t) of each.
    frequency : float
        The wavelet's peak, in cycles per unit of t.

    Returns
    -------
    Grid
        The data, on those axes.

    Examples
    --------
    >>> data = iw.spike_data((iw.Axis(100, 0, 0.004), iw.Axis(5, 0, 25)), [(50, 0.2)], 25)
    >>> [round(float(height), 2) for height in data.at(0, 0.2).data]
    [0.14, 0.61, 1.0, 0.61, 0.14]
    """
    if len(axes) not in (2, 3):
        raise InputError(f"the axes must be (t, x) or (t, h, x); got {len(axes)} of them")
    check_positive(frequency, "frequency")
    time, midpoint = axes[0], axes[-1]
    shape = [axis.n for axis in reversed(axes)]
    require_memory(24.0 * np.prod(shape, dtype=float), "this data set", "use fewer samples")
    data = np.zeros((midpoint.n, 1, time.n), np.float32)
    for x, t in points:
        across = np.exp(-0.5 * (np.arange(midpoint.n) - midpoint.index(x)) ** 2)
        data[:, 0] += across[:, None] * ricker(time.values - t, frequency)
    return Grid(data.repeat(axes[1].n if len(axes) == 3 else 1, axis=1).reshape(shape), axes)

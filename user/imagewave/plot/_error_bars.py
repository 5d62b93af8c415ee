"""Error bars on the events of a depth image."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from imagewave.core._checks import as_grid
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._layout import in_order
from imagewave.core._statistics import SIGMAS_90
from imagewave.processing._envelope import analytic
from imagewave.processing._robust import local_maxima
from imagewave.processing._signal import smooth

# Bars stand in so many columns, at most so many to a column, on events of at least this part of
# the column's strongest. The envelope of noise seldom reaches so many times its median.
_CLEAR = 3.0
_COLUMNS, _ROWS, _FAINTEST = 5, 6, 0.2


def error_bars(ax: Axes, image: Grid, depth: Grid, lateral: Grid) -> None:
    """Mark strong events of a depth image with their 90% intervals.

    Parameters
    ----------
    ax : Axes
        The panel that shows the image.
    image : Grid
        The image (z, x).
    depth, lateral : Grid
        The standard deviations of depth and of position, on the same axes.

    Examples
    --------
    >>> axes = iw.Axis(100, 0, 10), iw.Axis(50, 0, 10)
    >>> image = iw.Grid(np.tile(np.sinc(axes[0].values / 30 - 20), (50, 1)), axes)
    >>> sigma = image.with_data(np.full((50, 100), 8.0))
    >>> figure, (ax,) = plot.panels()
    >>> plot.error_bars(ax, image, sigma, sigma)
    >>> ax.texts[0].get_text()
    '±13'
    """
    image, depth, lateral = (
        in_order(as_grid(one, "what is plotted")) for one in (image, depth, lateral)
    )
    if any(
        len(g.axes) != 2 or not all(map(Axis.matches, g.axes, image.axes)) for g in (depth, lateral)
    ):
        raise InputError("the errors must be on the image's axes; convert them to depth with it")
    down, line = image.axes
    rows = []
    for j in np.unique(((np.arange(_COLUMNS) + 0.5) * line.n / _COLUMNS).astype(int)):
        near = image.data[max(j - 2, 0) : j + 3]
        envelope = smooth(abs(analytic(near.astype(np.float32)).mean(axis=0)), {0: down.n / 100})
        least = max(_FAINTEST * envelope.max(), _CLEAR * np.median(envelope))
        peaks = local_maxima(envelope[None], (0, down.n // 12), least)[1]
        rows += [
            (line.values[j], down.values[i], lateral.data[j, i], depth.data[j, i])
            for i in peaks[:_ROWS]
        ]
    draw_bars(ax, np.reshape(rows, (-1, 4)))


def draw_bars(ax: Axes, rows: np.ndarray) -> None:
    """Of rows (x, z, σ of x, σ of z). Most bars are too short to read, so each has its number."""
    x, z, across, down = rows.T
    ax.autoscale(False)
    ax.errorbar(x, z, SIGMAS_90 * down, SIGMAS_90 * across, "none", ecolor="#ff7f0e", capsize=2)
    for place, size in zip(rows[:, :2], SIGMAS_90 * down, strict=True):
        ax.annotate(
            f"±{float(f'{size:.2g}'):g}",
            place,
            (4, 4),
            textcoords="offset points",
            fontsize="small",
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )

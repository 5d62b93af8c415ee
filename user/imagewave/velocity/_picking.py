"""Automatic picking of velocity from a scan of semblance or focusing."""

import math
from dataclasses import dataclass

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import extremes, workspace
from imagewave.compute._tiles import Tile, run_tiles
from imagewave.core._checks import check_choice, check_positive
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.core._volume import Volume
from imagewave.velocity._cells import Cells, default_lengths
from imagewave.velocity._surface import NODE_BYTES, contrast_of, fit_surface, surface_error
from imagewave.velocity._sweep import sweep_picks

# Above this share of the evidence on the scan's first or last velocity, the user is warned.
_EDGE_SHARE = 0.1


@dataclass(frozen=True)
class Picks:
    """A picked velocity (t, x[, y]) and its standard error, in the same unit.

    Attributes
    ----------
    velocity, uncertainty : Grid
        On the same axes.
    """

    velocity: Grid
    uncertainty: Grid


def pick_velocity(
    scan: Grid,
    *,
    method: str = "surface",
    smooth_t: float | None = None,
    smooth_x: float | None = None,
    epsilon: float | None = None,
    lambda_: float | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    gradient: float = 0.0,
) -> Picks:
    """Pick a smooth velocity from a scan (t, v, x[, y]) that is largest at the right velocity.

    Parameters
    ----------
    scan : Grid
        Semblance or `focusing` (t, v, x[, y]), of three velocities or more.
    method : {"surface", "sweep"}
        ``"surface"`` fits one smooth surface to the peaks of the whole scan, finer than its step
        and with no direction of sweep. ``"sweep"`` solves equations 15 to 19 of Fomel (2003), trace
        after trace.
    smooth_t, smooth_x : float, optional
        Lengths over which the surface is smoothed, in the units of t and x. By default they come
        from the size of the scan's own peaks. They also set the reach of the uncertainty.
    epsilon, lambda_ : float, optional
        The sweep's weights of vertical smoothness and of lateral continuity. Default: 0.1 each.
    vmin, vmax, gradient : float, optional
        The fairway: picks at time t lie between vmin + gradient·t and vmax + gradient·t.

    Returns
    -------
    Picks
        The velocity (t, x[, y]) and its standard error. A warning says if many picks lie on the
        edge of the scan.

    References
    ----------
    Fomel, S., 2003, Geophysics 68, 1662.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(81, 0, 10)
    >>> data = iw.diffraction_data(axes, [(400, 400)], 2000, 25)
    >>> scan = iw.continue_section(data, 0, iw.Axis(21, 1600, 50))
    >>> picks = iw.pick_velocity(iw.focusing(scan))
    >>> round(float(picks.velocity.at(1, 400).at(0, 0.4).data), -2)
    2000.0
    """
    check_choice(method, "method", ("surface", "sweep"))
    if method != "sweep" and (epsilon is not None or lambda_ is not None):
        raise InputError(
            "epsilon and lambda belong to method=sweep; else use smooth_t and smooth_x"
        )
    weights = 0.1 if epsilon is None else epsilon, 0.1 if lambda_ is None else lambda_
    check_positive(weights[0], "epsilon", zero=True)
    check_positive(weights[1], "lambda", zero=True)
    scan = checked(scan, "the scan", "t, v, x", "t, v, x, y", mapped=True)
    upright = ascending(scan, 0, 1)
    time, velocities, *space = upright.axes
    if velocities.n < 3:
        raise InputError(f"picking needs a scan of 3 velocities or more; got {velocities.n}")
    low, high = extremes(scan.data)
    if low < -0.5 * high:
        raise InputError(
            "the scan swings negative, like an image; pick the file of semblance= or focus= instead"
        )
    cells = Cells(upright, default_lengths(upright, smooth_t, smooth_x))
    fairway = _fairway(time, velocities, vmin, vmax, gradient)
    bounds = np.stack([cells.along_time(edge) for edge in fairway], dtype=np.float32)
    plan = workspace()
    plan.require(
        NODE_BYTES * math.prod(cells.shape), "the picked surface", "raise smooth_t= or smooth_x="
    )
    source, traces = plan.input(upright.data), scan.data.shape[:-2]
    picked, doubt = (plan.output((*traces, time.n), "the picks") for _ in range(2))
    contrast, varies = cells.average(
        source, lambda means: contrast_of(means / np.float32(high or 1), bounds)
    )
    if not varies:
        raise InputError("the scan is the same at every velocity, so there is nothing to pick")
    swept = sweep_picks(source, high, fairway, *weights) if method == "sweep" else None
    if swept is None:
        surface = fit_surface(contrast, bounds, cells.radii)
    else:
        surface = cells.average(swept)[0][...][..., 0]
    error, at_edge = surface_error(contrast, bounds, cells.radii, surface)
    if at_edge > _EDGE_SHARE:
        warn(
            f"{at_edge:.0%} of the picks sit on the edge of the scan ({velocities.o:g} to "
            f"{velocities.last:g}) or of the fairway; widen it"
        )

    order = -1 if scan.axes[0].d < 0 else 1

    def fill(tile: Tile) -> None:
        key = tile.core
        place = cells.spread(surface, key) if swept is None else swept[*key, 0]
        picked[*key, ::order] = velocities.o + velocities.d * place.clip(*fairway)
        doubt[*key, ::order] = velocities.d * cells.spread(error, key)

    run_tiles(fill, traces, 32.0 * time.n, "interpolating")
    axes = [scan.axes[0], *space]
    return Picks(
        Grid(picked.array, axes, velocities.label or "Velocity", velocities.unit),
        Grid(doubt.array, axes, "Uncertainty", velocities.unit),
    )


def ridge_of(scan: Grid) -> tuple[np.ndarray, float]:
    """The surface of `pick_velocity` through an ascending scan in memory, in samples of the scan;
    and the share of its evidence on the scan's edge."""
    cells = Cells(scan, default_lengths(scan, None, None))
    bounds = np.outer([0, scan.axes[1].n - 1], np.ones(cells.shape[-1])).astype(np.float32)
    contrast, _ = cells.average(Volume(scan.data), lambda means: contrast_of(means, bounds))
    surface = fit_surface(contrast, bounds, cells.radii)
    traces = tuple(slice(0, count) for count in scan.data.shape[:-2])
    return cells.spread(surface, traces), surface_error(contrast, bounds, cells.radii, surface)[1]


def _fairway(
    time: Axis, velocities: Axis, vmin: float | None, vmax: float | None, gradient: float
) -> np.ndarray:
    """The lowest and highest sample of the scan that may be picked at each time: (2, nt)."""
    if gradient and vmin is None and vmax is None:
        raise InputError("gradient tilts the fairway, so it needs vmin or vmax")
    edges = np.array([-np.inf if vmin is None else vmin, np.inf if vmax is None else vmax])
    place = velocities.index(edges[:, None] + gradient * time.values).clip(0, velocities.n - 1)
    if not edges[0] < edges[1] or (place[1] - place[0]).max() < 1:
        raise InputError(
            f"the fairway from vmin={edges[0]:g} to vmax={edges[1]:g} holds no step of the scan, "
            f"which spans {velocities.o:g} to {velocities.last:g}"
        )
    return place

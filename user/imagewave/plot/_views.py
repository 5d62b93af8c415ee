"""Grids drawn on panels: axis 1 runs downward and axis 2 to the right."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from imagewave.core._checks import as_grid, check_choice, check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.core._layout import aligned, in_order
from imagewave.core._units import conversion
from imagewave.plot._colours import Scale, colour_map, scale_of
from imagewave.plot._figure import annotate, legend_of, panels

_MOST_WIGGLES = 100


def image(
    ax: Axes,
    grid: Grid,
    *,
    title: str = "",
    pclip: float | None = None,
    limits: tuple[float, float] | None = None,
    cmap: str | None = None,
    colorbar: bool | None = None,
) -> AxesImage:
    """Draw a two-dimensional Grid as a raster. NaN samples stay blank.

    Samples of both signs are grey, clipped evenly about zero. Others, such as velocity and
    semblance, are viridis. The first axis grows downwards, unless it is labelled Elevation.

    Parameters
    ----------
    ax : Axes
        The panel to draw on.
    grid : Grid
        With two axes, not counting those of one sample.
    title : str
        The heading.
    pclip : float, optional
        The percentile of the samples' size at which a grey image is clipped, by default 99. Other
        images show their whole range, or this central percentage of it.
    limits : (float, float), optional
        Fixes the ends of the scale instead.
    cmap : str, optional
        The name of another colour map of matplotlib.
    colorbar : bool, optional
        By default all but the grey images get a colour bar.

    Returns
    -------
    matplotlib.image.AxesImage
        What was drawn.

    Examples
    --------
    >>> velocity = iw.linear_velocity(iw.Axis(11, 0, 100), iw.Axis(21, 0, 100), 1500, gz=0.5)
    >>> figure, (ax,) = plot.panels()
    >>> [float(end) for end in plot.image(ax, velocity).get_clim()], bool(ax.yaxis_inverted())
    ([1500.0, 2000.0], True)
    """
    plane = _drawable(grid, 2)
    scale = scale_of([plane.data], pclip, limits)
    drawn = _raster(ax, plane, scale, cmap)
    _frame(ax, plane, title)
    if plane.axes[0].label == "Elevation":
        ax.yaxis.set_inverted(False)
    if _wants_bar(colorbar, scale, cmap):
        _bar(drawn, [ax], plane)
    return drawn


def overlay(
    ax: Axes,
    grid: Grid,
    *,
    opacity: float = 0.45,
    limits: tuple[float, float] | None = None,
    cmap: str = "viridis",
    colorbar: bool = True,
) -> AxesImage:
    """Wash a field, such as velocity, over what the panel shows. NaN samples are clear.

    Parameters
    ----------
    ax : Axes
        The panel to draw on.
    grid : Grid
        The field, in the units of the panel's axes. The panel keeps its limits.
    opacity : float
        From 0 to 1.
    limits : (float, float), optional
        The ends of the colour scale.
    cmap : str
        The name of a colour map of matplotlib.
    colorbar : bool
        Draw its scale beside the panel.

    Returns
    -------
    matplotlib.image.AxesImage
        What was drawn.

    Examples
    --------
    >>> model = iw.salt_model(100, 80, frequency=8)
    >>> figure, (ax,) = plot.panels()
    >>> _ = plot.image(ax, model.image)
    >>> float(plot.overlay(ax, model.interval).get_clim()[0])  # the sea, in km/s
    1.5
    """
    if not 0 <= opacity <= 1:
        raise InputError(f"opacity must lie between 0 and 1; got {opacity:g}")
    plane = _drawable(grid, 2)
    window = _window(ax, plane)
    drawn = _raster(ax, plane, scale_of([plane.data], None, limits), cmap)
    drawn.set_alpha(opacity)
    ax.set(**window)
    if colorbar:
        _bar(drawn, [ax], plane)
    return drawn


def contours(
    ax: Axes, grid: Grid, *, levels: int | Sequence[float] = 6, color: str = "white"
) -> None:
    """Draw a field's labelled contours over what the panel shows.

    Parameters
    ----------
    ax : Axes
        The panel to draw on.
    grid : Grid
        The field, in the units of the panel's axes. The panel keeps its limits.
    levels : int or sequence of float
        About how many contours, or their values.
    color : str
        Of the lines and their labels.

    Examples
    --------
    >>> velocity = iw.linear_velocity(iw.Axis(11, 0, 100), iw.Axis(21, 0, 100), 1500, gz=0.5)
    >>> figure, (ax,) = plot.panels()
    >>> plot.contours(ax, velocity, levels=[1725], color="black")
    >>> ax.texts[0].get_text(), round(float(ax.texts[0].get_position()[1]))
    ('1725', 450)
    """
    plane = _drawable(grid, 2)
    window = _window(ax, plane)
    down, across = plane.axes
    if min(down.n, across.n) > 1:
        lines = ax.contour(
            across.values, down.values, plane.data.T, levels, colors=color, linewidths=0.8
        )
        ax.clabel(lines, fontsize="x-small", fmt="%g")
    ax.set(**window)


def curve(
    ax: Axes,
    grid: Grid,
    *,
    label: str = "",
    title: str = "",
    downward: bool = True,
    spread: Grid | None = None,
    **style: Any,
) -> None:
    """Draw a one-dimensional Grid, such as a pick v(t), alone or over an image.

    Parameters
    ----------
    ax : Axes
        The panel to draw on.
    grid : Grid
        With one axis, not counting those of one sample.
    label : str
        Its entry in the legend.
    title : str
        The heading.
    downward : bool
        Its axis runs downward, or else to the right.
    spread : Grid, optional
        Shade this much on either side. It has the same axis.
    **style : dict
        Passed to matplotlib's ``plot``.

    Examples
    --------
    >>> pick = iw.Grid([1.5, 1.8, 2.2], [iw.Axis(3, 0, 1, "Time", "s")], "Velocity", "km/s")
    >>> figure, (ax,) = plot.panels()
    >>> plot.curve(ax, pick, spread=pick.with_data(0.05 * pick.data))
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('Velocity (km/s)', 'Time (s)')
    """
    trace = _drawable(grid, 1)
    (axis,) = trace.axes
    over_image = bool(ax.images)
    if over_image:
        ax.autoscale(False)
        style = style if {"color", "c"} & set(style) else style | {"color": "red"}
    pair = (trace.data, axis.values) if downward else (axis.values, trace.data)
    (line,) = ax.plot(*pair, label=label, **style)
    if spread is not None:
        width = _drawable(spread, 1)
        if not width.axes[0].matches(axis):
            raise InputError("the spread must be on the same axis as the curve")
        shade = ax.fill_betweenx if downward else ax.fill_between
        edges = trace.data - width.data, trace.data + width.data
        shade(axis.values, *edges, color=line.get_color(), alpha=0.25, linewidth=0)
    if over_image:
        annotate(ax, ax.get_xlabel(), ax.get_ylabel(), title)
    elif downward:
        ax.margins(y=0)
        ax.yaxis.set_inverted(True)
        annotate(ax, legend_of(trace) or ax.get_xlabel(), legend_of(axis), title)
    else:
        ax.margins(x=0)
        annotate(ax, legend_of(axis), legend_of(trace) or ax.get_ylabel(), title)
    if label:
        for text in ax.legend(fontsize="small").get_texts():
            text.set_parse_math(False)


def wiggle(
    ax: Axes, grid: Grid, *, title: str = "", pclip: float | None = None, gain: float = 1.0
) -> None:
    """Draw at most 100 evenly spaced traces as wiggles, with their peaks filled.

    Parameters
    ----------
    ax : Axes
        The panel to draw on.
    grid : Grid
        The traces, such as a section (t, x).
    title : str
        The heading.
    pclip, gain : float, optional
        A sample at the percentile ``pclip`` swings by ``gain`` spacings of the drawn traces.

    Examples
    --------
    >>> axes = iw.Axis(100, 0, 0.004), iw.Axis(120, 0, 5)
    >>> figure, (ax,) = plot.panels()
    >>> plot.wiggle(ax, iw.diffraction_data(axes, [(300, 200)], 2000, 25))
    >>> len(ax.collections[-1].get_segments())  # every second trace
    60
    """
    check_positive(gain, "gain")
    plane = _drawable(grid, 2)
    down, across = plane.axes
    scale = scale_of([plane.data], pclip, None)
    step = math.ceil(across.n / _MOST_WIGGLES)
    swings = (plane.data[::step] / max(-scale.low, scale.high)).clip(-2, 2)
    places = across.values[::step]
    traces = places[:, None] + gain * step * across.d * swings
    for place, trace in zip(places, traces, strict=True):
        ax.fill_betweenx(down.values, place, np.maximum(trace, place), color="black", linewidth=0)
    lines = [np.column_stack([trace, down.values]) for trace in traces]
    ax.add_collection(LineCollection(lines, colors="black", linewidths=0.5))
    _frame(ax, plane, title)
    ax.set_xlim(across.o - step * across.d, across.last + step * across.d)


def compare(
    grids: Mapping[str, Grid],
    *,
    columns: int | None = None,
    title: str = "",
    size: tuple[float, float] | None = None,
    pclip: float | None = None,
    limits: tuple[float, float] | None = None,
    cmap: str | None = None,
    colorbar: bool | None = None,
) -> Figure:
    """A figure of images on one colour scale, each under its key as a title. See `image`.

    Parameters
    ----------
    grids : mapping of str to Grid
        The images, each with two axes.
    columns : int, optional
        Panels in a row. Default: up to three, but two for four images.
    title : str
        The heading of the whole figure.
    size : (float, float), optional
        The width and height of one panel, in inches.
    pclip : float, optional
        The percentile at which the scale is clipped, as in `image`.
    limits : (float, float), optional
        Fixes the ends of the scale instead.
    cmap : str, optional
        The name of a colour map of matplotlib.
    colorbar : bool, optional
        By default all but grey images get one, which the panels share.

    Returns
    -------
    matplotlib.figure.Figure
        For `save`.

    Examples
    --------
    >>> axes = iw.Axis(11, 0, 100), iw.Axis(21, 0, 100)
    >>> start, found = (iw.linear_velocity(*axes, 1500, gz=gz) for gz in (0.2, 0.5))
    >>> left = plot.compare({"Start": start, "Found": found}).axes[0]
    >>> left.get_title(), [float(end) for end in left.images[0].get_clim()]
    ('Start', [1500.0, 2000.0])
    """
    planes = {name: _drawable(grid, 2) for name, grid in grids.items()}
    if not planes:
        raise InputError("there is nothing to compare; give at least one Grid")
    columns = columns or (2 if len(planes) == 4 else min(len(planes), 3))
    rows, first = math.ceil(len(planes) / columns), next(iter(planes.values()))
    share = rows * columns == len(planes) and all(p.axes == first.axes for p in planes.values())
    figure, axes = panels(rows, columns, size=size, title=title, share=share)
    scale = scale_of([plane.data for plane in planes.values()], pclip, limits)
    for ax, (name, plane) in zip(axes, planes.items(), strict=False):
        drawn = _raster(ax, plane, scale, cmap)
        _frame(ax, plane, name)
    for ax in axes[len(planes) :]:
        ax.set_axis_off()
    if _wants_bar(colorbar, scale, cmap):
        _bar(drawn, axes, first)
    return figure


def view(
    grid: Grid,
    *,
    title: str = "",
    style: str = "image",
    axis: int = 2,
    at: Sequence[float] | None = None,
    over: Grid | None = None,
    size: tuple[float, float] | None = None,
    pclip: float | None = None,
    limits: tuple[float, float] | None = None,
    cmap: str | None = None,
    colorbar: bool | None = None,
) -> Figure:
    """A whole figure of a trace, a section or a cube, as ``style`` image, wiggle or curve.

    Parameters
    ----------
    grid : Grid
        With one, two or three axes, not counting those of one sample.
    title : str
        The heading.
    style : {"image", "wiggle", "curve"}
        How it is drawn.
    axis : int
        A cube is cut across ``axes[axis]``.
    at : sequence of float, optional
        The coordinates of those cuts. Default: three evenly spaced ones.
    over : Grid, optional
        A second Grid. One on the same axes is washed over each panel. One without the second axis,
        such as picks v(t, x) over a scan (t, v, x), is a curve.
    size : (float, float), optional
        The width and height of one panel, in inches.
    pclip : float, optional
        The percentile at which the scale is clipped, as in `image`.
    limits : (float, float), optional
        Fixes the ends of the scale instead.
    cmap : str, optional
        The name of a colour map of matplotlib.
    colorbar : bool, optional
        By default all but grey images get one.

    Returns
    -------
    matplotlib.figure.Figure
        For `save`.

    Examples
    --------
    >>> axes = iw.Axis(100, 0, 0.004), iw.Axis(8, 0, 25), iw.Axis(21, 0, 25, "Midpoint", "m")
    >>> figure = plot.view(iw.plane_data(axes, [(0, 200, 5)], 2000, 25), at=[100, 400])
    >>> [ax.get_title() for ax in figure.axes]
    ['Midpoint 100 m', 'Midpoint 400 m']
    """
    check_choice(style, "style", ("image", "wiggle", "curve"))
    grid = as_grid(grid, "the data")
    is_cube = sum(item.n > 1 for item in grid.axes) > 2
    if at and not is_cube:
        raise InputError("at cuts a cube, but the data have fewer than three axes; leave it out")
    cuts, overs = {title: grid}, [over]
    if is_cube:
        cuts, overs = _cuts(_drawable(grid, 3), axis, at, over)
    options: dict[str, Any] = {"size": size, "title": title if is_cube else ""}
    if style == "image" and sum(item.n > 1 for item in grid.axes) > 1:
        figure = compare(cuts, pclip=pclip, limits=limits, cmap=cmap, colorbar=colorbar, **options)
    else:
        figure, axes = panels(1, len(cuts), share=True, **options)
        for ax, (name, cut) in zip(axes, cuts.items(), strict=True):
            if style == "wiggle":
                wiggle(ax, cut, title=name, pclip=pclip)
            else:
                _curves(ax, _drawable(cut, 2), name)
    for ax, cut, extra in zip(list(figure.axes), cuts.values(), overs, strict=False):
        if extra is not None:
            _draw_over(ax, cut, as_grid(extra, "the overlay"))
    return figure


def _cuts(
    cube: Grid, axis: int, at: Sequence[float] | None, over: Grid | None
) -> tuple[dict[str, Grid], list[Grid | None]]:
    if axis not in (0, 1, 2):
        raise InputError("a cube can be cut only across one of its three axes")
    across = cube.axes[axis]
    # A field (t, x) has the cube's place, which is its last axis unless the labels say otherwise.
    lateral = axis > 0 and across is in_order(cube).axes[-1]
    cuts: dict[str, Grid] = {}
    overs: list[Grid | None] = []
    for wanted in at or np.quantile(across.values, [0.25, 0.5, 0.75]):
        cut = cube.at(axis, wanted)
        place = across.values[round(across.index(wanted))]
        name = f"{across.label} {place:.6g} {across.unit}".strip()
        if name not in cuts:
            cuts[name] = cut
            overs.append(
                _drawable(in_order(as_grid(over, "the overlay")), 2).at(1, place)
                if over and lateral
                else over
            )
    return cuts, overs


def _curves(ax: Axes, plane: Grid, title: str) -> None:
    across = plane.axes[1]
    for place in across.values[:: math.ceil(across.n / _MOST_WIGGLES)]:
        label = f"{across.label} {place:.6g} {across.unit}".strip() if 1 < across.n <= 8 else ""
        curve(ax, plane.at(1, place), title=title, label=label)


def _draw_over(ax: Axes, under: Grid, extra: Grid) -> None:
    """Draw a curve or a wash, in the units of the Grid beneath it."""
    down, across = _drawable(under, 2).axes
    plane = aligned(_drawable(extra, 2), (down, across))
    axes = [
        replace(have, o=have.o * factor, d=have.d * factor, unit=want.unit)
        for have, want in zip(plane.axes, (down, across), strict=True)
        for factor in [conversion(have.unit, want.unit)]
    ]
    if axes[1].n > 1:
        overlay(ax, replace(plane, axes=axes))
    else:
        values = plane.data[0] * conversion(plane.unit, across.unit if ax.images else under.unit)
        curve(ax, Grid(values, axes[:1]))


def _drawable(value: Grid, rank: int) -> Grid:
    """A real Grid of ``rank`` rising axes. Axes of one sample are dropped or added to fit."""
    grid = as_grid(value, "what is plotted")
    axes = list(grid.axes)
    for k in reversed(range(len(axes))):
        if len(axes) > rank and axes[k].n == 1:
            del axes[k]
    if len(axes) > rank:
        sizes = " x ".join(str(axis.n) for axis in axes)
        raise InputError(f"this view takes {rank} axes, but the data are {sizes}; take a slice")
    if np.iscomplexobj(grid.data):
        raise InputError("the data are complex; plot their real part or their modulus")
    axes = [replace(axis, d=axis.d or 1.0) for axis in axes + [Axis(1)] * (rank - len(axes))]
    data = grid.data.reshape([axis.n for axis in reversed(axes)])
    return ascending(replace(grid, data=data, axes=axes))


def edges(axis: Axis) -> tuple[float, float]:
    return axis.o - axis.d / 2, axis.last + axis.d / 2


def _raster(ax: Axes, plane: Grid, scale: Scale, cmap: str | None) -> AxesImage:
    (top, bottom), (left, right) = (edges(axis) for axis in plane.axes)
    return ax.imshow(
        plane.data.T.astype(float),
        cmap=colour_map(cmap, scale.signed),
        vmin=scale.low,
        vmax=scale.high,
        extent=(left, right, bottom, top),
        origin="upper",
        aspect="auto",
        # Waves are band-limited, so smooth interpolation is truer to them than square pixels.
        interpolation="lanczos" if scale.signed else "antialiased",
        interpolation_stage="data",
    )


def _frame(ax: Axes, plane: Grid, title: str) -> None:
    down, across = plane.axes
    ax.set(xlim=edges(across), ylim=edges(down)[::-1])
    annotate(ax, legend_of(across), legend_of(down), title)


def _window(ax: Axes, plane: Grid) -> dict[str, tuple[float, float]]:
    """The limits to restore after drawing over a panel. An empty one takes the plane's."""
    if not ax.has_data():
        _frame(ax, plane, "")
    return {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}


def _wants_bar(colorbar: bool | None, scale: Scale, cmap: str | None) -> bool:
    return (not scale.signed or cmap not in (None, "gray")) if colorbar is None else colorbar


def _bar(drawn: AxesImage, axes: list[Axes], plane: Grid) -> None:
    bar = axes[0].figure.colorbar(drawn, ax=axes, pad=0.02, aspect=25)
    bar.ax.ticklabel_format(useOffset=False)
    bar.set_label(legend_of(plane), parse_math=False)

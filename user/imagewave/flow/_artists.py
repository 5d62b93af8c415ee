"""What a matplotlib figure shows, as arrays that do not depend on how any version draws them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PathCollection, QuadMesh
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver

# More artists of a kind than this in a panel are taken together, to keep the lock small.
_MOST_APART = 6
_SHADES = np.linspace(0, 1, 5)


def data_panels(figure: Figure) -> list[Axes]:
    """The panels, insets included, but no colour bars: their content varies with the version."""
    found: list[Any] = [one for ax in figure.axes for one in (ax, *ax.child_axes)]
    return [ax for ax in found if ax.get_visible() and not hasattr(ax, "_colorbar")]


def drawn_arrays(figure: Figure) -> dict[str, np.ndarray]:
    """The data of each panel's images, lines, points and shapes, and its limits; no text."""
    arrays: dict[str, np.ndarray] = {}
    for number, ax in enumerate(data_panels(figure), 1):
        parts = {"x limits": np.array(ax.get_xlim()), "y limits": np.array(ax.get_ylim())}
        # A zoom counts, however far from zero it is.
        parts |= {"width": np.diff(ax.get_xlim()), "height": np.diff(ax.get_ylim())}
        parts["logarithmic"] = np.array([ax.get_xscale() == "log", ax.get_yscale() == "log"])
        groups: list[Any] = [ax.images, ax.lines, ax.collections, ax.patches]
        for kind, artists in zip(_READERS, groups, strict=True):
            shown = [one for one in artists if one.get_visible() and np.any(one.get_alpha() != 0)]
            for k, artist in enumerate(shown, 1):
                name = f"{kind} {k}" if len(shown) <= _MOST_APART else f"{kind}s"
                for part, values in _READERS[kind](artist):
                    key = f"{name} {part}".strip()
                    parts[key] = np.append(parts.get(key, []), _plain(values))
        arrays |= {f"panel {number} {name}": _plain(values) for name, values in parts.items()}
    return arrays


def _plain(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan).ravel()


def _colours(artist: Any) -> Iterator[tuple[str, Any]]:
    yield "", artist.get_array()
    if None not in (limits := artist.get_clim()):
        yield "scale", limits
    yield "colours", artist.get_cmap()(_SHADES)[:, :3]


def _image(image: Any) -> Iterator[tuple[str, Any]]:
    yield from _colours(image)
    left, right, *ends = image.get_extent()
    yield "extent", [left, right, *ends[:: 1 if image.origin == "upper" else -1]]


def _coordinates(points: Any) -> Iterator[tuple[str, Any]]:
    yield from zip("xy", _plain(points).reshape(-1, 2).T, strict=True)


def _outline(vertices: Any) -> list[float]:
    """The bounds of a path, whose vertices a version may order and repeat as it likes."""
    finite = vertices[np.isfinite(vertices).all(axis=1)]
    return [*finite.min(axis=0), *finite.max(axis=0)] if finite.size else [np.nan] * 4


def _collection(artist: Collection) -> Iterator[tuple[str, Any]]:
    if isinstance(artist, ContourSet):
        yield "levels", artist.levels
        yield from _coordinates([_outline(path.vertices) for path in artist.get_paths()])
        return
    if artist.get_array() is not None:
        yield from _colours(artist)
    if isinstance(artist, QuadMesh):
        yield from _coordinates(artist.get_coordinates())
    elif isinstance(artist, Quiver):
        yield from _coordinates(artist.get_offsets())
        yield "arrows", [artist.U, artist.V]
    elif isinstance(artist, PathCollection):
        yield from _coordinates(artist.get_offsets())
    elif isinstance(artist, LineCollection):
        yield from _coordinates(np.concatenate([*artist.get_segments(), np.empty((0, 2))]))
    else:
        # Filled areas, whose number of pieces changes with rounding where they meet zero.
        paths = [path.vertices for path in artist.get_paths()]
        yield from _coordinates(_outline(np.concatenate([*paths, np.empty((0, 2))])))
        yield "area", sum(map(_area, paths))


def _area(vertices: Any) -> float:
    x, y = np.nan_to_num(vertices - vertices[:1]).T
    return float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)


def _shape(patch: Any) -> Iterator[tuple[str, Any]]:
    if hasattr(patch, "get_arrowstyle"):  # Its outline is found in pixels.
        return
    yield from _coordinates(
        _outline(patch.get_patch_transform().transform(patch.get_path().vertices))
    )


_READERS: dict[str, Any] = {
    "image": _image,
    "line": lambda line: _coordinates(line.get_xydata()),
    "set": _collection,
    "shape": _shape,
}

"""Figures, their text, and their files."""

import contextlib
import io
import os
import pickle
import re
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from imagewave.core._checks import check_choice, check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.formats._atomic import Transaction

# Without dates, the same figure gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}
_MOST_PIXELS = 1e8
# A flow names a file in this variable, to get the figure itself from the process that draws it.
COPY = "IMAGEWAVE_FIGURE_COPY"
# They stand for the bytes of a file's name that are not UTF-8, and no font has them.
_SURROGATES = re.compile("[\ud800-\udfff]")


def panels(
    rows: int = 1,
    columns: int = 1,
    *,
    size: tuple[float, float] | None = None,
    title: str = "",
    share: bool = False,
) -> tuple[Figure, list[Axes]]:
    """An empty figure and its panels, listed row by row.

    Parameters
    ----------
    rows, columns : int
        The number of panels down and across.
    size : (float, float), optional
        The width and height of one panel, in inches.
    title : str
        The heading of the whole figure.
    share : bool
        Give all panels the same limits, and label only the outer ones.

    Returns
    -------
    figure : matplotlib.figure.Figure
        It is not known to pyplot, and needs no closing.
    axes : list of Axes
        The panels.

    Examples
    --------
    >>> figure, axes = plot.panels(2, 3, size=(3, 2))
    >>> len(axes), figure.get_size_inches().tolist()
    (6, [9.0, 4.0])
    """
    width, height = size or ((6.4, 4.2) if columns == 1 else (max(3.0, 9.0 / columns), 3.6))
    for name, value in {"rows": rows, "columns": columns, "width": width, "height": height}.items():
        check_positive(value, name)
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, sharex=share, sharey=share)
    if title:
        figure.suptitle(title, parse_math=False)
    return figure, list(axes.flat)


def save(figure: Figure, path: str | os.PathLike[str], *, dpi: float = 110) -> None:
    """Write a figure whole or not at all, as PNG, PDF or SVG by the suffix of ``path``.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        What is written.
    path : path-like
        Its name ends in .png, .pdf or .svg.
    dpi : float
        Pixels per inch.

    Examples
    --------
    >>> from matplotlib.image import imread
    >>> plot.save(plot.panels(size=(3, 2))[0], "empty.png", dpi=50)
    >>> imread("empty.png").shape[:2]
    (100, 150)
    """
    content = render(figure, Path(path).suffix.lower().removeprefix("."), dpi)
    with Transaction() as files:
        files.stage(path).write_bytes(content)


def render(figure: Figure, kind: str = "png", dpi: float = 110) -> bytes:
    """The content of a figure's file."""
    check_choice(kind, "the figure's format", tuple(_METADATA))
    check_positive(dpi, "dpi")
    width, height = figure.get_size_inches() * dpi
    if width * height > _MOST_PIXELS or min(width, height) < 32:
        raise InputError(f"cannot draw {width:.0f} x {height:.0f} pixels; change the size or dpi")
    for text in figure.findobj(Text):
        if _SURROGATES.search(text.get_text()):
            text.set_text(_SURROGATES.sub("?", text.get_text()))
    if copy := os.environ.get(COPY):
        # A script's figure may hold functions that cannot be pickled.
        with contextlib.suppress(AttributeError, TypeError, pickle.PicklingError):
            Path(copy).write_bytes(pickle.dumps(figure))
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=dpi, metadata=_METADATA[kind])
    return stream.getvalue()


def legend_of(item: Axis | Grid) -> str:
    """Such as ``Time (s)``."""
    return f"{item.label} ({item.unit})".strip() if item.unit else item.label


def annotate(ax: Axes, horizontal: str, vertical: str, title: str) -> None:
    """Label a panel. Text comes from headers and users, so a ``$`` in it starts no formula."""
    place = ax.get_subplotspec()
    shares_x, shares_y = (
        len(group.get_siblings(ax)) > 1
        for group in (ax.get_shared_x_axes(), ax.get_shared_y_axes())
    )
    if not (shares_x and place and not place.is_last_row()):
        ax.set_xlabel(horizontal, parse_math=False)
    if not (shares_y and place and not place.is_first_col()):
        ax.set_ylabel(vertical, parse_math=False)
    if title:
        ax.set_title(title, parse_math=False, fontsize="medium")

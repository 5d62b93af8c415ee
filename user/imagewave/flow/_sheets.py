"""What a drawing gives, and the three things made of it: a PNG, a copy for print, and numbers."""

import base64
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from imagewave.flow._artists import data_panels, drawn_arrays
from imagewave.flow._pictures import encoded, opened
from imagewave.plot._figure import render

SCREEN_DPI = 110
# A document shrinks a figure to three quarters or less, which makes this 300 to the inch.
PRINT_DPI = 225
# Few enough that another version's fonts and margins move little from one cell to the next.
_CELLS = 12
_EMBEDDED = re.compile(rb"data:image/png;base64,\s*([A-Za-z0-9+/=\s]+)")


@dataclass(frozen=True)
class Sheet:
    """A matplotlib ``figure``, or ``pixels`` at ``dpi``, or both if a program has drawn it."""

    figure: Figure | None = None
    pixels: bytes | None = None
    dpi: float = SCREEN_DPI
    known: dict[str, np.ndarray] | None = None

    def arrays(self) -> dict[str, np.ndarray]:
        """What it shows. Of mere pixels, that is how much they vary in each of a few cells."""
        if self.known is not None:
            return self.known
        if self.figure:
            return drawn_arrays(self.figure)
        grey = opened(self.png()).convert("L").resize((8 * _CELLS,) * 2, Image.Resampling.BOX)
        cells = np.asarray(grey, float).reshape(_CELLS, 8, _CELLS, 8)
        return {"pixels ink": 255 - cells.mean((1, 3)), "pixels detail": cells.std((1, 3))}

    def png(self) -> bytes:
        return (
            render(self.figure, "png", self.dpi)
            if self.figure and not self.pixels
            else self.pixels or b""
        )

    def svg(self) -> bytes:
        if self.figure:
            return _EMBEDDED.sub(_compressed, render(self.figure, "svg", PRINT_DPI))
        return _EMBEDDED.sub(_compressed, svg_of(self.png(), self.dpi))


def svg_of(picture: bytes, dpi: float) -> bytes:
    """A raster with a size in points."""
    image = opened(picture)
    width, height = (f"{72 * size / dpi:.1f}" for size in image.size)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
        f'viewBox="0 0 {width} {height}"><image width="{width}" height="{height}" '
        f'href="data:image/png;base64,{base64.b64encode(encoded(image)).decode()}"/></svg>'
    ).encode()


def _compressed(found: re.Match[bytes]) -> bytes:
    """A section is like noise to PNG, and JPEG makes a document of them several times smaller."""
    png = base64.b64decode(found[1])
    with Image.open(io.BytesIO(png)) as image:
        colours = np.asarray(image.convert("RGBA"))
    # Resampling may leave the outermost pixels clear.
    if colours[1:-1, 1:-1, 3].min(initial=255) < 255:
        return found[0]
    grey = not np.ptp(colours[..., :3], axis=-1).any()
    stream = io.BytesIO()
    plain = Image.fromarray(np.where(colours[..., 3:] > 0, colours[..., :3], 255).astype(np.uint8))
    plain.convert("L" if grey else "RGB").save(stream, "jpeg", quality=88, subsampling=0)
    if 2 * stream.tell() > len(png):
        return found[0]
    return b"data:image/jpeg;base64," + base64.b64encode(stream.getvalue())


def combined(sheets: Sequence[Sheet], shape: tuple[int, int] | None, dpi: float) -> Sheet:
    """Sheets in so many rows and columns, or else each over the one before it."""
    known = {
        f"plot {number} {name}": values
        for number, sheet in enumerate(sheets, 1)
        for name, values in sheet.arrays().items()
    }
    figures = [sheet.figure for sheet in sheets if sheet.figure]
    if shape is None and len(figures) == len(sheets):
        return Sheet(None, encoded(_overlaid(figures, dpi)), dpi, known)
    pictures = [_at(sheet, dpi) for sheet in sheets]
    width, height = np.max([picture.size for picture in pictures], axis=0).tolist()
    rows, columns = shape or (1, 1)
    page = np.full((rows * height, columns * width, 3), 255, np.uint8)
    for number, picture in enumerate(pictures):
        row, column = divmod(number, columns) if shape else (0, 0)
        cell = page[row * height :, column * width :][: picture.height, : picture.width]
        np.minimum(cell, np.asarray(picture), out=cell)
    return Sheet(None, encoded(Image.fromarray(page)), dpi, known)


def _at(sheet: Sheet, dpi: float) -> Image.Image:
    if sheet.figure:
        return opened(render(sheet.figure, "png", dpi))
    picture = opened(sheet.png())
    width, height = (round(size * dpi / sheet.dpi) for size in picture.size)
    return picture.resize((width, height), Image.Resampling.LANCZOS)


def _overlaid(figures: Sequence[Figure], dpi: float) -> Image.Image:
    """Later figures lend their data to the frame of the first, and their images let it show."""
    first, *others = figures
    page = opened(render(first, "png", dpi)).convert("RGBA")
    for figure in others:
        figure.set_layout_engine("none")
        figure.set_size_inches(*first.get_size_inches())
        for item in (
            figure.patch,
            *figure.texts,
            *(ax for ax in figure.axes if hasattr(ax, "_colorbar")),
        ):
            item.set_visible(False)
        for ax, frame in zip(data_panels(figure), data_panels(first), strict=False):
            ax.set(position=frame.get_position(), xlim=frame.get_xlim(), ylim=frame.get_ylim())
            ax.set_title("")
            ax.set_axis_off()
            for image in ax.images:
                image.set_alpha(0.5)
        page.alpha_composite(Image.open(io.BytesIO(render(figure, "png", dpi))).convert("RGBA"))
    return page.convert("RGB")

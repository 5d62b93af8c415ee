"""Small copies of figures, and the picture of a change."""

import io
from pathlib import Path

from PIL import Image, ImageChops, ImageDraw, ImageFont, ImageOps

_HEADING = 28


def small_copy(path: Path, *, width: int, colours: int, limit: int) -> bytes:
    """A PNG of few colours, at most ``width`` pixels wide and about ``limit`` bytes long."""
    picture = opened(path)
    while True:
        copy, stream = picture.copy(), io.BytesIO()
        copy.thumbnail((width, 2 * width), Image.Resampling.LANCZOS)
        copy.quantize(colours, Image.Quantize.MAXCOVERAGE, kmeans=1).save(stream, "png")
        if stream.tell() <= limit:
            return stream.getvalue()
        width = int(copy.width * min(0.95, (limit / stream.tell()) ** 0.5))


def locked_copy(path: Path) -> bytes:
    """The copy that is kept under version control."""
    return small_copy(path, width=800, colours=128, limit=60_000)


def draw_change(locked: Path, new: Path, target: Path) -> None:
    """Write the old figure, the new one and their difference side by side."""
    old, now = opened(locked), opened(new)
    now = now.resize(old.size, Image.Resampling.LANCZOS)
    change = ImageOps.invert(ImageOps.autocontrast(ImageChops.difference(old, now).convert("L")))
    sheet = Image.new("RGB", (3 * old.width, old.height + _HEADING), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(18)
    for k, (title, picture) in enumerate({"Locked": old, "New": now, "Difference": change}.items()):
        sheet.paste(picture, (k * old.width, _HEADING))
        pen.text((k * old.width + 8, 4), title, "black", font)
    sheet.save(target)


def encoded(picture: Image.Image) -> bytes:
    stream = io.BytesIO()
    picture.save(stream, "png")
    return stream.getvalue()


def trimmed(content: bytes) -> bytes:
    """A PNG of the picture, with only a narrow white margin."""
    picture = opened(content)
    inked = picture.crop(ImageOps.invert(picture).getbbox())
    return encoded(ImageOps.expand(inked, picture.width // 50, "white"))


def opened(source: Path | bytes) -> Image.Image:
    with Image.open(io.BytesIO(source) if isinstance(source, bytes) else source) as picture:
        # What is clear shows the white of the page.
        page = Image.new("RGBA", picture.size, "white")
        return Image.alpha_composite(page, picture.convert("RGBA")).convert("RGB")

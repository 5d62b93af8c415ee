"""Make the pictures that the README and the manual take from the book.

    IMAGEWAVE_DATA=path/to/data scons -j2 public html
    python docs/book_pictures.py

A page that shows pictures/PAPER-FIGURE.jpg gets that figure. It needs the extra `paper`.
"""

import io
import re
from pathlib import Path

import typst
from PIL import Image

DOCS = Path(__file__).resolve().parent
# Twice the width of a page's column, for dense screens.
WIDTH = 1600


def raster(svg: Path) -> Image.Image:
    page = f"#set page(width: {WIDTH}pt, height: auto, margin: 0pt)\n"
    page += f'#image("/{svg.name}", width: 100%)'
    png = typst.compile(page.encode(), root=svg.parent, format="png", ppi=72)
    return Image.open(io.BytesIO(png)).convert("RGB")


def main() -> None:
    pages = [DOCS.parent / "README.md", *DOCS.glob("*.md")]
    text = " ".join(page.read_text(encoding="utf-8") for page in pages)
    (DOCS / "pictures").mkdir(exist_ok=True)
    for paper, figure in sorted(set(re.findall(r"pictures/([a-z]+)-([\w-]+)\.jpg", text))):
        picture = raster(DOCS.parent / "book" / paper / "Fig" / f"{figure}.print.svg")
        picture.save(DOCS / "pictures" / f"{paper}-{figure}.jpg", quality=88, subsampling=0)


if __name__ == "__main__":
    main()

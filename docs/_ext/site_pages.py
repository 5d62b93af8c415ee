"""Brings the READMEs into the site, and turns links that suit a git host into the site's own."""

import os
import re
import shutil
import warnings
from pathlib import Path

from sphinx_gallery.scrapers import figure_rst

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
BOOK = {path: DOCS / "book" / f"{path.parent.name}.md" for path in ROOT.glob("book/*/README.md")}
TEXTS = {readme.with_name("paper.md"): page for readme, page in BOOK.items()}
MOVED = (
    BOOK
    | TEXTS
    | {
        ROOT / "README.md": DOCS / "index.md",
        DOCS / "examples": DOCS / "gallery/index.rst",
    }
)
# Code comes first, so that what looks like a link inside it is passed over.
LINK = re.compile(r"```.*?```|(!?)\[([^\[\]]*)\]\(([^):#]+)(#[^)]*)?\)", re.DOTALL)


def write_pages(folder: Path, pages: dict[str, str]) -> None:
    """Make the folder hold these pages alone. Unchanged ones keep their dates."""
    folder.mkdir(exist_ok=True)
    for path in folder.iterdir():
        if path.name not in pages:
            path.unlink()
    for name, text in pages.items():
        path = folder / name
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")


def relinked(text: str, origin: Path, page: Path) -> str:
    """The text of the file `origin`, for its place `page` in the site."""

    def moved(match: re.Match[str]) -> str:
        shown, words, name, anchor = match.groups("")
        if not name:
            return match[0]
        target = (origin.parent / name).resolve()
        anchor = "" if target in TEXTS else anchor
        path = Path(os.path.relpath(MOVED.get(target, target), page.parent)).as_posix()
        return f"{shown}[{words}]({path}{anchor})"

    return LINK.sub(moved, text)


def documents(readme: Path) -> list[Path]:
    """Those of a folder's paper that SCons has built."""
    return [
        path for name in ("paper.html", "paper.pdf") if (path := readme.with_name(name)).exists()
    ]


def book_page(readme: Path) -> str:
    """A README, and links to its paper."""
    text = relinked(readme.read_text(encoding="utf-8"), readme, BOOK[readme])
    links = [
        f'<a href="{readme.parent.name}/{path.name}">{path.suffix[1:].upper()}</a>'
        for path in documents(readme)
    ]
    return f"{text}\n<p>Read the paper as {' or '.join(links)}.</p>\n" if links else text


def copy_papers(app, error):
    for path in (path for readme in BOOK for path in documents(readme)):
        (folder := Path(app.outdir, "book", path.parent.name)).mkdir(parents=True, exist_ok=True)
        shutil.copy(path, folder)


def write_book(app):
    write_pages(DOCS / "book", {page.name: book_page(readme) for readme, page in BOOK.items()})


def read(app, name, source):
    page = DOCS / f"{name}.md"
    if name == "index":
        readme = ROOT / "README.md"
        app.env.note_dependency(readme)
        source[0] = f"{relinked(readme.read_text(encoding='utf-8'), readme, page)}\n{source[0]}"
    elif page.parent == DOCS:
        source[0] = relinked(source[0], page, page)


def saved_pictures(block, variables, configuration):
    """For the gallery: the files that an example has just saved, since it uses no pyplot."""
    saved = sorted(Path(variables["src_file"]).parent.glob("*.png"))
    paths = [shutil.move(path, next(variables["image_path_iterator"])) for path in saved]
    return figure_rst(paths, configuration["src_dir"])


def setup(app):
    # An example's warnings are shown on its page, where the paths of the build mean nothing.
    warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\n"
    app.connect("builder-inited", write_book)
    app.connect("source-read", read)
    app.connect("build-finished", copy_papers)
    return {"parallel_read_safe": True}

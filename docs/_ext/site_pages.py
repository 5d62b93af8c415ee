"""Brings the READMEs into the site, and turns links that suit a git host into the site's own."""

import os
import re
import runpy
import shutil
import sys
import warnings
from pathlib import Path
from unittest import mock

from sphinx_gallery.scrapers import figure_rst

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
BOOK = {path: DOCS / "book" / f"{path.parent.name}.md" for path in ROOT.glob("book/*/README.md")}
MOVED = BOOK | {
    ROOT / "README.md": DOCS / "index.md",
    DOCS / "examples": DOCS / "gallery/index.rst",
}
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


def label(figure: Path) -> str:
    return f"figure-{figure.parent.name}-{figure.stem}".lower()


def relinked(text: str, origin: Path, page: Path) -> str:
    """The text of the file `origin`, for its place `page` in the site."""

    def moved(match: re.Match[str]) -> str:
        shown, words, name, anchor = match.groups("")
        if not name:
            return match[0]
        target = (origin.parent / name).resolve()
        if not shown and target.suffix == ".png" and target.parent.parent == ROOT / "figs":
            return f"[{words}](#{label(target)})"
        path = Path(os.path.relpath(MOVED.get(target, target), page.parent)).as_posix()
        return f"{shown}[{words}]({path}{anchor})"

    return LINK.sub(moved, text)


def captions(folder: Path) -> dict[str, str]:
    """Each figure's caption, in the order of the flow, which is read and not built."""
    statements = {name: mock.Mock() for name in ("Claim", "End", "Flow", "Result")}
    try:
        with (
            mock.patch.multiple("imagewave.flow", Fetch=lambda name, *_, **__: name, **statements),
            mock.patch.object(sys, "path", [str(folder), *sys.path]),
        ):
            runpy.run_path(str(folder / "SConstruct"))
    finally:
        # Every folder has its own figures.py and claims.py.
        for script in folder.glob("*.py"):
            sys.modules.pop(script.stem, None)
    return {
        call.args[0]: call.kwargs.get("caption", "") for call in statements["Result"].mock_calls
    }


def book_page(readme: Path) -> str:
    """A README, and then every figure of its flow."""
    lines = [readme.read_text(encoding="utf-8"), "## All figures", ""]
    for name, caption in captions(readme.parent).items():
        figure = Path("figs", readme.parent.name, f"{name}.png")
        lines += [f"({label(figure)})=", f"### {name}", ""]
        lines += [caption, "", f"![{name}](../../{figure.as_posix()})", ""]
    return relinked("\n".join(lines), readme, BOOK[readme])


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
    return {"parallel_read_safe": True}

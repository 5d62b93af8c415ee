"""A document as PDF, by Typst. Words reach it only as strings, so none is taken for code."""

import math
import tempfile
from pathlib import Path

from imagewave.core._errors import InputError
from imagewave.flow.document._tree import FIGURE_HEIGHT, FIGURE_SCALE, Document, Node
from imagewave.flow.document._typst_math import formula, quoted

_WRAPPERS = {
    "em": "emph",
    "strong": "strong",
    "raised": "super",
    "note": "note",
    "source": "source",
    "paragraph": "par",
}
# About so many letters fit in the width of a table, and so many lines on half a page.
_LINE, _LONG = 105, 20


def pdf(document: Document, generator: str) -> bytes:
    try:
        import typst
    except ImportError:
        raise InputError('a PDF needs Typst; pip install "imagewave[paper]"') from None

    with tempfile.TemporaryDirectory() as folder:
        writer = _Writer(Path(folder))
        title = quoted(document.title.words())
        lines = [
            Path(__file__).with_name("paper.typ").read_text(encoding="utf-8"),
            f"#set document(title: {title}, keywords: {quoted(generator)}, date: none)",
            f"#title({writer.set(document.title)}, {quoted(document.byline)})",
            *(f"#{writer.set(block, floats=True)}" for block in document.blocks),
        ]
        (source := Path(folder, "paper.typ")).write_text("\n\n".join(lines), encoding="utf-8")
        try:
            return bytes(typst.compile(str(source), root=folder))
        except typst.TypstError as error:
            raise InputError(f"Typst cannot set this text: {error}") from None


class _Writer:
    """Each node becomes an expression. Pictures are written to ``folder``."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _joined(self, nodes: list[Node]) -> str:
        return f"[{''.join(f'#{self.set(node)};' for node in nodes)}]"

    def set(self, node: Node, *, floats: bool = False) -> str:
        kind, own = node.kind, quoted(node.text)
        mark = f"[#metadata(none)<{node.anchor}>]" if node.anchor else "[]"
        if node.math is not None:
            body = formula(node.math) or '""'
            return (
                f"${body}$"
                if kind == "math"
                else f"block(width: 100%, {mark} + equation({own}, ${body}$.body))"
            )
        if kind == "table":
            # Only a long table goes on over the page, and no figure may then cut into it.
            long = sum(1 + 1.5 * (len(row.words()) // _LINE) for row in node.children[1:]) > _LONG
            return f"({'place.flush() + ' * (floats and long)}{self._table(node, mark, long)})"
        if kind in ("bullets", "numbers", "steps"):
            call = {"bullets": "list(", "numbers": f"enum(start: {node.level}, "}
            items = ", ".join(map(self.set, node.children))
            return f"{call.get(kind, f'steps({node.level}, ')}{items})"
        inner = self._joined(node.children)
        if kind in ("link", "url"):
            place = quoted(node.anchor)
            return f"link({place if kind == 'url' else f'label({place})'}, {inner})"
        if kind == "heading":
            number = f"{own} + h(0.7em) + " * bool(node.text)
            # No figure drifts into the references or the commands.
            flush = "place.flush() + " * (floats and not node.text)
            return f"({flush}heading(level: {node.level}, {mark} + {number}{inner}))"
        if kind == "figure":
            (self._folder / f"{node.anchor}.svg").write_bytes(node.svg)
            picture = f'picture("{node.anchor}.svg", {FIGURE_SCALE}, {FIGURE_HEIGHT})'
            body = picture if node.svg else f"absent({own})"
            return f"shown({str(floats).lower()}, {mark}, {body}, {inner})"
        if kind in _WRAPPERS:
            return f"{_WRAPPERS[kind]}({mark} + {inner})"
        return {
            "text": f"[#{own}]",
            "code": f"raw({own})",
            "listing": f"listing({own})",
            "quote": f"quote(block: true, {inner})",
            "lead": f"block(sticky: true, below: 0.6em, {mark} + {inner})",
            "break": "linebreak()",
            "rule": "line(length: 100%, stroke: 0.5pt)",
        }.get(kind, f"({mark} + {inner})")

    def _table(self, node: Node, mark: str, long: bool) -> str:
        caption, *rows = node.children
        columns = list(zip(*(row.children for row in rows), strict=True))
        words = [[cell.words() for cell in column] for column in columns]
        widths = ["auto"] * len(columns)
        if sum(max(map(len, column)) for column in words) > _LINE:
            # Long columns get less than their share, so that short ones keep their words whole.
            means = [math.sqrt(sum(map(len, column)) / len(column)) for column in words]
            least = [
                max(len(word) for cell in column for word in cell.split(" ")) + 3
                for column in words
            ]
            shares = (_LINE * mean**1.5 / sum(one**1.5 for one in means) for mean in means)
            widths = [f"{max(pair):.1f}fr" for pair in zip(shares, least, strict=True)]
        sides = "".join(f"{column[0].text}, " for column in columns)
        cells = "".join(f"{self._joined(cell.children)}, " for row in rows for cell in row.children)
        title = self.set(caption) if caption.children else "none"
        layout = f"({''.join(f'{width}, ' for width in widths)}), ({sides})"
        return f"tabled({str(long).lower()}, {mark}, {title}, {layout}, {cells})"

"""The blocks of a text: its sections, equations, figures and tables, numbered in order."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from markdown_it.tree import SyntaxTreeNode

from imagewave.core._errors import InputError
from imagewave.core._version import __version__
from imagewave.flow._measures import VERDICTS, Statement, Sweep
from imagewave.flow._project import FIGURES
from imagewave.flow._selection import Selection
from imagewave.flow.document._bibliography import Bibliography
from imagewave.flow.document._inline import Words
from imagewave.flow.document._markdown import KEY, text_parser
from imagewave.flow.document._provenance import Provenance
from imagewave.flow.document._tree import Document, Node, link, text
from imagewave.formats._text import decode
from imagewave.programs._arguments import suggestion

_UNNUMBERED = re.compile(r"abstract|acknowledge?ments?|references|bibliography", re.IGNORECASE)
_CONTAINERS = {"blockquote": "quote", "bullet_list": "bullets", "list_item": "item"}
_NUMERIC = re.compile(r"[-+−±<>]?[\d.]+(e[-+]?\d+)?(\xa0.*|%|°)?|-?inf|nan|")
_OMITTED = "This needs public data. Build it with scons public html or scons public pdf."
# For pictures that state no resolution.
_PICTURE_DPI = 110


def compose(chosen: Selection, name: str) -> Document:
    """Read the text of that name. An error names its line."""
    composer = _Composer(chosen, chosen.project.folder / name)
    try:
        return composer.document()
    except InputError as error:
        raise InputError(f"{name}, line {composer.words.line}: {error}") from None


class _Composer:
    def __init__(self, chosen: Selection, path: Path) -> None:
        self.chosen, self.project, self.path = chosen, chosen.project, path
        source = decode(path.read_bytes()).replace("\r\n", "\n")
        # Comments go, but not their lines, by which errors are placed.
        source = re.sub(r"(?ms)^<!--.*?-->", lambda found: "\n" * found[0].count("\n"), source)
        self.tree = SyntaxTreeNode(text_parser().parse(source)).children
        self.front = _front_matter(self.tree, path.name)
        self.bibliography = Bibliography(
            path.parent / self.front.get("bibliography", "references.bib")
        )
        self.words, self.provenance = Words(chosen, self.bibliography), Provenance(self.project)
        self.counts: Counter[str] = Counter()
        self.sections: list[int] = []
        self.notes: list[Node] = []

    def document(self) -> Document:
        nodes = [node for node in self.tree if node.type != "front_matter"]
        title = self.words.of_flow(self.front.get("title", self.project.title))
        if (
            "title" not in self.front
            and nodes
            and nodes[0].type == "heading"
            and nodes[0].tag == "h1"
        ):
            title = self.words.of(nodes.pop(0).children[0].children)
        self.top = min((int(node.tag[1]) for node in nodes if node.type == "heading"), default=2)
        blocks = []
        if abstract := self.front.get("abstract"):
            blocks = [
                _heading("Abstract"),
                *self.blocks(SyntaxTreeNode(text_parser().parse(abstract)).children),
            ]
        blocks += self.blocks(nodes)
        self.words.resolve()
        if works := self.bibliography.listed():
            typed = blocks[-1].kind == "heading" and not blocks[-1].text
            blocks += [*[_heading("References")] * (not typed), *works]
        if self.notes:
            blocks += [_heading("Notes"), Node("numbers", self.notes, level=1)]
        if self.words.files:
            self.provenance.add(text("The numbers in the text"), self.words.files)
        if commands := list(self.provenance.blocks()):
            made = f"The SConstruct ran these steps with imagewave {__version__}."
            blocks += [_heading("Commands"), Node("lead", [text(made)]), *commands]
        byline = [self.front.get(key, "") for key in ("author", "authors", "date")]
        return Document(Node("span", title), " · ".join(filter(None, byline)), blocks)

    def blocks(self, nodes: list[SyntaxTreeNode]) -> list[Node]:
        waiting, blocks = nodes[::-1], list[Node]()
        while waiting:
            node = waiting.pop()
            self.words.line = node.map[0] + 1 if node.map else self.words.line
            following = waiting[-1] if waiting else None
            if node.type == "table":
                found = [self.typed_table(node, waiting.pop() if _is_caption(following) else None)]
            elif _is_caption(node) and following and following.type == "table":
                found = [self.typed_table(waiting.pop(), node)]
            else:
                found = list(self.block(node))
            # One note stands for several paragraphs that are left out.
            blocks += [one for one in found if not (one.kind == "note" and blocks[-1:] == [one])]
        return blocks

    def block(self, node: SyntaxTreeNode) -> Iterator[Node]:
        kind = node.type
        if kind == "paragraph":
            yield from self.paragraph(node.children[0].children)
        elif kind == "heading":
            yield self.heading(node)
        elif kind == "math_block" or (kind == "fence" and node.info.strip() == "math"):
            yield self.equation(node.content, node.info if kind == "math_block" else "")
        elif kind in ("fence", "code_block"):
            yield Node("listing", text=node.content.rstrip("\n"))
        elif kind == "ordered_list":
            yield Node("numbers", self.blocks(node.children), level=int(node.attrs.get("start", 1)))
        elif kind in _CONTAINERS:
            yield Node(_CONTAINERS[kind], self.blocks(node.children))
        elif kind == "hr":
            yield Node("rule")
        elif kind == "footnote_block":
            for number, note in enumerate(node.children, 1):
                self.notes.append(Node("item", self.blocks(note.children), anchor=f"note-{number}"))

    def paragraph(self, parts: list[SyntaxTreeNode]) -> Iterator[Node]:
        shown = [
            part
            for part in parts
            if part.type != "softbreak" and (part.type != "text" or part.content.strip())
        ]
        if (
            shown
            and shown[0].type == "image"
            and {part.type for part in shown} <= {"image", "label"}
        ):
            for part, after in zip(shown, [*shown[1:], None], strict=True):
                if part.type == "image":
                    yield self.figure(
                        part, after.content if after and after.type == "label" else ""
                    )
            return
        if len(shown) == 1 and shown[0].type == "number":
            name, named = shown[0].content, self.project.named
            if isinstance(item := named.get(name), Sweep):
                yield self.sweep(name, item)
                return
            if name in ("claims", "checks") and name not in named:
                yield self.claims(name)
                return
        if len(shown) == 1 and shown[0].type == "math_inline_double":
            yield self.equation(shown[0].content, "")
            return
        before = self.words.lacking
        words = self.words.of(parts)
        yield Node("paragraph", words) if self.words.lacking == before else _omitted()

    def numbered(self, kind: str, *labels: str) -> tuple[int, str]:
        self.counts[kind] += 1
        number, anchor = self.counts[kind], f"{kind}-{self.counts[kind]}"
        for label in dict.fromkeys(filter(None, labels)):
            self.words.define(label, number, anchor)
        return number, anchor

    def heading(self, node: SyntaxTreeNode) -> Node:
        parts, label = _without_label(node.children[0].children)
        heading = Node(
            "heading", self.words.of(parts), level=max(int(node.tag[1]) - self.top, 0) + 1
        )
        heading.anchor = self.numbered("section")[1]
        if not _UNNUMBERED.fullmatch(heading.words().strip()):
            self.sections = [*self.sections, *[0] * heading.level][: heading.level]
            self.sections[-1] += 1
            heading.text = ".".join(map(str, self.sections))
        if label:
            self.words.define(label, heading.text or heading.words().strip(), heading.anchor)
        return heading

    def equation(self, tex: str, label: str) -> Node:
        own = re.compile(rf"\\label\{{({KEY})\}}")
        number, anchor = self.numbered("equation", label, *own.findall(tex))
        return Node(
            "equation", text=f"({number})", anchor=anchor, math=self.words.formula(own.sub("", tex))
        )

    def figure(self, image: SyntaxTreeNode, label: str) -> Node:
        from urllib.parse import unquote

        address = unquote(str(image.attrs["src"])).removeprefix("./")
        results = {picture.name: picture for picture in self.project.pictures}
        name = address.removeprefix(f"{FIGURES}/")
        picture = results.get(name) or results.get(re.sub(r"\.(png|pdf|svg|vpl)$", "", name))
        own = picture.name if picture else Path(address).stem
        # A figure that is shown twice is referred to by its first place.
        self.counts[f"fig:{own}"] += 1
        number, anchor = self.numbered(
            "figure", label, f"fig:{own}" * (self.counts[f"fig:{own}"] == 1)
        )
        caption = [Node("strong", [text(f"Figure {number}. ")]), *self.words.of(image.children)]
        if not picture:
            return Node(
                "figure",
                caption,
                anchor=anchor,
                svg=_picture_file(self.path.parent, address, results),
            )
        caption += [] if image.children else self.words.of_flow(picture.caption)
        if not self.chosen.has([picture.target]):
            return Node("figure", caption, _OMITTED, anchor)
        caption += self.commands(f"Figure {number}", anchor, [picture.target])
        printed = self.project.folder / picture.printed
        svg = printed.read_bytes() if picture.printed in self.chosen.files else b""
        return Node("figure", caption, anchor=anchor, svg=svg)

    def commands(self, name: str, anchor: str, files: list[str]) -> list[Node]:
        return [text(" "), link("[Commands]", self.provenance.add(link(name, anchor), files))]

    def table(
        self,
        label: str,
        caption: list[Node],
        rows: list[list[list[Node]]],
        files: list[str],
        sides: list[str],
    ) -> Node:
        """``sides`` aligns each column; where it is empty, numbers go to the right."""
        anchor = ""
        if label or caption:
            number, anchor = self.numbered("table", label)
            caption = [Node("strong", [text(f"Table {number}. ")]), *caption]
            caption += self.commands(f"Table {number}", anchor, files) if files else []
        for k, column in enumerate(zip(*rows[1:], strict=True)):
            numeric = all(_NUMERIC.fullmatch(Node("span", cell).words()) for cell in column)
            sides[k] = sides[k] or ("right" if numeric else "left")
        lines = [
            Node(
                "row",
                [Node("cell", cell, side or "left") for cell, side in zip(row, sides, strict=True)],
            )
            for row in rows
        ]
        return Node("table", [Node("span", caption), *lines], anchor=anchor)

    def typed_table(self, node: SyntaxTreeNode, caption: SyntaxTreeNode | None) -> Node:
        lines = [row.children for part in node.children for row in part.children]
        rows = [[self.words.of(cell.children[0].children) for cell in line] for line in lines]
        sides = [str(cell.attrs.get("style", "")).partition(":")[2] for cell in lines[0]]
        parts, label = _without_label(caption.children[0].children if caption else [])
        words = self.words.of(parts)
        if words:
            words[0].text = words[0].text.removeprefix("Table:").lstrip()
        return self.table(label, words, rows, [], sides)

    def sweep(self, name: str, sweep: Sweep) -> Node:
        caption = self.words.of_flow(sweep.caption)
        if not self.chosen.has(sweep.sources):
            return self.table(
                f"tbl:{name}", [*caption, text(" "), Node("em", [text(_OMITTED)])], [], [], []
            )
        try:
            rows = [[self.words.of_flow(cell) for cell in row] for row in sweep.rows()]
        except InputError as error:
            raise InputError(f"{{{{{name}}}}}: {error}") from None
        return self.table(f"tbl:{name}", caption, rows, sweep.sources, [""] * len(rows[0]))

    def claims(self, name: str) -> Node:
        published = name == "claims"
        every = [claim for claim in self.project.claims if bool(claim.published) == published]
        claims = [claim for claim in every if claim in self.chosen.claims]
        caption = "The published claims, and their verdicts." if published else "Our own checks."
        if left := len(every) - len(claims):
            caption += f" Not shown: {left} that need{'s' * (left == 1)} public data."
        heads = ["Claim", "Published", "Required", "Its method", "Our extension", "Verdict"]
        heads = heads if published else ["Check", "Required", "Measured", "Holds"]
        rows = [[[text(head)] for head in heads], *map(self.claim, claims)]
        if published and not any(claim.extension for claim in claims):
            rows = [[*row[:4], row[5]] for row in rows]
        files = [source for claim in claims for source in claim.sources]
        return self.table(f"tbl:{name}", [text(caption)], rows, files, [""] * len(rows[0]))

    def claim(self, claim: Statement) -> list[list[Node]]:
        try:
            numbers, verdict = [claim.printed(measure) for measure in claim.measures], claim.verdict
        except InputError as error:
            raise InputError(f"{claim.text}: {error}") from None
        bounds, words = (
            [text(re.sub(r" (?=[%°]$)", "", claim.bounds))],
            self.words.of_flow(claim.text),
        )
        if not claim.published:
            return [words, bounds, [text(numbers[0])], [text("no" if claim.fault else "yes")]]
        own, extended = ([text(number)] for number in [*numbers, ""][:2])
        short = "only with our extension" if verdict == "extension" else VERDICTS[verdict]
        word = Node("span" if verdict == "reproduced" else "strong", [text(short)])
        return [words, self.words.of_flow(claim.published), bounds, own, extended, [word]]


def _heading(words: str) -> Node:
    return Node("heading", [text(words)], level=1)


def _omitted() -> Node:
    return Node("note", [text(_OMITTED.replace("This", "A passage here"))])


def _is_caption(node: SyntaxTreeNode | None) -> bool:
    return bool(node and node.type == "paragraph" and node.children[0].content.startswith("Table:"))


def _without_label(parts: list[SyntaxTreeNode]) -> tuple[list[SyntaxTreeNode], str]:
    return (parts[:-1], parts[-1].content) if parts and parts[-1].type == "label" else (parts, "")


def _front_matter(nodes: list[SyntaxTreeNode], name: str) -> dict[str, str]:
    import yaml

    if not (nodes and nodes[0].type == "front_matter"):
        return {}
    try:
        items = yaml.load(nodes[0].content, yaml.BaseLoader) or {}
        return {k: ", ".join(v) if isinstance(v, list) else "" + v for k, v in items.items()}
    except (yaml.YAMLError, AttributeError, TypeError):
        raise InputError(f"the lines between --- in {name} must be such as title: Words") from None


def _picture_file(folder: Path, address: str, results: dict[str, Any]) -> bytes:
    """A picture that is no Result, as SVG."""
    from imagewave.flow._sheets import svg_of

    if not (path := folder / address).is_file():
        known = [f"{FIGURES}/{name}" for name in results]
        hint = suggestion(address, known) or f"name a Result as {FIGURES}/NAME"
        raise InputError(f"{address} is neither a Result nor a file; {hint}")
    try:
        return (
            path.read_bytes()
            if path.suffix.lower() == ".svg"
            else svg_of(path.read_bytes(), _PICTURE_DPI)
        )
    except OSError:
        raise InputError(f"{address} is not a picture; give PNG, JPEG or SVG") from None

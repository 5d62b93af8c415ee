"""The words of a text, with its numbers, references and citations resolved."""

import re
from collections.abc import Iterator
from typing import Any

from markdown_it.tree import SyntaxTreeNode

from imagewave.core._errors import InputError
from imagewave.flow._measures import VERDICTS, Measure, Statement, Sweep, tally
from imagewave.flow._selection import Selection
from imagewave.flow.document._bibliography import Bibliography
from imagewave.flow.document._markdown import KEY, NUMBER, words_parser
from imagewave.flow.document._tex import mathml
from imagewave.flow.document._tree import Node, link, text
from imagewave.programs._arguments import suggestion

KINDS = {"fig": "Figure", "tbl": "Table", "eq": "equation", "sec": "section"}
_LEFT_OUT = "[needs public data]"


class Words:
    """``files`` gathers the sources of the numbers, and ``lacking`` counts those left out."""

    def __init__(self, chosen: Selection, bibliography: Bibliography) -> None:
        self._chosen, self._bibliography = chosen, bibliography
        self._labels: dict[str, tuple[str, str]] = {}
        self._links: list[tuple[Node, str, int]] = []
        self.files: list[str] = []
        self.line = self.lacking = 0

    def define(self, label: str, number: Any, anchor: str) -> None:
        if label.partition(":")[0] not in KINDS:
            raise InputError(f"the label {label} must begin with {': or '.join(KINDS)}:")
        if label in self._labels:
            raise InputError(f"the label {label} is given twice")
        self._labels[label] = str(number), anchor

    def resolve(self) -> None:
        """Fill in the references, now that all labels are known."""
        for node, key, line in self._links:
            self.line = line
            kind, _, name = key.partition(":")
            if (label := f"{kind.lower()}:{name}") not in self._labels:
                hint = suggestion(label, self._labels) or "label it, or place it in the text"
                raise InputError(f"@{key} refers to nothing; {hint}")
            word, (number, node.anchor) = KINDS[kind.lower()], self._labels[label]
            node.children = [
                text(f"{word.capitalize() if kind[0].isupper() else word}\xa0{number}")
            ]

    def of_flow(self, words: str) -> list[Node]:
        """Words from the SConstruct or a data file."""
        (inline,) = SyntaxTreeNode(words_parser().parseInline(words)).children
        return self.of(inline.children)

    def of(self, nodes: list[SyntaxTreeNode]) -> list[Node]:
        return [part for node in nodes for part in self._parts(node)]

    def formula(self, tex: str) -> Any:
        def filled(found: re.Match[str]) -> str:
            # Double braces are valid TeX too.
            if found[1] not in self._chosen.project.named:
                return found[0]
            shown = re.sub(r"[\\{}%]", r"\\\g<0>", self._number(found[1], found[2] or ""))
            return f"\\text{{{shown}}}"

        return mathml(NUMBER.sub(filled, tex))

    def _parts(self, node: SyntaxTreeNode) -> Iterator[Node]:
        kind = node.type
        if kind in ("em", "strong"):
            yield Node(kind, self.of(node.children))
        elif kind == "link":
            address = str(node.attrs["href"])
            # A file beside the text is not sent with the document.
            remote = re.match("https?:|mailto:", address)
            yield Node(
                "url" if remote else "span", self.of(node.children), anchor=address * bool(remote)
            )
        elif kind == "code_inline":
            yield Node("code", text=node.content)
        elif kind.startswith("math_inline"):
            yield Node("math", math=self.formula(node.content))
        elif kind == "number":
            found = NUMBER.fullmatch(node.meta["whole"])
            yield text(self._number(node.content, (found and found[2]) or ""))
        elif kind == "reference":
            yield self._reference(node.content)
        elif kind == "citations":
            yield from self._citations(node.content)
        elif kind == "footnote_ref":
            yield Node("raised", [link(str(node.meta["id"] + 1), f"note-{node.meta['id'] + 1}")])
        elif kind == "label":
            raise InputError(
                f"{{#{node.content}}} must follow a heading, equation, figure or caption"
            )
        elif kind == "image":
            raise InputError("a figure must stand alone in its paragraph")
        else:
            yield (
                Node("break")
                if kind == "hardbreak"
                else text(node.content or " " * (kind == "softbreak"))
            )

    def _number(self, name: str, style: str) -> str:
        named, style = self._chosen.project.named, style.strip()
        if name == "verdicts" and name not in named:
            every = self._chosen.project.claims
            left = sum(bool(one.published) for one in every if one not in self._chosen.claims)
            more = f" (without {left} that need{'s' * (left == 1)} public data)" * bool(left)
            return tally(self._chosen.claims) + more
        key, _, part = (name, "", "") if name in named else name.rpartition(".")
        item = named.get(key)
        parts = (
            ("", "verdict", "extension")[: len(item.measures) + 1]
            if isinstance(item, Statement)
            else [""]
        )
        if item is None or part not in parts:
            hint = suggestion(name, named) or "declare it with Value"
            raise InputError(f"{{{{{name}}}}} is not a number of the flow; {hint}")
        if isinstance(item, Sweep):
            raise InputError(f"the table {{{{{name}}}}} must stand alone in its paragraph")
        if not self._chosen.has(item.sources):
            self.lacking += 1
            return _LEFT_OUT
        self.files += item.sources
        try:
            if isinstance(item, Measure):
                return item.text(style)
            if part == "verdict":
                return VERDICTS[item.verdict]
            measure = item.measures[part == "extension"]
            return measure.text(style) if style else item.printed(measure)
        except InputError as error:
            raise InputError(f"{{{{{name}}}}}: {error}") from None

    def _reference(self, key: str) -> Node:
        if ":" in key and key.partition(":")[0].lower() in KINDS:
            self._links.append((Node("link"), key, self.line))
            return self._links[-1][0]
        if not self._bibliography:
            return text(f"@{key}")
        authors, year, anchor = self._bibliography.cite(key)
        return link(f"{authors} ({year})", anchor)

    def _citations(self, inside: str) -> Iterator[Node]:
        yield text("(")
        for number, piece in enumerate(re.split(f"@({KEY})", " ".join(inside.split()))):
            if number % 2 == 0:
                yield text(piece)
            elif piece.partition(":")[0].lower() in KINDS:
                yield self._reference(piece)
            else:
                authors, year, anchor = self._bibliography.cite(piece)
                yield link(f"{authors}, {year}", anchor)
        yield text(")")

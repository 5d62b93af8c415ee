"""A document in which all is resolved, and which a writer has only to set."""

from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

# The parts of its own size, and of a page, that a figure may have.
FIGURE_SCALE, FIGURE_HEIGHT = 0.75, 0.8


@dataclass
class Node:
    """``anchor`` is where a link leads, or the name by which a block is reached.

    ======================================  ===================================================
    Kind                                    Fields
    ======================================  ===================================================
    text, code, listing                     ``text``
    em, strong, raised, paragraph, note,    ``children``
    quote, item, bullets, source, row, span,
    lead (a paragraph that stays with the next block)
    break, rule                             none
    math, equation                          ``math``; the number as ``text``
    link, url                               ``children``; ``anchor``
    heading                                 ``children``; the number as ``text``; ``level``
    numbers, steps                          ``children``; the first number as ``level``
    figure                                  the caption as ``children``; ``svg``, if it is built
    table                                   a paragraph of caption, and rows of cells
    cell                                    ``children``; left, center or right as ``text``
    ======================================  ===================================================
    """

    kind: str
    children: list["Node"] = field(default_factory=list)
    text: str = ""
    anchor: str = ""
    level: int = 0
    math: Element | None = None
    svg: bytes = b""

    def words(self) -> str:
        """Its plain text."""
        own = "".join(self.math.itertext()) if self.math is not None else self.text
        return own * (not self.children) + "".join(child.words() for child in self.children)


def text(words: Any) -> Node:
    return Node("text", text=str(words))


def link(words: str, anchor: str) -> Node:
    return Node("link", [text(words)], anchor=anchor)


@dataclass
class Document:
    title: Node
    byline: str
    blocks: list[Node]

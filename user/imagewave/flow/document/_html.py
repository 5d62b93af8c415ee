"""A document as one page, with its pictures inside it. It has no script, and loads nothing."""

import base64
import re
from html import escape
from pathlib import Path
from xml.etree.ElementTree import tostring

from imagewave.flow.document._tree import Document, Node

_TAGS = {
    **{tag: tag for tag in ("em", "strong", "span", "code")},
    **dict.fromkeys(("paragraph", "lead", "note", "source"), "p"),
    **dict.fromkeys(("numbers", "steps"), "ol"),
    "raised": "sup",
    "quote": "blockquote",
    "bullets": "ul",
    "item": "li",
    "listing": "pre",
}
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(document: Document, generator: str) -> bytes:
    style = Path(__file__).with_name("paper.css").read_text(encoding="utf-8")
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta name="generator" content="{generator}">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(document.title.words())}</title>\n<style>\n{style}</style></head><body>",
        f"<h1>{_set(document.title)}</h1>",
        f'<p class="byline">{escape(document.byline)}</p>' * bool(document.byline),
        *map(_set, document.blocks),
        "</body></html>\n",
    ]
    return "\n".join(lines).encode(errors="replace")


def _set(node: Node) -> str:
    kind, own = node.kind, escape(node.text, quote=False)
    if kind == "table":
        return _table(node)
    inner, name = "".join(map(_set, node.children)), f' id="{node.anchor}"' * bool(node.anchor)
    if node.math is not None:
        display = "block" if kind == "equation" else "inline"
        formula = (
            f'<math display="{display}">{tostring(node.math, "unicode", method="html")}</math>'
        )
        return f'<div class="equation"{name}>{formula}<span>{own}</span></div>' if own else formula
    if kind in ("link", "url"):
        return f'<a href="{"#" * (kind == "link")}{escape(node.anchor)}">{inner}</a>'
    if kind == "heading":
        tag = f"h{min(node.level + 1, 6)}"
        return f"<{tag}{name}>{own}{'&ensp;' * bool(own)}{inner}</{tag}>"
    if kind == "figure":
        words = escape(re.sub(r" \[Commands\]$", "", node.words()))
        source = f"data:image/svg+xml;base64,{base64.b64encode(node.svg).decode()}"
        body = f'<img alt="{words}" src="{source}">' if node.svg else f'<p class="note">{own}</p>'
        return f"<figure{name}>{body}<figcaption>{inner}</figcaption></figure>"
    if kind not in _TAGS:
        return {"text": own, "break": "<br>", "rule": "<hr>"}[kind]
    name += f' class="{kind}"' * (kind in ("note", "source", "steps"))
    name += f' start="{node.level}"' * (_TAGS[kind] == "ol")
    return f"<{_TAGS[kind]}{name}>{own}{inner}</{_TAGS[kind]}>"


def _table(node: Node) -> str:
    caption, *rows = node.children
    lines = [f"<caption>{_set(caption)}</caption>"] * bool(caption.children)
    for number, row in enumerate(rows):
        tag = "td" if number else "th"
        cells = (
            f'<{tag} class="{cell.text}">{"".join(map(_set, cell.children))}</{tag}>'
            for cell in row.children
        )
        lines.append(f"<tr>{''.join(cells)}</tr>")
    name = f' id="{node.anchor}"' * bool(node.anchor)
    return f'<div class="table"{name}><table>{chr(10).join(lines)}</table></div>'

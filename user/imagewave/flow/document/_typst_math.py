"""The MathML of `mathml` in Typst's notation."""

from xml.etree.ElementTree import Element

from imagewave.flow.document._tex import ACCENTS

_MARKS = {
    **{mark: f"accent({{}}, {name})" for name, mark in ACCENTS.items()},
    "¯": "macron({})",
    "¨": "dot.double({})",
    "→": "arrow({})",
    "ˇ": "caron({})",
    "‾": "overline({})",
    "_": "underline({})",
    "⏞": "overbrace({})",
    "⏟": "underbrace({})",
}
_PLACES = {
    "msub": "b",
    "msup": "t",
    "msubsup": "bt",
    "munder": "b",
    "mover": "t",
    "munderover": "bt",
}


def quoted(text: str) -> str:
    """A string of Typst, in which nothing is markup or code."""
    plain = (
        c if c.isprintable() and c not in '"\\' else f"\\u{{{ord(c):x}}}" for c in _valid(text)
    )
    return f'"{"".join(plain)}"'


def _valid(text: str) -> str:
    return text.encode(errors="replace").decode()


def formula(node: Element) -> str:
    tag, text, parts = node.tag, node.text or "", [formula(child) or '""' for child in node]
    if tag == "mspace":
        return f"#h({node.get('width')})"
    if tag == "mtext":
        return quoted(text)
    if tag in ("mi", "mn", "mo"):
        return _leaf(node, text)
    if tag == "mfrac":
        size = {"true": "display", "false": "inline"}.get(node.get("displaystyle", ""))
        fraction = f"frac({parts[0]} , {parts[1]} )"
        return f"{size}({fraction})" if size else fraction
    if tag in ("msqrt", "mroot"):
        return f"sqrt({parts[0]} )" if tag == "msqrt" else f"root({parts[1]} , {parts[0]} )"
    if node.get("accent") or node.get("accentunder"):
        return _MARKS[node[1].text or ""].format(f"{parts[0]} ")
    if tag in _PLACES:
        forced = tag in ("munder", "mover", "munderover") and not node[0].get("movablelimits")
        scripts = (f"{place}: {part} " for place, part in zip(_PLACES[tag], parts[1:], strict=True))
        return f"attach({f'limits({parts[0]} )' if forced else parts[0]} , {', '.join(scripts)})"
    if tag == "mtable":
        return _table(node)
    joined = " ".join(filter(None, map(formula, node)))
    return f"lr({joined} )" if len(node) == 3 and node[0].get("fence") else joined


def _leaf(node: Element, text: str) -> str:
    if node.tag == "mn" and text.isascii():
        return text
    if node.get("lspace", "0") != "0":
        return f"op({quoted(text)}, limits: #{node.get('movablelimits', 'false')})"
    # Any other character might be syntax, and as an escape it is always itself.
    marks = " ".join(
        c if c.isascii() and c.isalpha() else f"\\u{{{ord(c):x}}}" for c in _valid(text)
    )
    if size := node.get("minsize"):
        return f"lr({marks} , size: #{size})" if marks else ""
    if text in ("|", "‖", "/") and not node.get("fence"):
        return f'class("normal", {marks} )'
    return f"upright({marks} )" if node.get("mathvariant") else marks


def _table(node: Element) -> str:
    rows = [[formula(cell[0]) or '""' for cell in row] for row in node]
    if (align := node.get("columnalign")) == "right left":
        return " \\ ".join(" & ".join(row) for row in rows)
    body = " ; ".join(
        " , ".join(f"display({cell} )" if align == "center" else cell for cell in row)
        for row in rows
    )
    return f"mat(delim: #none, align: #{align}, column-gap: #1em, {body} )"

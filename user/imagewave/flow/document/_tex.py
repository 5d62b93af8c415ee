"""TeX's mathematics as MathML, from which both the page and the PDF are set.

What is not understood is refused by name, since a formula that is set wrongly would be believed.
"""

import re
import unicodedata
from xml.etree.ElementTree import Element

from imagewave.core._errors import InputError

_TOKEN = re.compile(r"%.*|\\(?:[A-Za-z]+|.)|\d+(?:\.\d+)?|\s+|.")
_FUNCTIONS = (
    "sin cos tan cot sec csc sinh cosh tanh coth arcsin arccos arctan exp ln log lg arg deg dim "
    "ker sgn Re Im"
)
_LIMITS = "lim max min sup inf det argmax argmin"
_SPACES = {",": 0.17, ":": 0.22, ";": 0.28, "!": -0.17, " ": 0.3, "quad": 1.0, "qquad": 2.0}
_SIZES = {"big": 1.2, "Big": 1.8, "bigg": 2.4, "Bigg": 3.0}
ACCENTS = {"hat": "^", "tilde": "~", "bar": "¯", "dot": "˙", "ddot": "¨", "vec": "→", "check": "ˇ"}
_STRETCHED = {"widehat": "^", "widetilde": "~", "overline": "‾", "overbrace": "⏞"}
_BELOW = {"underline": "_", "underbrace": "⏟"}
# The words with which Unicode names the letters of each style.
_STYLES = {
    **dict.fromkeys(("mathrm", "rm"), ""),
    **dict.fromkeys(("mathbf", "bf"), "BOLD"),
    **dict.fromkeys(("boldsymbol", "bm"), "BOLD ITALIC"),
    **dict.fromkeys(("mathit", "it"), "ITALIC"),
    **dict.fromkeys(("mathcal", "mathscr", "cal"), "SCRIPT"),
    "mathbb": "DOUBLE-STRUCK",
    "mathsf": "SANS-SERIF",
    "mathtt": "MONOSPACE",
}
_SYMBOLS = {
    **{mark: mark for mark in "{}%$&#_"},
    **dict.fromkeys(("|", "Vert", "lVert", "rVert"), "‖"),
    **dict.fromkeys(("vert", "lvert", "rvert"), "|"),
    "le": "≤",
    "ge": "≥",
    "ne": "≠",
    "dots": "…",
    "epsilon": "ϵ",
    "varepsilon": "ε",
    "phi": "ϕ",
    "varphi": "φ",
    "langle": "⟨",
    "rangle": "⟩",
    "implies": "⟹",
    "iff": "⟺",
}
_TYPED = {"-": "−", "*": "∗"}
# The brackets of each environment, and how its columns are aligned.
_ENVIRONMENTS = {
    **dict.fromkeys(("aligned", "align", "align*", "split"), ("", "", "right left")),
    **dict.fromkeys(("gathered", "matrix", "array", "equation", "equation*"), ("", "", "center")),
    "cases": ("{", "", "left"),
    "pmatrix": ("(", ")", "center"),
    "bmatrix": ("[", "]", "center"),
    "vmatrix": ("|", "|", "center"),
}
_IGNORED = "displaystyle", "textstyle", "limits", "nolimits", "nonumber", "notag"
_ENDS = "", "}", "&", "\\\\", "\\right", "\\end"
_FENCES, _CLOSING = "()[]{}|‖⟨⟩/", tuple(")]}|‖⟩!")


def mathml(tex: str) -> Element:
    """An ``mrow``, or a table if the formula has several lines."""
    try:
        reader = _Reader(tex)
        rows = reader.rows()
        if reader.peek():
            raise InputError(f"{reader.peek()} closes nothing")
    except (InputError, RecursionError) as error:
        raise InputError(f"in the formula {' '.join(tex.split())}, {error}") from None
    if len(rows) == len(rows[0]) == 1:
        return rows[0][0]
    return _table(rows, "right left" if len(rows[0]) > 1 else "center")


def _node(tag: str, *content: Element | str, **attributes: str) -> Element:
    node = Element(tag, attributes)
    node.text = "".join(item for item in content if isinstance(item, str))
    node.extend(item for item in content if not isinstance(item, str))
    return node


def _table(rows: list[list[Element]], align: str) -> Element:
    sides = align.split()
    lines = [
        _node(
            "mtr", *(_node("mtd", c, columnalign=sides[k % len(sides)]) for k, c in enumerate(row))
        )
        for row in rows
    ]
    return _node("mtable", *lines, columnalign=align, displaystyle=str(align != "left").lower())


def _fenced(left: str, body: Element, right: str) -> Element:
    ends = [_node("mo", mark, fence="true", stretchy="true") for mark in (left, right)]
    return _node("mrow", ends[0], body, ends[1])


def _styled(node: Element, style: str) -> Element:
    """Browsers know no variant but the upright one, so the others are letters of their own."""
    for leaf in (one for one in node.iter() if one.tag in ("mi", "mn")):
        if not style:
            leaf.set("mathvariant", "normal")
        else:
            leaf.text = "".join(_letter(mark, style) for mark in leaf.text or "")
    return node


def _letter(mark: str, style: str) -> str:
    plain = re.sub("LATIN |GREEK |LETTER ", "", unicodedata.name(mark, ""))
    for name in (f"MATHEMATICAL {style} {plain}", f"{style} {plain}"):
        try:
            return unicodedata.lookup(name)
        except KeyError:
            continue
    return mark


def _symbol(token: str) -> Element:
    from matplotlib.mathtext import get_unicode_index

    try:
        named = token[0] == "\\" and (_SYMBOLS.get(token[1:]) or chr(get_unicode_index(token)))
    except (ValueError, TypeError):
        named = "\\"
    if token[0] == "\\" and named == "\\" and token != "\\backslash":
        raise InputError(f"{token} is not known")
    mark = named or _TYPED.get(token, token)
    if mark[0].isdigit():
        return _node("mn", mark)
    if mark.isalpha() or mark in "∞∂∇%°":
        upright = "GREEK CAPITAL" in unicodedata.name(mark, "") or mark in "∇%°"
        return _node("mi", mark, **({"mathvariant": "normal"} if upright else {}))
    if mark in _FENCES:
        return _node("mo", mark, stretchy="false", lspace="0", rspace="0")
    return _node("mo", mark, **({"movablelimits": "true"} if mark in "∑∏" else {}))


class _Reader:
    def __init__(self, tex: str) -> None:
        self._tokens = [token for token in _TOKEN.findall(tex) if token[0] != "%"][::-1]

    def peek(self) -> str:
        while self._tokens and self._tokens[-1].isspace():
            self._tokens.pop()
        return self._tokens[-1] if self._tokens else ""

    def _take(self, wanted: str = "") -> str:
        if not self.peek() or (wanted and self.peek() != wanted):
            raise InputError(f"{wanted or 'an argument'} is missing")
        return self._tokens.pop()

    def rows(self) -> list[list[Element]]:
        rows = [[self._sequence()]]
        while self.peek() in ("&", "\\\\"):
            if self._take() == "\\\\":
                if self._tokens[-1:] == ["["]:
                    self._words("[", "]")
                rows.append([])
            rows[-1].append(self._sequence())
        return rows[:-1] if len(rows) > 1 and not any(map(len, rows[-1])) else rows

    def _sequence(self, end: str = "") -> Element:
        row = _node("mrow")
        while self.peek() not in (*_ENDS, end):
            if self.peek()[1:] in _IGNORED:
                self._take()
                continue
            base = _node("mrow") if self.peek() in ("_", "^") else self._atom()
            # Browsers space a sign as they do a sum, unless they are told.
            before = next((one for one in row[::-1] if one.tag != "mspace"), base)
            if base.text in ("−", "+", "±") and before.tag == "mo" and before.text not in _CLOSING:
                base.set("form", "prefix")
            row.append(self._scripted(base))
        return row

    def _scripted(self, base: Element) -> Element:
        scripts: dict[str, Element] = {}
        primes = ""
        while self.peek() in ("_", "^", "'", "\\limits", "\\nolimits"):
            if (mark := self._take()) in scripts:
                raise InputError(f"{mark} stands twice on one symbol")
            if mark == "'":
                primes += "′"
            elif mark in "_^":
                scripts[mark] = self._argument()
        if primes:
            scripts["^"] = _node("mrow", _node("mo", primes), scripts.get("^", _node("mrow")))
        if not scripts:
            return base
        stacked = base.get("movablelimits") or base.get("class") == "brace"
        tags = ("munder", "mover", "munderover") if stacked else ("msub", "msup", "msubsup")
        marks = [mark for mark in "_^" if mark in scripts]
        return _node(
            tags[["_", "^", "_^"].index("".join(marks))], base, *map(scripts.__getitem__, marks)
        )

    def _argument(self) -> Element:
        if self.peek() in _ENDS:
            raise InputError("an argument is missing")
        # As in TeX, \frac12 takes one digit at a time.
        if (token := self.peek())[0].isdigit() and len(token) > 1:
            self._tokens[-1:] = [*_TOKEN.findall(token[1:])[::-1], token[0]]
        return self._atom()

    def _words(self, opening: str = "{", closing: str = "}") -> str:
        self._take(opening)
        words, depth = "", 1
        while self._tokens:
            token = self._tokens.pop()
            if not (depth := depth + (token == opening) - (token == closing)):
                return words
            if token[0] == "\\":
                token = " " if token[1:] in _SPACES else _symbol(token).text or ""
            words += token if token not in (opening, closing) else ""
        raise InputError(f"{closing} is missing")

    def _bracket(self) -> str:
        token = self._take()
        return "" if token == "." else {"<": "⟨", ">": "⟩"}.get(token) or _symbol(token).text or ""

    def _atom(self) -> Element:
        token = self._take()
        if token == "{":
            group = self._sequence()
            self._take("}")
            return group
        if token == "~":
            return _node("mspace", width=f"{_SPACES[' ']}em")
        return self._command(token[1:]) if token[0] == "\\" else _symbol(token)

    def _command(self, name: str) -> Element:
        if name in _SPACES:
            return _node("mspace", width=f"{_SPACES[name]}em")
        if name in ("frac", "dfrac", "tfrac"):
            style = {} if name == "frac" else {"displaystyle": str(name == "dfrac").lower()}
            return _node("mfrac", self._argument(), self._argument(), **style)
        if name == "binom":
            pair = [[self._argument()], [self._argument()]]
            return _fenced("(", _table(pair, "center"), ")")
        if name == "sqrt" and self.peek() == "[":
            _, index, _ = self._take(), self._sequence("]"), self._take("]")
            return _node("mroot", self._argument(), index)
        if name == "sqrt":
            return _node("msqrt", self._argument())
        if name in ("text", "textrm", "textit", "textbf", "mbox"):
            return _node("mtext", re.sub(r"[\s~]+", "\xa0", self._words()))
        if name == "operatorname" or name in f"{_FUNCTIONS} {_LIMITS}".split():
            starred = name == "operatorname" and self.peek() == "*" and self._take()
            limits = {"movablelimits": "true"} if starred or name in _LIMITS.split() else {}
            word = self._words() if name == "operatorname" else name
            return _node("mo", word, lspace="0.17em", rspace="0.17em", **limits)
        if name in _STYLES:
            whole = name in ("rm", "bf", "it", "cal")
            return _styled(self._sequence() if whole else self._argument(), _STYLES[name])
        if mark := (ACCENTS | _STRETCHED | _BELOW).get(name):
            sign = _node("mo", mark, stretchy=str(name not in ACCENTS).lower())
            kind = {"class": "brace"} if name.endswith("brace") else {}
            if name in _BELOW:
                return _node("munder", self._argument(), sign, accentunder="true", **kind)
            return _node("mover", self._argument(), sign, accent="true", **kind)
        if name in ("overset", "stackrel", "underset"):
            script = self._argument()
            return _node("munder" if name == "underset" else "mover", self._argument(), script)
        if size := _SIZES.get(re.sub("[lrm]$", "", name)):
            return _node("mo", self._bracket(), minsize=f"{size}em", maxsize=f"{size}em")
        if name == "left":
            left, body, _ = self._bracket(), self._sequence(), self._take("\\right")
            return _fenced(left, body, self._bracket())
        return self._environment() if name == "begin" else _symbol(f"\\{name}")

    def _environment(self) -> Element:
        if (name := self._words()) not in _ENVIRONMENTS:
            raise InputError(f"the environment {name} is not known")
        left, right, align = _ENVIRONMENTS[name]
        if name == "array":
            self._words()
        rows, _ = self.rows(), self._take("\\end")
        if self._words() != name:
            raise InputError(f"\\end{{{name}}} is missing")
        return _fenced(left, _table(rows, align), right) if left else _table(rows, align)

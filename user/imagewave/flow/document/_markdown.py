"""CommonMark with tables, footnotes and formulas, and our marks for numbers and references."""

import functools
import re
from collections.abc import Callable
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.footnote import footnote_plugin
from mdit_py_plugins.front_matter import front_matter_plugin

# A key ends in a letter or a digit, so that a sentence may end with it.
KEY = r"\w(?:[\w:.+/-]*\w)?"
NUMBER = re.compile(r"\{\{ *(\w[\w.-]*) *(?::([^{}\n]*))?\}\}")
_MARKS = {
    "number": NUMBER,
    "citations": re.compile(rf"\[((?:[^\[\]@]*[ ;])?@{KEY}[^\[\]]*)\](?![(\[])"),
    "reference": re.compile(rf"(?<![\w@/])@({KEY})"),
    "label": re.compile(rf"\{{#({KEY})\}}"),
}
_DISPLAY = re.compile(rf"\$\$(.+?)\$\$\s*(?:\{{#({KEY})\}})?\s*", re.DOTALL)


@functools.cache
def text_parser() -> MarkdownIt:
    """For a text. HTML in it is shown as it was typed."""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.use(front_matter_plugin).use(footnote_plugin)
    _add_formulas(parser)
    parser.block.ruler.at("math_block", _display, {"alt": ["paragraph"]})
    for name, pattern in _MARKS.items():
        parser.inline.ruler.before("link", name, _rule(name, pattern))
    return parser


@functools.cache
def words_parser() -> MarkdownIt:
    """For the words of an SConstruct, in which only formulas, code and numbers are special."""
    parser = MarkdownIt("zero").enable("backticks")
    _add_formulas(parser)
    parser.inline.ruler.push("number", _rule("number", NUMBER))
    return parser


def _add_formulas(parser: MarkdownIt) -> None:
    # As on a git host, "$5 and $6" is no formula.
    parser.use(dollarmath_plugin, allow_space=False, allow_digits=False, double_inline=True)


def _rule(name: str, pattern: re.Pattern[str]) -> Callable[[Any, bool], bool]:
    def rule(state: Any, silent: bool) -> bool:
        if not (found := pattern.match(state.src, state.pos, state.posMax)):
            return False
        if not silent:
            token = state.push(name, "", 0)
            token.content, token.meta = found[1], {"whole": found[0]}
        state.pos = found.end()
        return True

    return rule


def _display(state: Any, start: int, end: int, silent: bool) -> bool:
    """A formula between double dollars on lines of its own, with a label after it."""
    lines: list[str] = []
    for line in range(start, end):
        lines.append(state.src[state.bMarks[line] + state.tShift[line] : state.eMarks[line]])
        if not lines[0].startswith("$$") or state.is_code_block(start):
            return False
        if (text := "\n".join(lines)).count("$$") > 1:
            break
    if not (found := _DISPLAY.fullmatch(text)) or text.count("$$") > 2:
        return False
    if not silent:
        token = state.push("math_block", "math", 0)
        token.content, token.info, token.map = found[1], found[2] or "", [start, line + 1]
        state.line = line + 1
    return True

"""From the words of a command line to a program's checked arguments."""

import math
import os
import re
import typing
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Grid
from imagewave.formats import _rsf_header
from imagewave.formats._text import decode
from imagewave.formats._writable import check_writable
from imagewave.programs._counterparts import counterpart, same_parameter
from imagewave.programs._declare import REQUIRED, Output, Parameter, Program

# What Madagascar's own programs all accept, and its flows may therefore pass. sfomp asks for
# a dry run to learn the axes of the output; a whole run tells it the same. Progress is shown on a
# terminal, whatever verb= says.
_SETTINGS = ("out", "--out", "datapath", "tmpdatapath", "--dryrun", "verb")
_TRUE, _FALSE = ("y", "yes", "true", "on", "1"), ("n", "no", "false", "off", "0")
_LONGEST_PAR = 1 << 20


@dataclass(frozen=True)
class Arguments:
    """Values by Python name (an RSF input is still its path), and where the output goes."""

    values: dict[str, Any]
    out: str | None
    datapath: str | None


def parse_arguments(program: Program, words: Sequence[str]) -> Arguments:
    """Check the words against the declaration. The last value of a key wins."""
    given, bare = _split(program, words)
    declared = {item.name: item for item in program.parameters}
    given = {same_parameter(key, is_number(text), declared): text for key, text in given.items()}
    for key in given:
        if key not in declared and key not in _SETTINGS:
            hint = counterpart(key, program.name, declared) or suggestion(key, declared, "=")
            hint = hint or "run with --help to list the parameters"
            raise InputError(f"unknown parameter {key}=; {hint}")
    if len(bare) > len(program.words):
        raise InputError(
            f"unexpected word {bare[len(program.words)]!r}; write parameters as key=value with no "
            f"spaces{', and give the input as < FILE' if program.stdin else ''}"
        )
    missing = [item.name.upper() for item in program.words[len(bare) :]] + [
        f"{name}= ({item.help})"
        for name, item in declared.items()
        if item.default is REQUIRED and name not in given
    ]
    if missing:
        raise InputError(f"missing {', '.join(missing)}")
    texts = [*zip(program.words, bare, strict=True)]
    texts += [(declared[key], text) for key, text in given.items() if key in declared]
    values = {item.argument: _convert(item, text) for item, text in texts}
    return Arguments(values, given.get("out") or given.get("--out"), given.get("datapath"))


def suggestion(word: str, known: Iterable[str], suffix: str = "") -> str:
    """``did you mean ...?`` for a misspelt word, or nothing."""
    import difflib

    lookalike = word.lower().lstrip("-").replace("vo", "v0").replace("0v", "ov")
    close = difflib.get_close_matches(lookalike, list(known), n=2, cutoff=0.5)
    close = [lookalike] if lookalike in close else close
    return f"did you mean {' or '.join(name + suffix for name in close)}?" if close else ""


def _split(program: Program, words: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    given: dict[str, str] = {}
    bare, renamed = [], {item.former: item.name for item in program.parameters if item.former}
    for word in words:
        key, equals, value = word.partition("=")
        is_file_name = bool(program.words) and Path(word).exists()
        if not equals or not key or is_file_name:
            bare.append(word)
        elif key == "par":
            stored = _par_file(Path(_rsf_header.unquote(value)))
            given |= {renamed.get(name, name): text for name, text in stored.items()}
        else:
            given[renamed.get(key, key)] = _rsf_header.unquote(value)
    return given, bare


def _par_file(path: Path) -> dict[str, str]:
    if not path.exists() or path.is_dir():
        raise InputError(f"the parameter file {path} is missing")
    with path.open("rb") as stream:
        raw = stream.read(_LONGEST_PAR + 1)
    if len(raw) > _LONGEST_PAR:
        raise InputError(f"{path} is over {_LONGEST_PAR >> 20} MB, too large for a parameter file")
    text = decode(raw)
    if spaced := re.search(r"^\s*(\w+)[ \t]+=", text, re.MULTILINE):
        raise InputError(f"{path} has a space after {spaced[1]}; write {spaced[1]}=value")
    if remark := re.search(r"(?:^|\s)#.*?(\w+)=", re.sub(r'"[^"]*"', "", text), re.MULTILINE):
        warn(f"{path} has {remark[1]}= after a #, but as in Madagascar there are no comments")
    keys = _rsf_header.parse(text, str(path))
    if "par" in keys:
        raise InputError(f"{path} holds a par= of its own; give both files on the command line")
    return keys


def _convert(item: Parameter, text: str) -> Any:
    if item.kind is str:
        return text
    if not text:
        raise InputError(f"{item.name}= has no value; write it with no space after the =")
    if item.number and is_number(text):
        return number(item.name, text, float)
    if item.kind in (Grid, Path):
        return Path(text)
    if item.kind is Output:
        check_writable(Path(text))
        return Output(Path(text))
    if item.kind is bool:
        if text.lower() not in _TRUE + _FALSE:
            raise InputError(f"{item.name}={text} is neither y nor n")
        return text.lower() in _TRUE
    if item.choices:
        if text.lower() not in item.choices:
            raise InputError(f"{item.name}={text} is unknown; choose {', '.join(item.choices)}")
        return text.lower()
    if typing.get_origin(item.kind) is list:
        (kind,) = typing.get_args(item.kind)
        return [number(item.name, part, kind) for part in text.split(",") if part]
    return number(item.name, text, item.kind)


def is_number(text: str) -> bool:
    """For what may be a number or a file. A decimal comma counts, so that it gets its own error."""
    numeric = bool(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", text, re.I))
    # Path.is_file raises on a list of numbers that is too long for a file's name.
    return numeric and not os.path.isfile(text)  # noqa: PTH113


def setting(name: str, text: str) -> Any:
    """None for ``auto``, a bool for y or n, or else numbers. Here 0 and 1 are numbers."""
    word = text.lower()
    if word in _TRUE + _FALSE and not word.isdigit():
        return word in _TRUE
    if word == "auto":
        return None
    if not re.search(r"\d", word):
        raise InputError(f"{name}={text} is unknown; give auto, y, n or a number")
    return tuple(number(name, part, float) for part in text.split(",") if part)


def number(name: str, text: str, kind: type) -> float:
    try:
        value = float(text)
    except ValueError:
        hint = "; use a decimal point" if "," in text else ""
        raise InputError(f"{name}={text} is not a number{hint}") from None
    if not math.isfinite(value):
        raise InputError(f"{name}={text} is not a finite number")
    if kind is int and not value.is_integer():
        raise InputError(f"{name}={text} must be a whole number")
    return kind(value)

"""The text of an RSF header: ``key=value`` words, of which the last for each key wins."""

import math
import re
from collections.abc import Mapping

import numpy as np

from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis

MAX_AXES = 9
END_OF_HEADER = b"\x0c\x0c\x04"

# Madagascar takes the first of these that occurs anywhere in data_format, so the order matters.
SAMPLE_TYPES = {
    "float": "f4",
    "int": "i4",
    "complex": "c8",
    "uchar": "u1",
    "byte": "u1",
    "short": "i2",
    "long": "i8",
    "double": "f8",
    "char": "i1",
}

_WORD = re.compile(r'(?:[^\s"]+|"[^"]*")+')
_INTEGER = re.compile(r"[+-]?\d+")
_REAL = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?")
# Madagascar stops at a quoted value that overruns its line buffer of about 4096 bytes.
_LONGEST_VALUE = 4000


def parse(text: str, name: str = "the header") -> dict[str, str]:
    """The assignments in header text, with their double quotes removed."""
    keys = {}
    for number, line in enumerate(text.split("\n"), 1):
        if "=" not in line:
            continue
        if line.count('"') % 2:
            raise InputError(f"line {number} of {name} opens a double quote; close it on that line")
        for word in _WORD.findall(line):
            key, equals, value = word.partition("=")
            if equals and key and '"' not in key:
                keys[key] = unquote(value)
    return keys


def unquote(value: str) -> str:
    """What lies between the first and the last double quote, or else the value itself."""
    return value[value.find('"') + 1 : value.rfind('"')] if value.count('"') > 1 else value


def quote(text: str) -> str:
    """Text as a header value. RSF has no escapes, so what would end the value is replaced."""
    text = re.sub(r"[\x00-\x1f\x7f]", " ", text).replace('"', "'")
    return '"' + text.encode(errors="replace")[:_LONGEST_VALUE].decode(errors="ignore") + '"'


def axes(keys: Mapping[str, str], least: int, name: str) -> list[Axis]:
    """The axes up to the last with several samples, and at least ``least`` of them."""
    sizes = [int(_number(keys, f"n{k}", 1, _INTEGER, name)) for k in range(1, MAX_AXES + 1)]
    for k, size in enumerate(sizes, 1):
        if size < 1:
            raise InputError(f"{name} says n{k}={size}; an axis needs at least one sample")
    rank = max(least, *(k if size > 1 else 1 for k, size in enumerate(sizes, 1)))
    return [
        Axis(
            sizes[k - 1],
            _number(keys, f"o{k}", 0.0, _REAL, name),
            _number(keys, f"d{k}", 1.0, _REAL, name),
            keys.get(f"label{k}", ""),
            keys.get(f"unit{k}", ""),
        )
        for k in range(1, rank + 1)
    ]


def encoding(keys: Mapping[str, str], name: str) -> tuple[np.dtype, bool]:
    """The stored type of the samples, and whether they are text."""
    stated = keys.get("data_format") or ("ascii_float" if keys.get("esize") == "0" else "")
    stated = stated.lower()
    code = next((code for word, code in SAMPLE_TYPES.items() if word in stated), None)
    if code is None:
        cause = f"an unknown data_format {stated!r}" if stated else "no data_format="
        raise InputError(f'{name} has {cause}; give one such as data_format="native_float"')
    return np.dtype((">" if stated.startswith("xdr_") else "=") + code), stated.startswith("ascii_")


def _number(
    keys: Mapping[str, str], key: str, default: float, pattern: re.Pattern[str], name: str
) -> float:
    text = keys.get(key, "").strip().replace("−", "-")
    if not text:
        return default
    found = pattern.match(text)
    value = float(found[0].replace(",", ".")) if found else math.nan
    if found is None or not math.isfinite(value):
        raise InputError(f"{name} says {key}={text}, which is not a finite number; correct it")
    # Madagascar takes the longest numeric prefix in silence.
    if not re.fullmatch(r"(\.0*)?[,;]?", text[found.end() :]):
        warn(f"{name} says {key}={text}, which is read as {value:g}")
    return value

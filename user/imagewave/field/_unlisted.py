"""The results in a folder that has no list of its files, as releases up to f7fe621 left it.

They are known by what those releases wrote into them, so the forms here never change.
"""

import contextlib
import csv
import json
import re
from pathlib import Path
from typing import Any

from imagewave.formats._rsf_header import END_OF_HEADER
from imagewave.formats._text import decode

_COPIED = ("velocity", "uncertainty", "image")
_ERRORS = ("interval_uncertainty", "depth_uncertainty", "lateral_uncertainty")
_ETAS = ("eta", "eta_uncertainty")
# One line of history, by the library itself, and then keys alone.
_HEADER = re.compile(
    r'(?:\t\w+=\S+\n)*\n?imagewave-\S+\timagewave\t.*\n\n(?:\t\w+=.*\n)*\tin="(?P<binary>.*)"\n+'
)
_PAGE = re.compile(
    r'<!DOCTYPE html>\s+<html lang="en">.*<title>.*: velocity analysis</title>.*<p id="verdict"',
    re.DOTALL,
)
_HEAD = 1 << 16


def summary_in(folder: Path) -> dict[str, Any]:
    """The summary that a run left in a folder; empty if there is none."""
    with contextlib.suppress(OSError, ValueError):
        summary = json.loads((folder / "summary.json").read_bytes())
        if isinstance(summary, dict) and {"version", "imagewave", "command"} <= summary.keys():
            return summary
    return {}


def unlisted_results(folder: Path) -> list[str]:
    """The names of the files that an analysis wrote."""
    summary = summary_in(folder)
    anelliptic = not summary or "long offsets" in str(summary.get("steps"))
    found = []
    for section in (*_COPIED, "interval", "depth", *_ERRORS, *_ETAS * anelliptic):
        name = f"{section}.rsf"
        header = _HEADER.fullmatch(decode(_head(folder / name).partition(END_OF_HEADER)[0]))
        if header and header["binary"] == "stdin":
            found.append(name)
        # Only b9c3863, whose summary has no targets, kept the samples apart.
        elif header and header["binary"].endswith(f"{name}@") and "targets" not in summary:
            found += [name, f"{name}@"] * bool(summary)
    if not summary:
        # A flow removes its targets before it runs, and leaves the rest.
        return found if all(f"{name}.rsf" in found for name in _ERRORS) else []
    found.append("summary.json")
    found += [f"{name}.sgy" for name in _COPIED if _is_copy(folder, name)]
    if _PAGE.match(decode(_head(folder / "report.html"))):
        found.append("report.html")
    for name, check in {"targets": _is_target, "lines": _is_line}.items():
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, csv.Error):
            headings, *rows = csv.reader(decode((folder / f"{name}.csv").read_bytes()).splitlines())
            if all(check(headings, *pair) for pair in zip(rows, summary[name], strict=True)):
                found += [f"{name}.csv"] * bool(rows)
    return [name for name in found if (folder / name).is_file()]


def _head(path: Path) -> bytes:
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_HEAD)
    return b""


def _is_copy(folder: Path, name: str) -> bool:
    """SEG-Y of ours that is no later than the summary, or that ends with the section's samples."""
    from imagewave.formats._segy_write import written_by_us

    copy = folder / f"{name}.sgy"
    if not ((head := _head(copy)) and written_by_us(copy)):
        return False
    if copy.stat().st_mtime <= (folder / "summary.json").stat().st_mtime:
        return True
    # A plain copy of the folder has lost the times.
    size = 4 * int.from_bytes(head[3220:3222])
    sections = [
        path for path in (folder / f"{name}.rsf", folder / f"{name}.rsf@") if path.is_file()
    ]
    trace = copy.read_bytes()[-size:]
    swapped = b"".join(trace[k : k + 4][::-1] for k in range(0, size, 4))
    return any(path.read_bytes().endswith((trace, swapped)) for path in sections)


def _is_target(headings: list[str], row: list[str], target: dict[str, Any]) -> bool:
    values = {name: value for name, value in target.items() if value is not None}
    digits = {name: 2 if "uncertainty" in name else 4 for name in values}
    digits |= {"x": 10, "elevation": 10}
    cells = [f"{round(value, 5):.{digits[name]}g}" for name, value in values.items()]
    return row == cells and [heading.split(" (")[0] for heading in headings] == list(values)


def _is_line(headings: list[str], row: list[str], line: dict[str, Any]) -> bool:
    forms = {"velocity": ".4g", "uncertainty": ".2g", "deviation": ".1f"}
    cells = ["" if line[key] is None else format(line[key], form) for key, form in forms.items()]
    return len(headings) == len(row) and row[1:] == [*cells, line["status"]]

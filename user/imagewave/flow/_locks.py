"""Locking the numbers behind figures, and comparing them with their locks."""

import functools
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from imagewave.core._errors import InputError
from imagewave.flow._fingerprint import Print, difference, fingerprints
from imagewave.flow._paper import FIGURES, Paper, Picture
from imagewave.formats._atomic import Transaction

_FORMAT = {"format": "imagewave lock", "version": 1}
# Figures share sources, which do not change once they are built.
_fingerprints = functools.cache(fingerprints)


def lock(paper: Paper, picture: Picture) -> None:
    """Store a small copy of the figure, and the fingerprints of its sources."""
    from imagewave.flow._pictures import locked_copy

    numbers = _FORMAT | {"sources": _measured(paper, picture)}
    paper.locks.mkdir(parents=True, exist_ok=True)
    with Transaction() as files:
        stem = paper.locks / picture.name
        files.stage(f"{stem}.json").write_text(json.dumps(numbers, indent=1) + "\n")
        files.stage(f"{stem}.png").write_bytes(locked_copy(paper.folder / picture.target))


def remove_orphans(paper: Paper) -> None:
    """Remove the locks of figures that are no longer declared."""
    names = {picture.name for picture in paper.pictures}
    for path in paper.locks.glob("*.json"):
        if path.stem not in names and _read(path) is not None:
            path.unlink()
            path.with_suffix(".png").unlink(missing_ok=True)


def change_path(paper: Paper, picture: Picture) -> Path:
    """Where a failed comparison leaves its picture."""
    return paper.folder / FIGURES / f"{picture.name}.change.png"


def compare(paper: Paper, picture: Picture) -> str:
    """What is wrong with a figure; empty if it agrees with its lock."""
    numbers, copy = (paper.locks / f"{picture.name}{suffix}" for suffix in (".json", ".png"))
    shown = change_path(paper, picture)
    shown.unlink(missing_ok=True)
    locked = _read(numbers)
    if locked is None or not copy.is_file():
        return f"no usable lock in {os.path.relpath(paper.locks)}; look at it, then run scons lock"
    try:
        changes = list(_changes(locked, _measured(paper, picture), picture))
    except InputError as error:
        return str(error)
    except (KeyError, TypeError, ValueError, AttributeError):
        return f"the lock {os.path.relpath(numbers)} is damaged; restore it, or run scons lock"
    if not changes:
        return ""
    from imagewave.flow._pictures import draw_change

    draw_change(copy, paper.folder / picture.target, shown)
    return f"{'; '.join(changes)}; see {os.path.relpath(shown)}"


def _read(path: Path) -> Any:
    try:
        content = json.loads(path.read_bytes())
        return content["sources"] if _FORMAT.items() <= content.items() else None
    except (OSError, ValueError, KeyError, AttributeError):
        return None


def _measured(paper: Paper, picture: Picture) -> dict[str, dict[str, Print]]:
    names = [name for name, tolerance in picture.tolerances.items() if math.isfinite(tolerance)]
    found = {name: parts for name in names if (parts := _fingerprints(paper.folder / name))}
    if not found:
        raise InputError(
            f"no source of {picture.name} holds numbers to compare; add an RSF, CSV or JSON file"
        )
    return found


def _changes(
    old: dict[str, dict[str, Print]], new: dict[str, dict[str, Print]], picture: Picture
) -> Iterator[str]:
    for source in old | new:
        before, after = old.get(source, {}), new.get(source, {})
        for part in before | after:
            name = f"{source} [{part}]" if part else source
            if part not in before or part not in after:
                yield f"{name} is {'not in the lock' if part in after else 'gone'}"
            elif change := difference(before[part], after[part], picture.tolerances[source]):
                yield f"{name} {change}"

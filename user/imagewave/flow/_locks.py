"""Locking the numbers behind figures, and comparing them with their locks."""

import functools
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from imagewave.core._errors import InputError
from imagewave.flow._fingerprint import Print, difference, drawn_difference, fingerprints
from imagewave.flow._project import FIGURES, Picture, Project
from imagewave.formats._atomic import Transaction

_FORMAT = {"format": "imagewave lock", "version": 2}
# Fonts and margins, which differ between versions, move the pixels of a foreign picture this much.
_PIXEL_TOLERANCE = 0.25
_MOST_TOLD = 4
# Figures share sources, which do not change once they are built.
_fingerprints = functools.cache(fingerprints)


def lock(project: Project, picture: Picture) -> None:
    """Store a small copy of the figure, and the fingerprints of its sources and its drawing."""
    from imagewave.flow._pictures import locked_copy

    numbers = _FORMAT | {"sources": _measured(project, picture), "drawn": _drawn(project, picture)}
    project.locks.mkdir(parents=True, exist_ok=True)
    with Transaction() as files:
        stem = project.locks / picture.name
        files.stage(f"{stem}.json").write_text(json.dumps(numbers, indent=1) + "\n")
        files.stage(f"{stem}.png").write_bytes(locked_copy(project.folder / picture.target))


def remove_orphans(project: Project) -> None:
    """Remove the locks of figures that are no longer declared."""
    names = {picture.name for picture in project.pictures}
    for path in project.locks.glob("*.json"):
        if path.stem not in names and _read(path) is not None:
            path.unlink()
            path.with_suffix(".png").unlink(missing_ok=True)


def change_path(project: Project, picture: Picture) -> Path:
    """Where a failed comparison leaves its picture."""
    return project.folder / FIGURES / f"{picture.name}.change.png"


def compare(project: Project, picture: Picture) -> str:
    """What is wrong with a figure; empty if it agrees with its lock."""
    numbers, copy = (project.locks / f"{picture.name}{suffix}" for suffix in (".json", ".png"))
    shown = change_path(project, picture)
    shown.unlink(missing_ok=True)
    locked = _read(numbers)
    if locked is None or not copy.is_file():
        return (
            f"no usable lock in {os.path.relpath(project.locks)}; look at it, then run scons lock"
        )
    if locked["version"] > _FORMAT["version"]:
        return f"the lock {os.path.relpath(numbers)} is of a later release; upgrade imagewave"
    try:
        old, new = locked["sources"], _measured(project, picture)
        if locked["version"] == 1:
            # That version passed over RSF files with other suffixes, and over what is drawn.
            unknown = {name for name in new if "axes" in new[name].get("", {})} - set(old)
            new = {name: new[name] for name in new if name not in unknown or name.endswith(".rsf")}
        changes = list(_changes(old, new, picture))
        if not changes and locked["version"] > 1 and math.isfinite(picture.drawn):
            changes = list(_drawn_changes(locked["drawn"], _drawn(project, picture), picture))
    except InputError as error:
        return str(error)
    except (KeyError, TypeError, ValueError, AttributeError):
        return f"the lock {os.path.relpath(numbers)} is damaged; restore it, or run scons lock"
    if not changes:
        return ""
    from imagewave.flow._pictures import draw_change

    draw_change(copy, project.folder / picture.target, shown)
    if len(changes) > _MOST_TOLD:
        changes[_MOST_TOLD - 1 :] = [f"{len(changes) - _MOST_TOLD + 1} more changes"]
    return f"{'; '.join(changes)}; see {os.path.relpath(shown)}"


def _read(path: Path) -> Any:
    try:
        content = json.loads(path.read_bytes())
        return (
            content if content["format"] == _FORMAT["format"] and content["version"] > 0 else None
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None


def covers_drawing(project: Project, picture: Picture) -> bool:
    """Whether the lock is newer than those that held the sources alone."""
    return "drawn" in (_read(project.locks / f"{picture.name}.json") or ())


def _drawn(project: Project, picture: Picture) -> dict[str, str]:
    return dict(json.loads((project.folder / picture.record).read_bytes()))


def _drawn_changes(old: dict[str, str], new: dict[str, str], picture: Picture) -> Iterator[str]:
    # A Vplot figure has no parts where no pen is installed.
    if picture.vplot and not (old and new):
        return
    for part in old | new:
        allowed = max(picture.drawn, _PIXEL_TOLERANCE if "pixels" in part.split() else 0)
        if part not in old or part not in new:
            yield f"the figure's {part} is {'not in the lock' if part in new else 'gone'}"
        elif change := drawn_difference(old[part], new[part], allowed):
            yield f"the figure's {part} {change}"


def _measured(project: Project, picture: Picture) -> dict[str, dict[str, Print]]:
    names = [name for name, tolerance in picture.tolerances.items() if math.isfinite(tolerance)]
    found = {name: parts for name in names if (parts := _fingerprints(project.folder / name))}
    if not found and not _drawn(project, picture):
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

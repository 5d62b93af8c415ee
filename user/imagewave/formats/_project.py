"""pulseEKKO's ``.gpz``: a project of lines and grids, as a zip of their DT1 and HD files."""

import shutil
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath

from imagewave.core._errors import InputError, recorded_warnings, warn
from imagewave.formats._gps import LOGS
from imagewave.formats._recording import Survey
from imagewave.formats._sidecars import number_order

_PARTS = (".dt1", ".hd", ".mrk", ".topo", *LOGS)
# The most that one line may unpack to: 15 km of traces of 1500 samples, 5 cm apart.
_LARGEST = 1 << 30
# A message lists at most so many lines.
_LISTED = 40

Parts = dict[str, zipfile.ZipInfo]


def is_project(path: Path) -> bool:
    return path.suffix.lower() == ".gpz" and path.is_file()


def project_lines(path: Path) -> dict[str, int]:
    """The size of each line's samples in bytes, by name, in the order of their numbers."""
    with _opened(path) as archive:
        return {name: parts[".dt1"].file_size for name, parts in _lines(archive, path).items()}


def read_project(path: Path, line: str | int | None, read: Callable[[Path], Survey]) -> Survey:
    """One line, by name or by number from 1, unpacked to a temporary folder for ``read``."""
    with tempfile.TemporaryDirectory(prefix="imagewave-") as folder:
        # No name from the archive becomes a path.
        stem = Path(folder, Path(folder).name)
        with _opened(path) as archive:
            lines = _lines(archive, path)
            name = _chosen(list(lines), line, path)
            _unpack(archive, lines[name], stem, f"{path}: {name}")

        def renamed(text: str) -> str:
            return text.replace(str(stem), f"{path}/{name}").replace(stem.name, name)

        try:
            with recorded_warnings(again=False) as doubts:
                survey = read(stem.with_suffix(".dt1"))
        except InputError as error:
            raise InputError(renamed(str(error))) from None
    choice = []
    if line is None and len(lines) > 1:
        choice = [
            f"{path} has {_listed(list(lines))}; the first is read, and line= chooses another"
        ]
    for doubt in (*choice, *doubts):
        warn(renamed(doubt))
    notes = *survey.notes, f"line {list(lines).index(name) + 1} of {len(lines)}: {name}"
    warnings = *choice, *survey.warnings
    return replace(survey, notes=tuple(map(renamed, notes)), warnings=tuple(map(renamed, warnings)))


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(
            f"{path} is damaged, or is no pulseEKKO project ({error}); copy it again"
        ) from error


def _lines(archive: zipfile.ZipFile, path: Path) -> dict[str, Parts]:
    """The files of each line by suffix. Lines of one name are told apart by their folders."""
    files: dict[str, Parts] = {}
    places: dict[str, PurePosixPath] = {}
    for member in archive.infolist():
        place = PurePosixPath(member.filename.replace("\\", "/"))
        if (suffix := place.suffix.lower()) in _PARTS and not place.name.startswith("."):
            key = str(place.with_suffix("")).casefold()
            files.setdefault(key, {})[suffix] = member
            places |= {key: place} if suffix == ".dt1" else {}
    if not places:
        raise InputError(f"{path} holds no line: no file in it ends in .DT1")
    stems, lines = Counter(place.stem.casefold() for place in places.values()), {}
    for key, place in places.items():
        # Each line lies in a folder of its own name.
        folder = place.parent.parent if place.parent.name == place.stem else place.parent
        name = str(folder / place.stem) if stems[place.stem.casefold()] > 1 else place.stem
        lines[key if name in lines else name] = files[key]
    return {name: lines[name] for name in sorted(lines, key=number_order)}


def _chosen(names: list[str], line: str | int | None, path: Path) -> str:
    wanted = "1" if line is None else str(line).strip().replace("\\", "/").casefold()
    choices = {str(number): name for number, name in enumerate(names, 1)}
    choices |= {name.casefold(): name for name in names if isinstance(line, str)}
    if (name := choices.get(wanted.removesuffix(".dt1"))) is None:
        raise InputError(
            f"line={line} is not in {path}, which has {_listed(names)}; give a name, or a number "
            "from 1"
        )
    return name


def _listed(names: list[str]) -> str:
    shown = ", ".join(names[:_LISTED]) + ", ..." * (len(names) > _LISTED)
    return f"{len(names)} line{'s' * (len(names) > 1)} ({shown})"


def _unpack(archive: zipfile.ZipFile, parts: Parts, stem: Path, title: str) -> None:
    # A member is never read beyond the size that it states.
    if sum(member.file_size for member in parts.values()) > _LARGEST:
        raise InputError(f"{title} is over {_LARGEST >> 30} GB unpacked; export it as DT1 and HD")
    if any(member.flag_bits & 1 for member in parts.values()):
        raise InputError(f"{title} is encrypted; save the project without a password")
    for suffix, member in parts.items():
        with archive.open(member) as packed, stem.with_suffix(suffix).open("wb") as file:
            shutil.copyfileobj(packed, file)

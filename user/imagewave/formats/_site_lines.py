"""The lines of a site: those of a folder, or of a pulseEKKO project."""

from contextlib import suppress
from pathlib import Path

from imagewave.core._errors import InputError
from imagewave.formats._project import is_project, project_lines
from imagewave.formats._sidecars import shots_in
from imagewave.formats._survey import b_scan_in, lines_in

# The ``path`` and the ``line`` that `read_survey` takes.
Source = tuple[Path, str | None]


def site_lines(path: Path) -> dict[str, Source]:
    """The lines of a site by name, each once; none if ``path`` is a single line."""
    if is_project(path):
        names = project_lines(path)
        return {name: (path, name) for name in names} if len(names) > 1 else {}
    if not path.is_dir() or shots_in(path) or b_scan_in(path):
        return {}
    files = lines_in(path)
    return {name: source for file in files for name, source in _in_file(file, files).items()}


def _in_file(path: Path, others: list[Path]) -> dict[str, Source]:
    """A project's lines count unless they were exported, with the same name and size."""
    if is_project(path):
        exported = {(other.name.casefold(), other.stat().st_size) for other in others}
        # A damaged project is refused in its turn, like any other line.
        with suppress(InputError):
            return {
                f"{path.name}/{name}": (path, name)
                for name, size in project_lines(path).items()
                if (f"{name.rpartition('/')[2]}.dt1".casefold(), size) not in exported
            }
    return {path.name: (path, None)}

"""A folder of results, in which a run replaces and removes only what an earlier run wrote.

``.imagewave-files.json`` lists the files of the last run with their SHA-256 digests. A file that
is not listed, or whose digest has changed, is the user's. Format 1 has ``files``, by name, and
``replaced``: the digests of the run before, which a kill may have left in place.
"""

import contextlib
import hashlib
import json
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path

from imagewave.core._errors import InputError
from imagewave.field._unlisted import unlisted_results
from imagewave.formats._atomic import Transaction, remove_abandoned
from imagewave.formats._writable import check_folder, check_not_input, check_writable, is_among

_LIST, _VERSION = ".imagewave-files.json", 1


def check_results(folder: Path, names: Collection[str], inputs: Sequence[Path] = ()) -> None:
    """Refuse a folder in which one of the files ``names`` could not or must not be written."""
    _replaceable(folder, names, inputs)


@contextlib.contextmanager
def new_results(
    folder: Path, names: Collection[str], inputs: Sequence[Path] = ()
) -> Iterator[Callable[[str], Path]]:
    """Replace the last run's files, all or none. It yields where to write any of the ``names``."""
    former, staged = _replaceable(folder, names, inputs), {}
    folder.mkdir(parents=True, exist_ok=True)
    remove_abandoned(folder, [*names, *former])
    with Transaction() as files:
        # The list goes into place first, so that it knows whatever a kill leaves.
        listing = files.stage(folder / _LIST)

        def place(name: str) -> Path:
            staged[name] = files.stage(folder / name)
            return staged[name]

        yield place
        digests = {name: _digest(path) for name, path in staged.items() if path.is_file()}
        content = {"version": _VERSION, "files": digests, "replaced": former}
        listing.write_text(json.dumps(content, indent=2) + "\n")
        for name in former.keys() - staged:
            files.remove(folder / name)


def remove_results(folder: Path, inputs: Sequence[Path]) -> None:
    """Remove the last run's files, and their folder unless it holds any of the user's."""
    with Transaction() as files:
        for name in [*_replaceable(folder, (), inputs), _LIST]:
            files.remove(folder / name)
    with contextlib.suppress(OSError):
        folder.rmdir()


def _replaceable(folder: Path, names: Collection[str], inputs: Sequence[Path]) -> dict[str, str]:
    """The digests of the files that a new run may replace or remove."""
    check_folder(folder)
    if not folder.is_dir():
        return {}
    for name in names:
        check_not_input(folder / name, inputs)
    ours, listed = _written(folder)
    if theirs := [name for name in names if (folder / name).is_file() and name not in ours]:
        told = [name + " (changed since it was written)" * (name in listed) for name in theirs]
        raise InputError(
            f"{folder} holds files of your own with the names of results: {', '.join(told)}; "
            "move them away, or name another folder"
        )
    ours = {name: digest for name, digest in ours.items() if not is_among(folder / name, inputs)}
    for name in (*names, *ours, _LIST):
        check_writable(folder / name)
    return ours


def _written(folder: Path) -> tuple[dict[str, str], Collection[str]]:
    """The digests of the files that are as a run left them, and the names of all that it wrote."""
    try:
        content = json.loads((folder / _LIST).read_bytes())
        later = content["version"] > _VERSION
        lists = [] if later else [dict(content[key]) for key in ("files", "replaced")]
    except (OSError, ValueError, KeyError, TypeError):
        return {name: _digest(folder / name) for name in unlisted_results(folder)}, ()
    if later:
        raise InputError(f"{folder} was written by a later imagewave; upgrade, or name another")
    # Only the folder's own entries count, whatever the list names.
    listed = [path for path in folder.iterdir() if any(path.name in one for one in lists)]
    found = {path.name: _digest(path) for path in listed if path.is_file()}
    ours = {name: d for name, d in found.items() if any(one.get(name) == d for one in lists)}
    return ours, lists[0]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

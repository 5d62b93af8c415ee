"""Files that appear together and whole, or not at all."""

import contextlib
import os
import platform
import re
import time
import zlib
from collections.abc import Collection
from pathlib import Path
from types import TracebackType

from imagewave.core._errors import InputError
from imagewave.formats._writable import check_writable, in_use

_PART = re.compile(r"\.imagewave-(?P<host>\w{8})-(?P<pid>\d{1,9})-\w{8}\.part\..+", re.DOTALL)
# Releases up to f7fe621 named their parts so.
_FORMER_PART = re.compile(r"\.(?P<pid>\d{1,9})\.part\.(?P<name>.+)", re.DOTALL)
# A name has 255 bytes: 44 for our prefix, and up to 4 for each of these characters.
_KEPT_CHARACTERS = 50
# A part is written as soon as it is named. After this many seconds, its writer is not coming back.
_DAY = 86400


class Transaction:
    """Write files under temporary names, and move them all into place if nothing fails.

    If one cannot be moved, those before it are put back as they were.

    >>> with Transaction() as files:
    ...     files.stage("picks.csv").write_text(table)
    """

    def __init__(self) -> None:
        # By the final name, in order; None for a file that is to go.
        self._staged: dict[Path, Path | None] = {}

    def stage(self, path: str | os.PathLike[str]) -> Path:
        """The temporary name under which to write ``path``."""
        if Path(path).exists() and not (Path(path).is_file() or Path(path).is_dir()):
            # A device or a named pipe must be written, never replaced.
            return Path(path)
        final = Path(path).resolve()
        check_writable(final)
        if final in self._staged:
            raise InputError(f"two outputs would both be written to {path}; name them apart")
        remove_abandoned(final.parent, [final.name])
        self._staged[final] = part = _part(final)
        return part

    def remove(self, path: Path) -> None:
        """Have a file removed as the others appear."""
        self._staged.setdefault(path.parent.resolve() / path.name, None)

    def __enter__(self) -> "Transaction":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self._commit()
            elif isinstance(error, OSError) and error.filename:
                finals = {str(part): str(final) for final, part in self._staged.items()}
                error.filename = finals.get(str(error.filename), error.filename)
        finally:
            for part in filter(None, self._staged.values()):
                _discard(part)

    def _commit(self) -> None:
        # What each name held before, under a hidden name; None if it held nothing.
        former: dict[Path, Path | None] = {}
        try:
            for final, part in self._staged.items():
                if len(self._staged) > 1:
                    former[final] = _part(final) if os.path.lexists(final) else None
                try:
                    _move(part, final, former.get(final))
                except PermissionError:
                    raise in_use(final) from None
        except BaseException:
            for final, spare in reversed(former.items()):
                with contextlib.suppress(OSError):
                    _restore(final, spare)
            raise
        for spare in filter(None, former.values()):
            _discard(spare)


def _move(part: Path | None, final: Path, spare: Path | None) -> None:
    """Put ``part`` in the place of ``final``, which lives on as ``spare``."""
    if spare:
        try:
            os.link(final, spare, follow_symlinks=False)
        except (OSError, NotImplementedError):
            # Without links, as on a memory card, the name is empty for a moment.
            final.replace(spare)
    if part:
        part.replace(final)
    else:
        final.unlink(missing_ok=True)


def _restore(final: Path, spare: Path | None) -> None:
    if spare is None:
        final.unlink()
    elif os.path.lexists(final) and os.path.samestat(final.lstat(), spare.lstat()):
        spare.unlink()
    else:
        spare.replace(final)


def _discard(path: Path) -> None:
    # What cannot be removed now is cleared away by a later run.
    with contextlib.suppress(OSError):
        path.unlink()


def _host() -> str:
    return f"{zlib.crc32(os.fsencode(platform.node())):08x}"


def _part(final: Path) -> Path:
    owner = f"{_host()}-{os.getpid()}-{os.urandom(4).hex()}"
    return final.with_name(f".imagewave-{owner}.part.{final.name[-_KEPT_CHARACTERS:]}")


def remove_abandoned(folder: Path, names: Collection[str]) -> None:
    """Remove the parts that killed runs left in a folder.

    Those of earlier releases bear no mark of ours, so they go only if they are of these ``names``.
    """
    for path in folder.glob(".*.part.*"):
        ours, former = _PART.fullmatch(path.name), _FORMER_PART.fullmatch(path.name)
        if found := ours or (former if former and former["name"] in names else None):
            here = not ours or ours["host"] == _host()
            with contextlib.suppress(OSError):
                # A link keeps the time of its file's contents, but not that of its status.
                idle = time.time() - max(path.lstat().st_mtime, path.lstat().st_ctime)
                if idle > _DAY or (here and _has_ended(int(found["pid"]))):
                    path.unlink()


def _has_ended(process: int) -> bool:
    """False where that cannot be known. On Windows, the signal 0 would be a Ctrl-C."""
    if os.name != "posix":
        return False
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False

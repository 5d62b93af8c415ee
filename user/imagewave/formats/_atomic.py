"""Files that appear whole or not at all."""

import os
from pathlib import Path
from types import TracebackType

from imagewave.core._errors import InputError


class Transaction:
    """Write files under temporary names, and move them all into place if nothing fails.

    >>> with Transaction() as files:
    ...     files.stage("picks.csv").write_text(table)
    """

    def __init__(self) -> None:
        self._staged: dict[Path, Path] = {}

    def stage(self, path: str | os.PathLike[str]) -> Path:
        """The temporary name under which to write ``path``."""
        if Path(path).exists() and not (Path(path).is_file() or Path(path).is_dir()):
            # A device or a named pipe must be written, never replaced.
            return Path(path)
        final = Path(path).resolve()
        check_writable(final)
        if final in self._staged:
            raise InputError(f"two outputs would both be written to {path}; name them apart")
        self._staged[final] = final.with_name(f".{os.getpid()}.part.{final.name}")
        return self._staged[final]

    def __enter__(self) -> "Transaction":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if error is None:
                for final, temporary in self._staged.items():
                    temporary.replace(final)
        finally:
            for temporary in self._staged.values():
                temporary.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Refuse a place where no file can be written, before any work is spent on it."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; give a file name")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}; create it")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied; choose another place")

"""The state of a long computation, stored so that it can go on after a kill."""

import hashlib
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.core._errors import InputError
from imagewave.formats._atomic import Transaction, check_writable

_VERSION = 1


class Checkpoint:
    """Named arrays in one ``.npz`` file, tied to the inputs that they were computed from."""

    def __init__(self, path: str | os.PathLike[str], *inputs: Any) -> None:
        self.path = Path(path)
        check_writable(self.path.resolve())
        digest = hashlib.sha256()
        for item in inputs:
            digest.update(item.tobytes() if isinstance(item, np.ndarray) else repr(item).encode())
        self.fingerprint = digest.hexdigest()

    def load(self) -> dict[str, np.ndarray]:
        """What was saved, or nothing if there is no file yet."""
        if not self.path.exists():
            return {}
        remedy = "delete it or name another"
        try:
            with self.path.open("rb") as stream, np.load(stream) as stored:
                state = dict(stored)
            version, fingerprint = state.pop("version"), state.pop("fingerprint")
        except (OSError, EOFError, ValueError, TypeError, KeyError, zipfile.BadZipFile):
            raise InputError(f"{self.path} is not a checkpoint; {remedy}") from None
        if version != _VERSION:
            raise InputError(f"{self.path} was written by another version of imagewave; {remedy}")
        if fingerprint != self.fingerprint:
            raise InputError(f"{self.path} belongs to other data or settings; {remedy}")
        return state

    def save(self, **state: Any) -> None:
        """Replace the file in one step, so that a kill leaves the old state or the new."""
        with Transaction() as files, files.stage(self.path).open("wb") as stream:
            np.savez(stream, version=_VERSION, fingerprint=self.fingerprint, **state)

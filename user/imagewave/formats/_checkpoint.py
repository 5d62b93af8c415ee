"""The state of a long computation, stored so that it can go on after a kill.

Format 2 holds a digest of each input as the user gave it: of samples, of the axes' numbers and
units, and of the options' values. Labels, types and derived numbers do not enter. Format 1 held
one digest, of the ``repr`` of derived numbers.
"""

import hashlib
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.formats._atomic import Transaction
from imagewave.formats._writable import check_writable

_VERSION = 2


class Checkpoint:
    """Named arrays in one ``.npz`` file, tied to the named ``inputs`` that they came from."""

    def __init__(self, path: str | os.PathLike[str], inputs: Mapping[str, Any]) -> None:
        self.path = Path(path)
        check_writable(self.path.resolve())
        # An input that is left out has no digest, so a later release may add one.
        self._digests = [
            f"{name}={_digest(value)}" for name, value in inputs.items() if value is not None
        ]
        self._state = self._read() if self.path.exists() else {}

    def get(self, name: str, default: float | None) -> float | None:
        """A number that was saved."""
        return float(self._state[name]) if name in self._state else default

    def load(self, *former: Any) -> dict[str, np.ndarray]:
        """What was saved, or nothing. A file of format 1 must have the ``former`` fingerprint."""
        if "fingerprint" in self._state:
            digest = hashlib.sha256()
            for item in former:
                digest.update(
                    item.tobytes() if isinstance(item, np.ndarray) else repr(item).encode()
                )
            if self._state["fingerprint"] != digest.hexdigest():
                raise self._refusal("belongs to other data or settings")
        return self._state

    def save(self, **state: Any) -> None:
        """Replace the file in one step, so that a kill leaves the old state or the new."""
        with Transaction() as files, files.stage(self.path).open("wb") as stream:
            np.savez(stream, version=_VERSION, inputs=self._digests, **state)

    def _read(self) -> dict[str, np.ndarray]:
        try:
            with self.path.open("rb") as stream, np.load(stream) as stored:
                state = dict(stored)
            version = int(state.pop("version"))
            if version > _VERSION:
                raise self._refusal("was written by a later version of imagewave")
            ties = state["fingerprint" if version == 1 else "inputs"]
        except InputError:
            raise
        except (OSError, EOFError, ValueError, TypeError, KeyError, zipfile.BadZipFile):
            raise self._refusal("is not a checkpoint") from None
        if version > 1 and (others := set(ties.tolist()) ^ set(self._digests)):
            names = ", ".join(sorted({other.partition("=")[0] for other in others}))
            raise self._refusal(f"belongs to other data or settings ({names})")
        return state

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path} {cause}; delete it or name another")


def _digest(value: Grid | str | float) -> str:
    """Numbers count to the six digits that any header or command line keeps."""
    if not isinstance(value, Grid):
        return value if isinstance(value, str) else f"{value:.6g}"
    # Adding zero makes −0 and 0 alike.
    digest = hashlib.sha256((np.ascontiguousarray(value.data, "<f4") + np.float32(0)).data)
    axes = (
        f"{axis.n} {axis.o + 0:.6g} {axis.d:.6g} {axis.unit}" for axis in value.axes if axis.n > 1
    )
    digest.update(";".join(axes).encode())
    return digest.hexdigest()

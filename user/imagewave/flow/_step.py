"""A step of a flow, and the record by which it knows that its targets are current.

SCons saves what it knows only when it exits, and separately for each folder that it starts in.
After a killed build it would trust half-written files and repeat finished work, and it never
looks at the binary of an RSF header. So each step keeps its own record: it is removed before the
work, written after it, and holds the recipe and the checksums of sources and targets.
"""

import functools
import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from imagewave.core._errors import InputError
from imagewave.flow._files import checksum, status
from imagewave.formats._atomic import Transaction

RECORDS = ".flow"
_VERSION = 1


@dataclass(eq=False)
class Step:
    """``work`` makes the targets from the sources. Both are named relative to ``folder``.

    ``code`` stands for what the work runs, and ``depends`` for what SCons's Depends has added.
    A step that is ``on_demand`` runs only for a target that needs it.
    """

    folder: Path
    targets: list[str]
    sources: list[str]
    command: str
    work: Callable[[], None]
    code: Callable[[], str] = str
    depends: Callable[[], list[str]] = list
    public: bool = False
    draws: bool = False
    on_demand: bool = False
    binaries: list[Path] = field(default_factory=list)

    @property
    def record_path(self) -> Path:
        name = hashlib.sha256(self.targets[0].encode()).hexdigest()[:16]
        return self.folder / RECORDS / f"{name}.json"

    @functools.cached_property
    def recipe(self) -> list[Any]:
        code = " ".join([self.code(), *self.depends()])
        return [_VERSION, self.command, code, self.sources, self.targets]

    def is_current(self) -> bool:
        """Whether this recipe made the targets, from the sources as they now are."""
        try:
            record = json.loads(self.record_path.read_bytes())
            return record["recipe"] == self.recipe and all(
                status(self.folder / name) == seen or checksum(self.folder / name) == digest
                for name, (seen, digest) in record["files"].items()
            )
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def make(self) -> None:
        """Do the work. If it fails, no target is left."""
        self._remove()
        files = self._states(self.sources)
        try:
            for name in self.targets:
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            self.work()
            if missing := [name for name in self.targets if not (self.folder / name).exists()]:
                raise InputError(
                    f"the flow did not write {', '.join(missing)}; pass it as ${{TARGETS[k]}}"
                )
            files |= self._states(self.targets)
        except BaseException:
            self._remove()
            raise
        self.record_path.parent.mkdir(exist_ok=True)
        with Transaction() as staged:
            record = {"recipe": self.recipe, "files": files}
            staged.stage(self.record_path).write_text(json.dumps(record))

    def leftovers(self) -> list[Path]:
        """What it leaves beside its targets: binaries, its record, and parts if it was killed."""
        whole = [*(self.folder / name for name in self.targets), *self.binaries]
        parts = [
            part
            for path in whole
            for part in path.parent.glob(".*.part.*")
            if part.name.endswith(f".part.{path.name}")
        ]
        return [self.record_path, *self.binaries, *parts]

    def _states(self, names: list[str]) -> dict[str, Any]:
        return {name: [status(self.folder / name), checksum(self.folder / name)] for name in names}

    def _remove(self) -> None:
        for path in [*self.leftovers(), *(self.folder / name for name in self.targets)]:
            path.unlink(missing_ok=True)

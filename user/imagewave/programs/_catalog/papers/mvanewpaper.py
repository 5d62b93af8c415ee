import os
import shlex
from pathlib import Path
from typing import Annotated

from imagewave.core._errors import InputError
from imagewave.formats._atomic import Transaction
from imagewave.programs._declare import program

_TEMPLATE = Path(__file__).parents[2] / "_new_paper"
_NAMES = "SConstruct", "paper.md", "references.bib"


@program
def main(
    folder: Annotated[Path, "where the paper goes; it is made if need be"],
) -> Annotated[str, "what to do next"]:
    """Start a reproducible paper, with a flow, a claim and a text that build at once.

    It writes SConstruct, paper.md and references.bib. If the folder has a file of one of those
    names, nothing is written.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    if taken := [name for name in _NAMES if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already has {' and '.join(taken)}; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    with Transaction() as files:
        for name in _NAMES:
            files.stage(folder / name).write_bytes((_TEMPLATE / name).read_bytes())
    return (
        f"Wrote {', '.join(_NAMES)}. To build the paper, and then to lock and check its figures:\n"
        f"  cd {shlex.quote(str(folder))}\n  scons html pdf\n  scons lock\n  scons test\n"
    )

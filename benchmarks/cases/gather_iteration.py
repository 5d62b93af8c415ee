"""The whole Marmousoft flow, from the depth model to its figures."""

import shutil
from pathlib import Path

from harness import Case

BOOK = Path(__file__).parents[2] / "book" / "marmousoft"


def book(folder: Path) -> None:
    for name in ("SConstruct", "claims.py", "figures.py"):
        shutil.copy(BOOK / name, folder)


CASES = [Case("marmousoft-flow", "scons -c public && scons public", prepare=book, public=True)]

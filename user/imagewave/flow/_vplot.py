"""Madagascar's plots: their combination by vppen, and their picture by a pen."""

import math
import os
import subprocess
from pathlib import Path

from imagewave.flow._pipeline import madagascar_program

# Each writes a raster that Pillow reads, and is there if Madagascar was built with its library.
_PENS = {"gdpen": ["type=png"], "pngpen": [], "ppmpen": []}
# Vplot's page is 10.24 inches high and 4/3 as wide.
_PAGE = 4, 3
INCHES = 8.0

# The rows and columns of so many panels; None where they lie on each other.
LAYOUTS = {
    "SideBySideAniso": lambda n: (1, n),
    "SideBySideIso": lambda n: (1, n),
    "OverUnderAniso": lambda n: (n, 1),
    "OverUnderIso": lambda n: (n, 1),
    "TwoRows": lambda n: (2, math.ceil(n / 2)),
    "TwoColumns": lambda n: (math.ceil(n / 2), 2),
    "Overlay": lambda n: None,
    "Movie": lambda n: (1, n),
}


def combination(layout: str, count: int, more: str) -> str:
    """The command that joins Vplot files in one of `LAYOUTS`; ``more`` has further options."""
    rows, columns = LAYOUTS[layout](count) or (1, 1)
    options = {
        "SideBySideAniso": f"yscale={count} gridnum={count},1",
        "OverUnderAniso": f"xscale={count} gridnum=1,{count}",
        "Overlay": "erase=o",
        "Movie": "",
    }.get(layout, f"size=r gridnum={columns},{rows}")
    return f"vppen {options} vpstyle=n {more} $SOURCES"


def pen() -> Path | None:
    """The first pen for rasters that is installed."""
    return next(filter(None, map(madagascar_program, _PENS)), None)


def drawn_by_pen(path: Path, dpi: float) -> bytes | None:
    """The first frame of a Vplot file on white, `INCHES` wide; None if no pen draws it."""
    if not (program := pen()):
        return None
    width = round(INCHES * dpi)
    sizes = [f"n1={width}", f"n2={width * _PAGE[1] // _PAGE[0]}", f"ppi={round(dpi)}"]
    options = [*_PENS[program.name.removeprefix("sf")], *sizes, "bgcolor=light"]
    with path.open("rb") as stream:
        done = subprocess.run(
            [program, *options], stdin=stream, capture_output=True, env=os.environ, check=False
        )
    return done.stdout if done.stdout and not done.returncode else None

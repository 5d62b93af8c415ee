"""Madagascar's plots: their combination by vppen, and their picture by a pen."""

import math
import subprocess
from pathlib import Path

from imagewave.flow._pipeline import madagascar_program

# Each writes a raster that Pillow reads, and is there if Madagascar was built with its library.
_PENS = {"gdpen": ["type=png"], "pngpen": [], "ppmpen": []}
# The page in inches. Labels may reach beyond it, so the picture is shrunk and moved inward.
_WIDTH, _HEIGHT, _INSET = 8, 6, ["scale=0.9", "xshift=0.3", "yshift=0.2"]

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
    """The first frame of a Vplot file, as a PNG on white; None if no pen draws it."""
    from imagewave.flow._pictures import trimmed

    if not (program := pen()):
        return None
    sizes = [f"n1={_WIDTH * dpi:.0f}", f"n2={_HEIGHT * dpi:.0f}", f"ppi={dpi:.0f}"]
    options = [*_PENS[program.name.removeprefix("sf")], *sizes, *_INSET, "bgcolor=light"]
    with path.open("rb") as stream:
        done = subprocess.run([program, *options], stdin=stream, capture_output=True, check=False)
    return trimmed(done.stdout) if done.stdout and not done.returncode else None

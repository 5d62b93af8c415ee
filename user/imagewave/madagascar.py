"""The link to an installed Madagascar: our programs in ``rsf.proj``, and m8r's File objects."""

import functools
import importlib
import os
import re
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.formats._rsf_header import MAX_AXES
from imagewave.formats._rsf_read import read_rsf
from imagewave.formats._rsf_write import write_rsf

__all__ = ["from_m8r", "register", "to_m8r"]

# rsf.proj drops all but a few variables. These say where Python finds packages and keeps caches.
_KEPT = re.compile(r"PYTHON\w+|NUMBA_\w+|MPLCONFIGDIR|XDG_CACHE_HOME|TMPDIR|LANG|LC_\w+")
# A stage's program, or the one that a driver such as sfomp or sfdottest is to run.
_STAGE = re.compile(
    r"((?:^|\||&&)\s*(?:(?:sf)?(?:omp|mpi|c?dottest|c?conjgrad)\s+(?:\S+=\S*\s+)*)?)"
    r"(?:sf)?mva(\w+)(?![^\s|&])"
)
_LAUNCHER = f"{Path(sys.executable).name} -P -m imagewave.madagascar"


@functools.cache
def register() -> None:
    """Let the flows of an ``rsf.proj`` SConstruct say ``mvapick``, as they say ``window``.

    The programs run in the Python that runs SCons. Their results are rebuilt when their code or
    the version of imagewave changes.
    """
    from imagewave.programs._digest import program_digest

    project_class = _madagascar_module("rsf.proj").Project
    plain_flow, plain_result = project_class.Flow, project_class.Result

    def Flow(project: Any, target: Any, source: Any, flow: Any, *more: Any, **options: Any) -> Any:
        flow = flow and _STAGE.sub(_launched, str(flow))
        names = re.findall(rf"{re.escape(_LAUNCHER)} (\w+)", flow or "")
        if names:
            # By PATH, because rsf.proj and sfomp would cut a full name at any space in it.
            project.PrependENVPath("PATH", str(Path(sys.executable).parent))
            kept = {key: text for key, text in os.environ.items() if _KEPT.fullmatch(key)}
            project["ENV"] = kept | project["ENV"]
        # A flow that split= cuts into chunks returns nothing, and comes back here for each chunk.
        nodes = plain_flow(project, target, source, flow, *more, **options)
        for name in names if nodes else ():
            project.Depends(nodes, project.Value(f"sfmva{name} {program_digest(name)}"))
        return nodes

    def Result(
        project: Any, target: Any, source: Any, flow: Any = None, *more: Any, **options: Any
    ) -> Any:
        last = str(flow or source).rpartition("|")[2]
        if not more and re.match(r"\s*(sf)?mvaplot\b", last):
            stated = re.search(r"\sformat=(\w+)", last)
            options.setdefault("suffix", f".{stated[1] if stated else 'png'}")
        return plain_result(project, target, source, flow, *more, **options)

    project_class.Flow, project_class.Result = Flow, Result


def from_m8r(file: Any) -> Grid:
    """The Grid of an m8r File or Input. Library functions call this for themselves."""
    kinds = [kind.__name__ for kind in type(file).__mro__]
    if "File" not in kinds or "Output" in kinds:
        raise InputError(f"give an m8r File or Input, not {type(file).__name__}")
    if "Input" not in kinds or (file.tag != "in" and _names_itself(file.tag)):
        # m8r misreads several encodings, and cuts labels short, where it was built without SWIG.
        return read_rsf(str(file.tag))
    # Standard input can be read only once, and a function may check its argument twice.
    if not hasattr(file, "imagewave_grid"):
        file.imagewave_grid = _read_stream(file)
    return file.imagewave_grid


def to_m8r(grid: Grid, path: str | os.PathLike[str] | None = None) -> Any:
    """An m8r File of a Grid. With no ``path``, its files are removed along with the object."""
    m8r = _madagascar_module("m8r")
    header = str(m8r.Temp() if path is None else path)
    write_rsf(header, grid)
    return m8r.File(header, temp=path is None)


def _madagascar_module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise InputError(
            f"Madagascar's module {error.name} is not found; source its env.sh, or use "
            "imagewave.flow and imagewave.read_rsf, which need no Madagascar"
        ) from error


def _launched(found: re.Match[str]) -> str:
    from imagewave.programs._declare import program_names

    return f"{found[1]}{_LAUNCHER} {found[2]}" if found[2] in program_names() else found[0]


def _names_itself(tag: str) -> bool:
    """Whether an Input's tag is its file's name, and not a key of the command line."""
    return Path(tag).is_file() and not any(word.startswith(f"{tag}=") for word in sys.argv)


def _read_stream(file: Any) -> Grid:
    sizes = [file.int(f"n{k}") or 1 for k in range(1, MAX_AXES + 1)]
    while len(sizes) > 1 and sizes[-1] == 1:
        sizes.pop()

    def text(key: str) -> str:
        return (file.string(key) or "").strip('"')

    axes = [
        # The text of a number keeps digits that m8r's single precision would lose.
        Axis(
            n,
            float(text(f"o{k}") or 0),
            float(text(f"d{k}") or 1),
            text(f"label{k}"),
            text(f"unit{k}"),
        )
        for k, n in enumerate(sizes, 1)
    ]
    data = np.empty(sizes[::-1], file.datatype)
    file.read(data)
    return Grid(data, axes, text("label"), text("unit"))


if __name__ == "__main__":
    from imagewave.programs._plugin import launch

    sys.exit(launch(sys.argv[1], sys.argv[2:]))

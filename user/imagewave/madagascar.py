"""The link to an installed Madagascar: our programs in ``rsf.proj``, and m8r's File objects."""

import functools
import importlib
import os
import re
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.formats._m8r import from_m8r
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


if __name__ == "__main__":
    from imagewave.programs._plugin import launch

    sys.exit(launch(sys.argv[1], sys.argv[2:]))

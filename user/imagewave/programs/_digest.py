"""Digests of the modules that a program can reach, so that editing one rebuilds its results."""

import ast
import functools
import hashlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from imagewave.programs._declare import program_module

_ROOT = Path(__file__).parents[2]
# Parsing only these statements is many times faster than parsing whole modules.
_IMPORT = re.compile(r"^[ \t]*((?:from [\w.]+ )?import (?:\([^)]*\)|.*))", re.MULTILINE)


def program_digest(name: str) -> str:
    """Changes with any module that the program ``mvaNAME`` can reach."""
    return modules_digest([program_module(name)])


def modules_digest(names: Iterable[str]) -> str:
    """Changes with these modules of ours, those that they use, and the package's version."""
    waiting, found = ["imagewave", *names], {}
    while waiting:
        name = waiting.pop()
        if name not in found:
            found[name], reached = _scan(name)
            waiting += reached
    return hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()


@functools.cache
def module_file(module: str) -> Path | None:
    """The source of one of our modules; None if the name is not that of a module."""
    stem = _ROOT.joinpath(*module.split("."))
    candidates = stem / "__init__.py", stem.with_suffix(".py")
    return next((path for path in candidates if path.is_file()), None)


@functools.cache
def _scan(module: str) -> tuple[str, list[str]]:
    """The digest of one of our modules, and the others that it uses."""
    path = module_file(module)
    if path is None:
        return "", []
    text = path.read_text(encoding="utf-8")
    return hashlib.sha256(text.encode()).hexdigest(), modules_used(text, path)


def modules_used(text: str, path: Path) -> list[str]:
    """Those of ours that the code of a file names, whether it is ours or a user's."""
    reached = []
    for alias, dotted in _imports(text, path):
        reached.append(owner(dotted))
        uses = set(re.findall(rf"\b{alias}\.([\w.]+)", text)) if alias != "*" else set()
        reached += [owner(f"{dotted}.{use}") for use in uses if module_file(dotted)]
    return reached


def _imports(text: str, path: Path) -> Iterator[tuple[str, str]]:
    """Each name that is imported from this package, and its full dotted name."""
    for statement in _IMPORT.findall(text):
        inner = statement.startswith("from .") and path.is_relative_to(_ROOT / "imagewave")
        if not (inner or re.search(r"(?<![\w.])imagewave\b", statement)):
            continue
        try:
            node = ast.parse(statement).body[0]
        except SyntaxError:  # A sentence in a docstring.
            continue
        if isinstance(node, ast.Import):
            yield from ((item.asname or item.name, item.name) for item in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.relative_to(_ROOT).parts[: -node.level] if node.level else ()
            origin = ".".join([*base, *filter(None, [node.module])])
            yield from ((item.asname or item.name, f"{origin}.{item.name}") for item in node.names)


@functools.cache
def _lazy_names(package: str) -> dict[str, str]:
    stub = _ROOT.joinpath(*package.split("."), "__init__.pyi")
    return dict(_imports(stub.read_text(encoding="utf-8"), stub)) if stub.is_file() else {}


def owner(dotted: str) -> str:
    """The module that defines a dotted name, looking through the stubs of lazy packages."""
    module, *rest = dotted.split(".")
    for part in rest:
        name = _lazy_names(module).get(part, f"{module}.{part}")
        if not module_file(name):
            return name.rpartition(".")[0]
        module = name
    return module

"""Digests of the code behind a program or a function, so that editing it rebuilds its results."""

import ast
import functools
import hashlib
import re
import sys
import types
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_ROOT = Path(__file__).parents[2]
# Parsing only these statements is many times faster than parsing whole modules.
_IMPORT = re.compile(r"^[ \t]*((?:from [\w.]+ )?import (?:\([^)]*\)|.*))", re.MULTILINE)


def program_digest(name: str) -> str:
    """Changes with any module that the program ``mvaNAME`` can reach."""
    return _modules_digest([f"imagewave.programs._catalog.mva{name}"])


def function_digest(function: Callable[..., Any]) -> str:
    """Changes with the function, the values and functions that it names, and our modules."""
    modules: set[str] = set()
    text = "\n".join(_describe(function, modules, {}))
    return hashlib.sha256(f"{text}{_modules_digest(modules)}".encode()).hexdigest()


def _modules_digest(names: Iterable[str]) -> str:
    waiting, found = ["imagewave", *names], {}
    while waiting:
        name = waiting.pop()
        if name not in found:
            found[name], reached = _scan(name)
            waiting += reached
    return hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()


@functools.cache
def _file(module: str) -> Path | None:
    stem = _ROOT.joinpath(*module.split("."))
    candidates = stem / "__init__.py", stem.with_suffix(".py")
    return next((path for path in candidates if path.is_file()), None)


@functools.cache
def _scan(module: str) -> tuple[str, list[str]]:
    """The digest of one of our modules, and the others that it uses."""
    path = _file(module)
    if path is None:
        return "", []
    text = path.read_text(encoding="utf-8")
    reached = []
    for alias, dotted in _imports(text, path):
        reached.append(_owner(dotted))
        uses = set(re.findall(rf"\b{alias}\.([\w.]+)", text)) if _file(dotted) else ()
        reached += [_owner(f"{dotted}.{use}") for use in uses]
    return hashlib.sha256(text.encode()).hexdigest(), reached


def _imports(text: str, path: Path) -> Iterator[tuple[str, str]]:
    """Each name that is imported from this package, and its full dotted name."""
    for statement in _IMPORT.findall(text):
        if "imagewave" not in statement and not statement.startswith("from ."):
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


def _owner(dotted: str) -> str:
    """The module that defines a dotted name, looking through the stubs of lazy packages."""
    module, *rest = dotted.split(".")
    for part in rest:
        name = _lazy_names(module).get(part, f"{module}.{part}")
        if not _file(name):
            return name.rpartition(".")[0]
        module = name
    return module


def _describe(value: Any, modules: set[str], seen: dict[int, Any]) -> Iterator[str]:
    """Text that stands for a value. Our own modules are only named, in ``modules``."""
    if isinstance(value, str | bytes | int | float | complex | Path | None):
        yield repr(value)
        return
    if id(value) in seen:
        return
    seen[id(value)] = value
    home = getattr(value, "__module__", None) or ""
    parts: Iterable[Any] = ()
    if isinstance(value, types.ModuleType):
        yield value.__name__
    elif isinstance(value, functools.partial):
        parts = value.func, value.args, value.keywords
    elif isinstance(value, types.MethodType):
        parts = value.__func__, value.__self__
    elif isinstance(value, staticmethod | classmethod | property):
        parts = [value.fget if isinstance(value, property) else value.__func__]
    elif isinstance(value, types.CodeType):
        parts = value.co_code, value.co_names, value.co_consts
    elif isinstance(value, np.ndarray):
        yield f"{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, Mapping):
        parts = value.items()
    elif isinstance(value, set | frozenset):
        parts = sorted(value, key=repr)
    elif isinstance(value, list | tuple):
        parts = value
    elif callable(value) and hasattr(value, "__qualname__") and _is_library(home):
        yield f"{home}.{value.__qualname__}"
        if home.partition(".")[0] == "imagewave":
            modules.add(home)
    elif isinstance(value, types.FunctionType):
        parts = _function_parts(value, modules)
    elif isinstance(value, type):
        members = vars(value).items()
        parts = [*value.__bases__, *(m for name, m in members if callable(m) or name[0] != "_")]
    elif hasattr(value, "__dict__") and (home.startswith("imagewave") or not _is_library(home)):
        parts = type(value), vars(value)
    else:
        yield re.sub(r" at 0x\w+", "", repr(value))
    for part in parts:
        yield from _describe(part, modules, seen)


def _function_parts(function: types.FunctionType, modules: set[str]) -> list[Any]:
    names = sorted(_names(function.__code__))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    # An import inside the function leaves the module's name among the others.
    packages = [name for name in names if name.partition(".")[0] == "imagewave"]
    for module in [item for item in used if isinstance(item, types.ModuleType)]:
        if module.__name__.partition(".")[0] == "imagewave":
            packages.append(module.__name__)
        elif not _is_library(module.__name__):
            used += [vars(module)[name] for name in names if name in vars(module)]
    packages += [f"{one}.{name}" for one in packages for name in names if _file(f"{one}.{name}")]
    modules.update(_owner(f"{package}.{name}") for package in packages for name in names)
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *used]


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(item) for item in code.co_consts if isinstance(item, types.CodeType))
    return set(code.co_names).union(*inner)


def _is_library(module: str) -> bool:
    """Whether a module is installed, unlike an SConstruct and the modules beside it."""
    top = module.partition(".")[0]
    if top == "imagewave" or top in sys.stdlib_module_names:
        return True
    # Functions that an SConstruct defines claim to belong to SCons.Script.
    path = getattr(sys.modules.get(module), "__file__", None) or ""
    return top != "SCons" and "-packages" in path

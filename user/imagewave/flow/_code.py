"""The code behind a user's function: its digest, and the modules that it imports when called."""

import dis
import functools
import hashlib
import re
import sys
import threading
import types
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.flow._imports import code_digest, module_files
from imagewave.programs._digest import module_file, modules_digest, owner

_IMPORTING = threading.RLock()


def function_digest(function: Callable[..., Any], folder: Path = Path()) -> str:
    """Changes with the function, the values and functions that it names, and what they import."""
    modules: set[str] = set()
    seen: dict[int, Any] = {}
    text = "\n".join(_describe(function, modules, seen))
    files = _late_imports(seen.values(), folder)
    text += code_digest(files, [], folder) if files else ""
    return hashlib.sha256(f"{text}{modules_digest(modules)}".encode()).hexdigest()


def called(function: Callable[..., Any], inputs: Sequence[Any], folder: Path) -> Any:
    """Call it so that an import inside it finds the modules in ``folder``."""
    seen: dict[int, Any] = {}
    list(_describe(function, set(), seen))
    if not _late_imports(seen.values(), folder):
        return function(*inputs)
    with _IMPORTING:
        sys.path.insert(0, str(folder))
        try:
            return function(*inputs)
        finally:
            sys.path.remove(str(folder))
            forget_modules(folder)


def forget_modules(folder: Path) -> None:
    """Every paper has its own figures.py, which must not be taken for the next one's."""
    for name, module in list(sys.modules.items()):
        path = getattr(module, "__dict__", {}).get("__file__")
        if path and Path(path).is_relative_to(folder) and not _is_library(name):
            del sys.modules[name]


def _late_imports(values: Iterable[Any], folder: Path) -> list[Path]:
    """The local files that are imported inside any code among the values."""
    files: list[Path] = []
    for code in (value for value in values if isinstance(value, types.CodeType)):
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME":
                names = [step.argval, *(f"{step.argval}.{name}" for name in code.co_names)]
                files += [path for name in names for path in module_files(name, [folder])]
    return files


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
    elif callable(value) and "__wrapped__" in getattr(value, "__dict__", ()):
        parts = [value.__wrapped__]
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
    waiting, done = list(used), set()
    while waiting:
        module = waiting.pop()
        if not isinstance(module, types.ModuleType) or module in done:
            continue
        done.add(module)
        if module.__name__.partition(".")[0] == "imagewave":
            packages.append(module.__name__)
        elif not _is_library(module.__name__):
            # getattr may reach any of its members.
            members = [name for name in vars(module) if name[:2] != "__" and "getattr" in names]
            found = [vars(module)[name] for name in (*names, *members) if name in vars(module)]
            used += found
            waiting += found
    packages += [
        f"{one}.{name}" for one in packages for name in names if module_file(f"{one}.{name}")
    ]
    modules.update(owner(f"{package}.{name}") for package in packages for name in names)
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

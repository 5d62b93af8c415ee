"""A digest of the code behind a function, so that editing it redraws its figure."""

import functools
import hashlib
import re
import sys
import types
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.programs._digest import module_file, modules_digest, owner


def function_digest(function: Callable[..., Any]) -> str:
    """Changes with the function, the values and functions that it names, and our modules."""
    modules: set[str] = set()
    text = "\n".join(_describe(function, modules, {}))
    return hashlib.sha256(f"{text}{modules_digest(modules)}".encode()).hexdigest()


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

"""The machine code of kernels on disk, named by a digest of all that it was made from."""

import contextlib
import functools
import hashlib
import importlib.util
import marshal
import os
import stat
import sys
import tempfile
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

_FOLDER, _SUFFIX = "imagewave-kernels", ".kernel"
# The files used longest ago go when a folder holds more bytes than this.
_LIMIT = 100e6
_HERE = Path(__file__).parent
# These decide the code of every kernel, and the format of its file.
_SOURCES = (
    "_kernel.py",
    "_kernel_cache.py",
    "_compiler.py",
    "_entry.py",
    "_lanes.py",
    "_lanes_llvm.py",
    "_pairs_llvm.py",
)
_IDLE_SETTINGS = "NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_DISABLE_JIT"


def name_of(function: Any, kinds: tuple[Any, ...]) -> str:
    """The file for a function with these argument types, on this processor."""
    text = "\n".join([_toolchain(), *_describe((function, kinds), set())])
    return f"{function.__name__}-{_digest(text.encode()).hex()}{_SUFFIX}"


def read(name: str) -> list[bytes] | None:
    """The object files stored under this name, unless they are missing or damaged."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            if stored[:16] == _digest(name.encode() + stored[16:]):
                with contextlib.suppress(OSError):
                    os.utime(folder / name)
                return marshal.loads(stored[16:])
    return None


def write(name: str, objects: list[bytes]) -> None:
    """Store object files in the first folder that takes them. Other runs may be doing the same."""
    content = marshal.dumps(objects)
    for folder in _folders():
        part = folder / f"{os.urandom(8).hex()}{_SUFFIX}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            part.write_bytes(_digest(name.encode() + content) + content)
            part.replace(folder / name)
        except OSError:
            with contextlib.suppress(OSError):
                part.unlink()
        else:
            _prune(folder)
            return


def numba_folder() -> Path:
    """Where Numba is installed, found without importing it."""
    spec: Any = importlib.util.find_spec("numba")
    return Path(spec.origin).parent


def _folders() -> Iterator[Path]:
    """The places for the cache, best first."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, _FOLDER)
    else:
        # Beside the package it is found whatever HOME a flow or a batch job is given.
        yield _HERE / "__pycache__" / _FOLDER
        with contextlib.suppress(RuntimeError):
            home = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
            if home.is_absolute():
                yield home / _FOLDER
    # Anybody can write in the temporary folder, and what we find there will be run.
    with contextlib.suppress(OSError, AttributeError):
        private = Path(tempfile.gettempdir(), f"{_FOLDER}-{os.getuid()}")
        private.mkdir(0o700, exist_ok=True)
        found = private.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o77:
            yield private


def _prune(folder: Path) -> None:
    with contextlib.suppress(OSError):
        files = [(path.stat(), path) for path in folder.glob(f"*{_SUFFIX}")]
        total = 0
        for found, path in sorted(files, key=lambda file: -file[0].st_mtime):
            total += found.st_size
            if total > _LIMIT:
                path.unlink()


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:16]


@functools.cache
def _toolchain() -> str:
    """Stands for the compiler, its settings and the processor."""
    import llvmlite
    from llvmlite import binding

    files = [numba_folder() / "_version.py", *(_HERE / name for name in _SOURCES)]
    sources = _digest(b"".join(path.read_bytes() for path in files))
    settings = [
        (name, value)
        for name, value in sorted(os.environ.items())
        if name.startswith("NUMBA_") and name not in _IDLE_SETTINGS
    ]
    processor = [binding.get_process_triple(), binding.get_host_cpu_name()]
    with contextlib.suppress(RuntimeError):
        processor.append(binding.get_host_cpu_features().flatten())
    return repr([sources, settings, processor, sys.version, np.__version__, llvmlite.__version__])


def _describe(value: Any, seen: set[Any]) -> Iterator[str]:
    """Text that changes with a value; for a function, with its code and all that it names."""
    value = getattr(value, "py_func", value)
    parts: Any = ()
    if isinstance(value, types.FunctionType):
        yield f"{value.__module__}.{value.__qualname__}"
        if value not in seen:
            seen.add(value)
            parts = value.__code__, value.__defaults__, _named_by(value)
    elif isinstance(value, types.CodeType):
        yield repr([value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames])
        parts = value.co_consts
    elif isinstance(value, tuple | list):
        yield f"{len(value)} of {getattr(value, '_fields', '')}"
        parts = value
    elif isinstance(value, np.ndarray):
        yield repr([value.dtype, value.shape, value.strides, _digest(value.tobytes())])
    elif isinstance(value, types.ModuleType):
        yield value.__name__
    elif isinstance(value, np.generic):
        yield repr([value.dtype, value.item()])  # its own repr follows NumPy's print options
    else:
        yield f"{value!r}{getattr(value, '_fields', '')}"
    for part in parts:
        yield from _describe(part, seen)


def _named_by(function: types.FunctionType) -> list[Any]:
    """The values that Numba freezes into a function: globals, cells and modules' attributes."""
    names = sorted(_names(function.__code__))
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    # NumPy's version stands for its attributes. The list grows as modules are found in modules.
    opened: list[Any] = [np]
    for value in values:
        if isinstance(value, types.ModuleType) and value not in opened:
            opened.append(value)
            values += [vars(value)[name] for name in names if name in vars(value)]
    return values


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(item) for item in code.co_consts if isinstance(item, types.CodeType))
    return set(code.co_names).union(*inner)

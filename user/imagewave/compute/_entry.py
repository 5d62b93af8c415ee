"""What the loader of kernels and their compiler both know."""

import contextlib
import functools
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from imagewave.compute._blocks import thread_count

NOTICE = "imagewave: compiling for this machine; later runs skip this"
FALLBACK = "imagewave: compiled code cannot be linked directly here, so each run loads Numba"
# What an entry returns: a failure, or the index of the `struct` format of its result.
FAILED = -1
RESULTS = "", "?", "q", "Q", "d"


@functools.cache
def announce(text: str = NOTICE) -> None:
    """Explain a wait, once."""
    if sys.stderr:
        print(text, file=sys.stderr, flush=True)


# The jobs that wait for a first compilation, and then their processes, by the package they serve.
_PLANNED: dict[str, list[str]] = {}
_RUNNING: dict[str, Any] = {}
# A job takes about 10 s. After this many, it is taken to be stuck.
_PATIENCE = 60.0


@contextlib.contextmanager
def compiling_ahead(module: str, packages: Sequence[str]) -> Iterator[None]:
    """If a kernel has to be compiled, use spare cores for the later ones of some ``packages``.

    Each gets a process that runs ``module`` with the package's name.
    """
    # -P keeps files in the user's folder from being imported.
    if thread_count() > 1 and sys.executable:
        _PLANNED.update({name: [sys.executable, "-P", "-m", module, name] for name in packages})
    try:
        yield
    finally:
        _PLANNED.clear()
        while _RUNNING:
            _, process = _RUNNING.popitem()
            process.kill()
            process.wait()


def before_compiling(module: str) -> None:
    """Start the jobs of `compiling_ahead`, and wait for one that may compile ``module`` too."""
    import subprocess

    announce()
    quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    while _PLANNED:
        package, command = _PLANNED.popitem()
        with contextlib.suppress(OSError):
            _RUNNING[package] = subprocess.Popen(command, **quiet)
    for package, process in _RUNNING.items():
        if module.startswith(package):
            try:
                process.wait(_PATIENCE)
            except subprocess.TimeoutExpired:
                process.kill()

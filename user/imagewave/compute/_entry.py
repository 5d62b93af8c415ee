"""What the loader of kernels and their compiler both know."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator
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


_AHEAD: list[Callable[[], None]] = []


@contextlib.contextmanager
def compiling_ahead(module: str) -> Iterator[None]:
    """If a kernel has to be compiled, run ``module`` on a spare core to compile later ones."""
    started = []

    def start() -> None:
        import subprocess

        if thread_count() > 1 and sys.executable:
            quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            # -P keeps files in the user's folder from being imported.
            with contextlib.suppress(OSError):
                started.append(subprocess.Popen([sys.executable, "-P", "-m", module], **quiet))

    _AHEAD.append(start)
    try:
        yield
    finally:
        _AHEAD.clear()
        for process in started:
            process.kill()
            process.wait()


def before_compiling() -> None:
    announce()
    while _AHEAD:
        _AHEAD.pop()()

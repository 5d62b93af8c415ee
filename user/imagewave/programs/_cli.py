"""Entry points: ``imagewave NAME ...`` and ``sfmvaNAME ...``."""

import errno
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from imagewave.compute._memory import memory_limit
from imagewave.core._errors import ImagewaveWarning, InputError
from imagewave.core._version import __version__
from imagewave.formats._rsf_places import stream_path
from imagewave.programs._arguments import parse_arguments, suggestion
from imagewave.programs._declare import Program, load_program, program_names
from imagewave.programs._manual import manual, overview
from imagewave.programs._streams import execute

_HELP = {"--help", "-h"}


def main() -> int:
    """The ``imagewave`` command."""
    first, *words = sys.argv[1:] or ["--help"]
    names = program_names()
    if first == "--version":
        return _status("imagewave", lambda: print(f"imagewave {__version__}", flush=True))
    if first in _HELP:
        return _status("imagewave", lambda: print(overview(), flush=True))
    if first in names:
        return run_command(load_program(first), words, f"imagewave {first}")
    hint = suggestion(first, names) or "run imagewave alone to list them"
    _say("imagewave", f"there is no program {first!r}; {hint}")
    return 1


def run_command(program: Program, words: Sequence[str] | None = None, name: str = "") -> int:
    """Run a program and return its exit status."""
    words = sys.argv[1:] if words is None else words
    name = name or f"sfmva{program.name}"

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        _say(name, f"warning: {message}")

    def run() -> None:
        if _HELP.intersection(words) or not (words or _has_work(program)):
            print(manual(program), flush=True)
        else:
            execute(program, parse_arguments(program, words))

    warnings.showwarning = show
    warnings.simplefilter("default", ImagewaveWarning)
    return _status(name, run)


def _status(name: str, work: Callable[[], None]) -> int:
    """Do the work. Whatever the user can mend gets one line, and the status 1."""
    try:
        work()
        return 0
    except BrokenPipeError:
        # The next stage had all it wanted, or has said why it failed. Python must not flush again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except InputError as error:
        _say(name, str(error))
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            _say(name, "the disk is full, so nothing was kept; make room, or write elsewhere")
        elif error.errno == errno.ENOMEM:
            _say(name, _out_of_memory())
        else:
            _say(name, f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        _say(name, _out_of_memory())
    except (ImportError, RuntimeError) as error:
        # Under a limit on address space, a library or a thread may be the first not to fit.
        if not re.search("failed to map segment|start new thread|allocate memory", str(error)):
            raise
        _say(name, _out_of_memory())
    except KeyboardInterrupt:
        return 130
    return 1


def _out_of_memory() -> str:
    limit, cause = memory_limit()
    return (
        f"out of memory, with {limit / 1e9:.3g} GB to be had ({cause}); "
        "window the input, or ask for a smaller output"
    )


def _has_work(program: Program) -> bool:
    """Whether a program that was given no arguments is meant to run, not to show its manual."""
    if not program.stdin:
        return stream_path(sys.stdout.buffer) is not None and bool(program.stdout)
    stream: Any = sys.stdin
    return stream is not None and not stream.isatty() and bool(stream.buffer.peek(1))


def _say(name: str, message: str) -> None:
    print(f"{name}: {' '.join(message.splitlines())}", file=sys.stderr)

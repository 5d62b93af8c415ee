"""What the loader of kernels and their compiler both know."""

import functools
import sys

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

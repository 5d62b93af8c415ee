"""What the loader of kernels and their compiler both know."""

import functools
import sys

NOTICE = "imagewave: compiling for this machine; later runs skip this"
# What an entry returns: a failure, or the index of the `struct` format of its result.
FAILED = -1
RESULTS = "", "?", "q", "Q", "d"


@functools.cache
def announce() -> None:
    """Explain the wait of a first run, once."""
    if sys.stderr:
        print(NOTICE, file=sys.stderr, flush=True)

"""What the installed scripts call: ``main``, or ``mvaNAME`` for one program."""

import functools
import gc
import os
from collections.abc import Callable


def main(name: str = "") -> int:
    """Run the ``imagewave`` command, or the program ``name``."""
    # Imports leave no garbage, so searching it, then or at exit, would only slow a short run.
    gc.disable()
    # OpenBLAS's threads otherwise spin for 2²⁶ cycles or more after loading, on cores that we need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    from imagewave.programs import _cli, _declare

    program = _declare.load_program(name) if name else None
    gc.freeze()
    # The libraries that load later, and Numba as it compiles, make millions of lasting objects.
    gc.set_threshold(50_000)
    gc.enable()
    return _cli.run_command(program) if program else _cli.main()


def __getattr__(name: str) -> Callable[[], int]:
    if not name.startswith("mva"):
        raise AttributeError(name)
    return functools.partial(main, name.removeprefix("mva"))

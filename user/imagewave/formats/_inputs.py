"""The files that are read when one is named, so that no output takes their place."""

import contextlib
from pathlib import Path

from imagewave.core._errors import InputError
from imagewave.formats._rsf_read import binary_of
from imagewave.formats._sidecars import shots_in


def files_read(*named: Path | None) -> list[Path]:
    """The named files, with the binaries of RSF headers and the shots of lists and folders."""
    files = []
    for path in filter(None, named):
        files.append(path)
        # The reader says what is wrong with a file. A pipe can be read only once.
        with contextlib.suppress(InputError, OSError):
            files += shots_in(path)
        with contextlib.suppress(InputError, OSError):
            if path.is_file() and (binary := binary_of(path)):
                files.append(binary)
    return files

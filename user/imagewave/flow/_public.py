"""Public data sets: found in IMAGEWAVE_DATA or downloaded once, and always checked."""

import os
import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import SCons.Script

from imagewave.core._errors import InputError
from imagewave.programs._arguments import suggestion


@dataclass(frozen=True)
class Entry:
    """A file's place in the data folder, its checksum, and its address if it has one."""

    name: str
    sha256: str
    url: str | None = None


def entry(name: str, url: str | None, sha256: str | None) -> Entry:
    """The entry of ``public.txt`` with that name, or one made of the arguments."""
    if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
        raise InputError(f"{name} must be a name inside the data folder, such as gpr/line.su")
    if sha256 is not None:
        if not re.fullmatch(r"[0-9a-fA-F]{64}", sha256):
            raise InputError(f"the sha256 of {name} must be 64 hexadecimal digits")
        return Entry(name, sha256.lower(), url)
    lines = Path(__file__).with_name("public.txt").read_text().splitlines()
    known = {line.split()[0]: Entry(*line.split()) for line in lines if not line.startswith("#")}
    if name not in known:
        hint = suggestion(name, known) or "give its sha256= and url="
        raise InputError(f"{name} is not among the known data sets; {hint}")
    return Entry(name, known[name].sha256, url or known[name].url)


def link(item: Entry, target: Path) -> None:
    """Make ``target`` a link to the checked file."""
    target.symlink_to(_locate(item))


def _locate(item: Entry) -> Path:
    import pooch

    cache = Path(pooch.os_cache("imagewave"))
    stated = os.environ.get("IMAGEWAVE_DATA")
    wanted = Path(SCons.Script.GetLaunchDir(), Path(stated).expanduser()) if stated else cache
    for path in (wanted / item.name, cache / item.name):
        if path.is_file():
            if (found := pooch.file_hash(str(path))) != item.sha256:
                raise InputError(
                    f"{path} has the SHA-256 {found}, not {item.sha256}; replace it, or remove it"
                )
            return path.resolve()
    place = f"put it at {(wanted / item.name).resolve()}"
    place += "" if stated else f", or set IMAGEWAVE_DATA to a folder that holds {item.name}"
    if not item.url:
        raise InputError(f"{item.name} is missing and has no address to download from; {place}")
    # The user's data folder is only read: it may be shared, or not writable.
    path = cache / item.name
    try:
        pooch.retrieve(item.url, f"sha256:{item.sha256}", path.name, path.parent)
    except OSError as error:
        cause = type(error).__name__
        raise InputError(f"cannot download {item.url} ({cause}); get it, and {place}") from error
    except ValueError as error:
        raise InputError(
            f"{item.url} does not give a file with the SHA-256 {item.sha256}; find it, and {place}"
        ) from error
    return path

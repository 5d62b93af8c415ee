"""Input files: local ones, and public ones that are found in IMAGEWAVE_DATA or downloaded once."""

import os
import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

import SCons.Script

from imagewave.core._errors import InputError
from imagewave.flow._files import is_rsf
from imagewave.formats._rsf_read import binary_of
from imagewave.programs._arguments import suggestion


@dataclass(frozen=True)
class Entry:
    """A file's name in the data folder and its checksum, with its address or ``local`` path."""

    name: str
    sha256: str
    url: str | None = None
    local: Path | None = None


def entry(name: str, url: str | None, sha256: str | None, folder: Path) -> Entry:
    """The entry of ``public.txt`` with that name, or one made of the arguments."""
    if sha256 is not None and not re.fullmatch(r"[0-9a-fA-F]{64}", sha256):
        raise InputError(f"the sha256 of {name} must be 64 hexadecimal digits")
    lines = Path(__file__).with_name("public.txt").read_text().splitlines()
    rows = (line.split() for line in lines if not line.startswith("#"))
    known = {key: Entry(key, digest, next(iter(rest), None)) for key, digest, *rest in rows}
    sha256, address = (sha256 or "").lower(), urlsplit(url or "")
    if url and address.scheme in ("", "file"):
        path = folder / Path(unquote(address.path) if address.scheme else url).expanduser()
        return Entry(name, sha256, local=Path(os.path.normpath(path)))
    # A file with no address is the user's own, wherever it lies.
    places = [folder, *[_data_folder()] * (not url and name not in known)]
    for path in (place / Path(name).expanduser() for place in filter(None, places)):
        if path.is_file() and not (path.is_symlink() and url):
            sha256 = sha256 or (known[name].sha256 if name in known else "")
            return Entry(name, sha256, local=Path(os.path.normpath(path)))
    if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
        raise InputError(f"there is no {name}, and a download needs a name such as gpr/line.su")
    if sha256:
        return Entry(name, sha256, url)
    if name not in known:
        hint = "give its sha256=" if url else suggestion(name, known) or "give its sha256= and url="
        raise InputError(f"{name} is neither here nor among the known data sets; {hint}")
    return Entry(name, known[name].sha256, url or known[name].url)


def link(item: Entry, target: Path, header: Path) -> None:
    """Make ``target`` a link to the checked file.

    An RSF header names its binary from its own folder, so its link leads to a copy at ``header``,
    which names the binary in full.
    """
    path = _checked(item.local, item) if item.local else _locate(item)
    if is_rsf(path):
        try:
            binary = binary_of(path)
        except InputError as error:
            raise InputError(f"{error}; for a download, Fetch the binary too") from None
        if binary and binary != path:
            header.parent.mkdir(exist_ok=True)
            header.write_bytes(path.read_bytes() + b'\n\tin="%b"\n' % os.fsencode(binary.resolve()))
            path = header
    target.symlink_to(path)


def _data_folder() -> Path | None:
    stated = os.environ.get("IMAGEWAVE_DATA")
    return Path(SCons.Script.GetLaunchDir(), Path(stated).expanduser()) if stated else None


def _checked(path: Path, item: Entry) -> Path:
    import pooch

    if item.sha256 and (found := pooch.file_hash(str(path))) != item.sha256:
        raise InputError(
            f"{path} has the SHA-256 {found}, not {item.sha256}; replace it, or remove it"
        )
    return path.resolve()


def _locate(item: Entry) -> Path:
    import pooch

    cache = Path(pooch.os_cache("imagewave"))
    stated = _data_folder()
    wanted = stated or cache
    for path in (wanted / item.name, cache / item.name):
        if path.is_file():
            return _checked(path, item)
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

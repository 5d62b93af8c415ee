"""What the collective targets do, once their files are built."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from imagewave.core._errors import InputError
from imagewave.flow import _locks
from imagewave.flow._measures import Measure, Sweep, tally
from imagewave.flow._pipeline import madagascar_program
from imagewave.flow._selection import Selection
from imagewave.formats._atomic import Transaction

# Our documents bear this among their metadata, and no other file is replaced or cleaned.
MARK = "imagewave-flow-document-1"
_ORDER = "ok", "missed", "FAILED"


def lock(chosen: list[Selection]) -> None:
    for one in chosen:
        for picture in one.pictures:
            _locks.lock(one.project, picture)
            print(f"locked  {one.project.folder.name}/{picture.name}")
        _locks.remove_orphans(one.project)


def test(chosen: list[Selection]) -> None:
    lines = sorted(
        (line for one in chosen for line in _checks(one)), key=lambda x: _ORDER.index(x[0])
    )
    for status, text in lines:
        print(f"{status:<8}{text}")
    if not lines:
        raise InputError("there is nothing to test; declare a Result or a Claim, or add public")
    passed, _, failed = (sum(status == word for status, _ in lines) for word in _ORDER)
    if left := sum(_left_out(one) for one in chosen):
        print(f"{left} more need public data; scons public test includes them.")
    if not failed:
        print(
            f"All {passed} checks passed." if passed == len(lines) else f"{passed} checks passed."
        )
    claims = [claim for one in chosen for claim in one.claims]
    if any(claim.published for claim in claims):
        print(f"Published claims: {tally(claims)}.")
    if failed:
        raise InputError(f"{failed} of {len(lines)} checks failed")


def _left_out(one: Selection) -> int:
    everything = len(one.project.pictures) + len(one.project.claims)
    return everything - len(one.pictures) - len(one.claims) if one.whole else 0


def _checks(one: Selection) -> Iterator[tuple[str, str]]:
    project, name = one.project, one.project.folder.name
    for picture in one.pictures:
        if fault := _locks.compare(project, picture):
            yield "FAILED", f"{name}/{picture.name}: {fault}"
        elif _locks.covers_drawing(project, picture):
            yield "ok", f"{name}/{picture.name}: as locked"
        else:
            yield "ok", f"{name}/{picture.name}: as locked; lock it again to cover what is drawn"
    for claim in one.claims:
        yield claim.status, f"{name}: {claim.account}"
    for key, item in project.named.items() if one.whole else ():
        try:
            if isinstance(item, Measure | Sweep) and one.has(item.sources):
                _ = item.text() if isinstance(item, Measure) else item.rows()
        except InputError as error:
            yield "FAILED", f"{name}: {key}: {error}"
    for text in project.texts if one.whole else ():
        from imagewave.flow.document._compose import compose

        try:
            compose(one, text)
            yield (
                "ok",
                f"{name}/{text}: its numbers, figures, equations and references are in order",
            )
        except InputError as error:
            yield "FAILED", f"{name}/{error}"


def report(path: Path, chosen: list[Selection]) -> None:
    from imagewave.flow._gallery import write_gallery

    write_gallery(path, [(one.project, one.pictures, one.claims) for one in chosen])
    print(f"wrote {os.path.relpath(path)}")


def typeset(kind: str, chosen: list[Selection]) -> None:
    """Write the HTML or the PDF of each text."""
    from imagewave.flow.document import _html, _typst
    from imagewave.flow.document._compose import compose

    if not chosen:
        raise InputError('there is no text; declare Paper("paper.md") before End()')
    for one in chosen:
        for text in one.project.texts:
            path = (one.project.folder / text).with_suffix(f".{kind}")
            if path.exists() and not is_ours(path):
                raise InputError(f"{os.path.relpath(path)} was not made by this flow; move it away")
            document = compose(one, text)
            content = _html.page(document, MARK) if kind == "html" else _typst.pdf(document, MARK)
            with Transaction() as files:
                files.stage(path).write_bytes(content)
            print(f"wrote {os.path.relpath(path)}")


def is_ours(path: Path) -> bool:
    """Whether a file is one of our documents. A paper.pdf may well be the paper that is rebuilt."""
    return path.is_file() and MARK.encode() in path.read_bytes()


def view(chosen: list[Selection]) -> None:
    for path in (one.project.folder / name for one in chosen for name in one.files):
        if viewer := _viewer(path):
            subprocess.run([*viewer, path], check=False)
        else:
            print(f"there is no display or viewer here; open {os.path.relpath(path)}")


def _viewer(path: Path) -> list[str]:
    screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if path.suffix == ".vpl":
        return [str(pen)] if screen and (pen := madagascar_program("sfpen")) else []
    if chosen := os.environ.get("IMAGEWAVE_VIEWER"):
        return shlex.split(chosen)
    usual = "open" if sys.platform == "darwin" else "xdg-open" if screen else ""
    return [usual] if usual and shutil.which(usual) else []

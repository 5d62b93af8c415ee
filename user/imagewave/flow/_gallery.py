"""One static HTML page of figures, claims and where they came from."""

import base64
import importlib.metadata
import os
import platform
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from imagewave.core._errors import InputError
from imagewave.core._version import __version__
from imagewave.flow import _locks
from imagewave.flow._files import checksum
from imagewave.flow._measures import VERDICTS, Statement, tally
from imagewave.flow._pictures import small_copy
from imagewave.flow._project import Picture, Project
from imagewave.formats._atomic import Transaction

Chapter = tuple[Project, list[Picture], list[Statement]]

_LIBRARIES = "numpy", "scipy", "numba", "matplotlib", "scons"
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Figures and claims</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2024; background: #fff;
  max-width: 64rem; margin: 0 auto; padding: 1rem; overflow-wrap: break-word }
h2 { margin-top: 3rem; border-bottom: 2px solid #1c2024 }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .3rem .8rem .3rem 0;
  border-bottom: 1px solid #d5d9de }
figure { margin: 2.5rem 0 .3rem } img { max-width: 100%; height: auto }
pre { background: #f3f5f7; padding: .6rem; font-size: .8rem; white-space: pre-wrap }
summary { cursor: pointer; color: #4a5560 }
.good { color: #12672f } .bad { color: #b3261e; font-weight: bold }
</style></head><body>
<h1>Figures and claims</h1>"""


def write_gallery(path: Path, chapters: Sequence[Chapter]) -> None:
    """Write the page, with its pictures inside it."""
    faults = [
        [_locks.compare(project, one) for one in pictures] for project, pictures, _ in chapters
    ]
    rows = [
        [
            f'<a href="#paper-{k}">{escape(project.title)}</a>',
            _tally([not fault for fault in faults[k]]),
            _tally([not claim.fault for claim in claims if not claim.published]),
            tally(claims) if any(claim.published for claim in claims) else "none",
        ]
        for k, (project, _, claims) in enumerate(chapters)
    ]
    parts = [
        _HEAD,
        _table(["Paper", "Figures as locked", "Our claims that hold", "Its claims"], rows),
    ]
    for k, chapter in enumerate(chapters):
        parts += [f'<h2 id="paper-{k}">{escape(chapter[0].title)}</h2>']
        parts += _chapter(*chapter, faults[k])
    parts += ["<h2>Versions</h2>", f"<p>{escape(', '.join(_versions()))}</p>", "</body></html>\n"]
    with Transaction() as files:
        files.stage(path).write_text("\n".join(parts), encoding="utf-8", errors="replace")


def _chapter(
    project: Project, pictures: list[Picture], claims: list[Statement], faults: list[str]
) -> Iterator[str]:
    if omitted := len(project.pictures) + len(project.claims) - len(pictures) - len(claims):
        yield (
            f"<p>Left out: {omitted} of the figures and claims, which need public data. "
            "<code>scons public report</code> includes them.</p>"
        )
    if claims:
        yield _table(["Claim", "Measured", "Must be", "Verdict"], map(_claim_row, claims))
        yield _provenance(project, [name for claim in claims for name in claim.sources])
    for picture, fault in zip(pictures, faults, strict=True):
        copy = small_copy(project.folder / picture.target, width=1400, colours=256, limit=400_000)
        yield (
            f'<figure><img alt="{escape(picture.caption or picture.name)}" '
            f'src="data:image/png;base64,{base64.b64encode(copy).decode()}">'
            f"<figcaption><b>{escape(picture.name)}.</b> {escape(picture.caption)} "
            f"{_mark(not fault, f'[{fault}]' if fault else '[as locked]')}</figcaption></figure>"
        )
        yield _provenance(project, [picture.target])


def _claim_row(claim: Statement) -> list[str]:
    try:
        value = ", and with our extension ".join(claim.printed(one) for one in claim.measures)
        word = VERDICTS[claim.verdict] if claim.published else "fails" if claim.fault else "holds"
    except InputError as error:
        value, word = str(error), "fails"
    if claim.published and claim.fault and word != "fails":
        word = f"{word}, {claim.fault}"
    cells = claim.text, value.replace("\xa0", " "), claim.bounds
    return [*map(escape, cells), _mark(claim.status == "ok", word)]


def _provenance(project: Project, names: list[str]) -> str:
    steps = project.history(names)
    read = dict.fromkeys([name for step in steps for name in step.sources] + names)
    files = [name for name in read if not name.endswith(".png")]
    commands = "\n".join(step.command for step in steps)
    sums = "\n".join(f"{checksum(project.folder / name)}  {name}" for name in files)
    return (
        "<details><summary>Commands, and the SHA-256 of their inputs</summary>"
        f"<pre>{escape(commands)}</pre><pre>{escape(sums)}</pre></details>"
    )


def _table(heads: list[str], rows: Iterable[list[str]]) -> str:
    lines = ["".join(f"<th>{head}</th>" for head in heads)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _mark(good: bool, text: str) -> str:
    return f'<span class="{"good" if good else "bad"}">{escape(text)}</span>'


def _tally(verdicts: list[bool]) -> str:
    return _mark(all(verdicts), f"{sum(verdicts)} of {len(verdicts)}") if verdicts else "none"


def _versions() -> Iterator[str]:
    yield f"imagewave {__version__}"
    yield f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    yield from (f"{name} {importlib.metadata.version(name)}" for name in _LIBRARIES)
    if os.environ.get("RSFROOT"):
        yield "Madagascar for the stages that name its programs"

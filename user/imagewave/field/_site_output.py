"""The table and the page of a site."""

import csv
import io
import json
import os
import re
from collections.abc import Collection, Sequence
from dataclasses import asdict
from pathlib import Path

from imagewave.field._folder import new_results, remove_results
from imagewave.field._output import soil, summary_of
from imagewave.field._site import Site
from imagewave.field._unlisted import summary_in
from imagewave.plot._report import Section, table_page

SITE_NAMES = ("lines.csv", "report.html", "summary.json")


def write_site(
    folder: str | os.PathLike[str],
    site: Site,
    *,
    title: str = "Site",
    command: str = "",
    inputs: Sequence[str | os.PathLike[str]] = (),
) -> None:
    """Write ``summary.json``, ``lines.csv`` and ``report.html``: all of them, or none.

    As with `write_analysis`, only an earlier run's files are replaced.

    Parameters
    ----------
    folder : path-like
        Where they go. It is made if need be.
    site : Site
        From `analyze_site`.
    title : str
        The heading of the report.
    command : str
        The command that made the result, which the summary records.
    inputs : sequence of path-like
        Files that must stay as they are, even if an earlier run wrote them.

    Examples
    --------
    >>> from pathlib import Path
    >>> line = iw.SiteLine("north", 0.1, 0.002, status="alone")
    >>> iw.write_site("site", iw.Site(0.1, 0.002, "m/ns", (line,)))
    >>> Path("site/lines.csv").read_text().splitlines()[1]
    'north,0.1,0.002,,alone'
    """
    rows = [
        ["line", f"velocity ({site.unit})", f"uncertainty ({site.unit})", "deviation", "status"]
    ]
    for one in site.lines:
        numbers = (one.velocity, ".4g"), (one.uncertainty, ".2g"), (one.deviation, ".1f")
        rows.append(
            [one.name, *("" if n is None else format(n, f) for n, f in numbers), one.status]
        )
    table = io.StringIO()
    # A spreadsheet would run a name that starts like a formula.
    csv.writer(table, lineterminator="\n").writerows(
        ["'" * name.startswith(tuple("=+-@\t\r")) + name, *rest] for name, *rest in rows
    )
    more = {"lines": [asdict(one) for one in site.lines], **soil(site.permittivity)}
    summary = json.dumps(summary_of(site, site.unit, command, more), indent=2, allow_nan=False)
    note = (
        "The uncertainty is one standard deviation. The deviation is a line's distance from the "
        "others, in standard deviations."
    )
    page = table_page(title, site.verdict, site.warnings, Section("Lines", note, rows))
    with new_results(Path(folder), SITE_NAMES, [*map(Path, inputs)]) as place:
        for name, text in zip(SITE_NAMES, (table.getvalue(), page, summary + "\n"), strict=True):
            place(name).write_text(text, "utf-8", "replace")


def line_folders(folder: Path, names: Sequence[str]) -> dict[str, Path]:
    """The folder of results for each line of a site. No two lines share one, on any system."""
    folders: dict[str, Path] = {}
    taken = set()
    for name in names:
        stem = re.sub(r"[./\\:]", "_", name)
        while stem.casefold() in taken:
            stem += "_"
        taken.add(stem.casefold())
        folders[name] = folder / stem
    return folders


def remove_other_lines(
    folder: Path, former: Sequence[str], kept: Collection[Path], inputs: Sequence[Path]
) -> None:
    """Remove the results of the ``former`` lines of a site, but for the ``kept`` folders."""
    for place in line_folders(folder, former).values():
        if place.is_dir() and not any(map(place.samefile, kept)):
            remove_results(place, inputs)


def lines_of(folder: Path) -> list[str]:
    """The names of the lines of the site whose results a folder holds."""
    return [str(line["name"]) for line in summary_in(folder).get("lines", ())]

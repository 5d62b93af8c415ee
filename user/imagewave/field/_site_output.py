"""The table and the page of a site."""

import csv
import io
import json
import os
import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from imagewave.field._folder import check_results, new_results, remove_results
from imagewave.field._output import result_names, soil, summary_of
from imagewave.field._site import Site
from imagewave.field._unlisted import summary_in
from imagewave.plot._report import Section, table_page

_NAMES = ("lines.csv", "report.html", "summary.json")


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
    with new_results(Path(folder), _NAMES, [*map(Path, inputs)]) as place:
        for name, text in zip(_NAMES, (table.getvalue(), page, summary + "\n"), strict=True):
            place(name).write_text(text, "utf-8", "replace")


class SiteFolder:
    """The results of a site and of each line. What cannot be written is refused at the start."""

    def __init__(
        self, folder: Path, names: Sequence[str], inputs: Sequence[Path], *, segy: bool
    ) -> None:
        self.folder, self.inputs, self.places = folder, inputs, _places(folder, names)
        check_results(folder, _NAMES, inputs)
        for place in self.places.values():
            check_results(place, result_names(segy), inputs)

    def write(self, site: Site, title: str, command: str) -> None:
        """As `write_site`. The results of lines that the last run had, and this one lacks, go."""
        former = [line["name"] for line in summary_in(self.folder).get("lines", ())]
        write_site(self.folder, site, title=title, command=command, inputs=self.inputs)
        kept = [self.places[line.name] for line in site.lines]
        for place in _places(self.folder, former).values():
            if place.is_dir() and not any(map(place.samefile, kept)):
                remove_results(place, self.inputs)


def _places(folder: Path, names: Sequence[str]) -> dict[str, Path]:
    """The folder of each line. No two share one, and any system takes their names."""
    places, taken = {}, set()
    for name in names:
        stem = re.sub(r'[./\\:*?"<>|]', "_", name)
        while stem.casefold() in taken:
            stem += "_"
        taken.add(stem.casefold())
        places[name] = folder / stem
    return places

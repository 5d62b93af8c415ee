"""The table and the page of a site."""

import csv
import io
import json
import os
from dataclasses import asdict

from imagewave.field._output import made_folder, soil, summary_of
from imagewave.field._site import Site
from imagewave.formats._atomic import Transaction
from imagewave.plot._report import Section, table_page


def write_site(
    folder: str | os.PathLike[str], site: Site, *, title: str = "Site", command: str = ""
) -> None:
    """Write ``summary.json``, ``lines.csv`` and ``report.html``: all of them, or none.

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

    Examples
    --------
    >>> from pathlib import Path
    >>> line = iw.SiteLine("north", 0.1, 0.002, status="alone")
    >>> iw.write_site("site", iw.Site(0.1, 0.002, "m/ns", (line,)))
    >>> Path("site/lines.csv").read_text().splitlines()[1]
    'north,0.1,0.002,,alone'
    """
    folder = made_folder(folder)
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
    with Transaction() as files:
        files.stage(folder / "summary.json").write_text(summary + "\n")
        for name, text in {"lines.csv": table.getvalue(), "report.html": page}.items():
            files.stage(folder / name).write_text(text, "utf-8", "replace")

"""Tables of numbers as people and spreadsheets save them, with columns found by heading."""

import csv
import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from imagewave.core._errors import InputError
from imagewave.core._units import in_si, quantity, symbol
from imagewave.formats._text import decode

_DELIMITERS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_BLANK = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
# A spreadsheet's errors, such as #DIV/0!, are no remarks.
_REMARK = re.compile(r"%|#(?!N/A$|[A-Z/0]+[!?]$)")
_HEADING = re.compile(r"(.*?)[\s_,]*(?:[(\[](.*)[)\]])?")

_EXAMPLES = {"length": "m, km or ft", "time": "s, ms or ns", "velocity": "m/s, ft/s or m/ns"}
_LARGEST = 256 << 20

Row = tuple[int, list[str]]
# A column's name, place and unit.
Heading = tuple[str, int, str]


@dataclass(frozen=True)
class Table:
    """Columns as float64 arrays, and the unit in each heading ("" if it has none)."""

    columns: dict[str, np.ndarray]
    units: dict[str, str]
    headed: bool = True

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]


def read_table(
    path: str | os.PathLike[str],
    columns: Sequence[str] | Mapping[str, Sequence[str]],
    *,
    optional: Collection[str] = (),
    measures: Mapping[str, str] | None = None,
    orders: Mapping[int, Sequence[str]] | None = None,
) -> Table:
    """Read the named columns; a mapping gives each name its other accepted headings.

    Headings match in any letter case and may carry a unit, as in ``Velocity (m/s)``. A table
    without headings is read in the order of ``columns``. An ``optional`` column may be missing
    from the result, and its empty cells are NaN. ``measures`` names the columns that hold a
    length, a time or a velocity; any other unit over one of them is refused. ``orders`` gives
    the columns of a table without headings by its width, and any other width is then refused.
    """
    return parse_table(
        read_text(path), path, columns, optional=optional, measures=measures, orders=orders
    )


def parse_table(
    text: str,
    path: str | os.PathLike[str],
    columns: Sequence[str] | Mapping[str, Sequence[str]],
    *,
    optional: Collection[str] = (),
    measures: Mapping[str, str] | None = None,
    orders: Mapping[int, Sequence[str]] | None = None,
) -> Table:
    """As `read_table`, from the text of ``path``."""
    table = _parsed(text.split("\n"), path, columns, optional, orders or {})
    for name, unit in table.units.items():
        wanted = (measures or {}).get(name)
        if unit and wanted and quantity(unit) != wanted:
            raise InputError(
                f"{path} gives {name} in {unit!r}, which is no known unit of {wanted}; "
                f"use {_EXAMPLES[wanted]}"
            )
    return replace(table, units={name: symbol(u) or u for name, u in table.units.items()})


def headings_in(text: str, columns: Mapping[str, Sequence[str]]) -> set[str]:
    """Which of the ``columns`` a table has headings for, if the reader's choice depends on it."""
    splits = {delimiter: _split(text.split("\n"), delimiter) for delimiter in _DELIMITERS}
    headed = _heading_row(splits, _names(columns), ())
    return {name for name, _, _ in headed[2]} if headed else set()


def _names(columns: Sequence[str] | Mapping[str, Sequence[str]]) -> dict[str, str]:
    return {
        _plain(heading): name
        for name in columns
        for heading in (name, *(columns[name] if isinstance(columns, Mapping) else ()))
    }


def _parsed(
    lines: list[str],
    path: str | os.PathLike[str],
    columns: Sequence[str] | Mapping[str, Sequence[str]],
    optional: Collection[str],
    orders: Mapping[int, Sequence[str]],
) -> Table:
    names, required = _names(columns), [name for name in columns if name not in optional]
    splits = {delimiter: _split(lines, delimiter) for delimiter in _DELIMITERS}
    headed = _heading_row(splits, names, required)
    bare = None if headed and len(headed[2]) > 1 else _first_numbers(splits, len(required))
    if headed:
        delimiter, start, found = headed
        rows = splits[delimiter][start:]
        width = len(rows[0][1])
        # One word that names a column is a title, unless it stands in a row like the numbers'.
        if not bare or (bare[0] == delimiter and len(bare[2]) <= width):
            return _table(path, found, width, rows, delimiter, optional, headed=True)
    if not bare:
        wanted = f" with the columns {', '.join(required)}" * bool(required)
        raise InputError(f"{path} holds no table of numbers{wanted}")
    delimiter, start, used = bare
    rows = splits[delimiter]
    width, above = len(rows[start][1]), rows[start - 1][1] if start else []
    alike = len(above) == width > 1 and (delimiter != " " or _headings(above, names))
    if alike and any(map(_NUMBER.fullmatch, above)):
        # It is a faulty first row, which must not be passed over.
        start -= 1
    elif alike and sum(map(bool, above)) > 1:
        raise InputError(
            f"{path} has the headings {', '.join(above)}, but needs "
            f"{', '.join(required or columns)}; rename its columns"
        )
    if orders and len(used) not in orders:
        raise InputError(
            f"{path} has too {'many' if len(used) > min(orders) else 'few'} columns to go without "
            f"headings; name them, as in {','.join(orders[min(orders)])}"
        )
    found = [(name, k, "") for name, k in zip(orders.get(len(used), columns), used, strict=False)]
    return _table(path, found, width, rows[start:], delimiter, optional, headed=False)


def _heading_row(
    splits: Mapping[str, list[Row]], names: dict[str, str], required: Collection[str]
) -> tuple[str, int, list[Heading]] | None:
    """The delimiter that parts the most headings, their row, and what they are."""

    def complete(cells: list[str]) -> list[Heading]:
        found = _headings(cells, names)
        return found if {name for name, _, _ in found}.issuperset(required) else []

    choices = []
    for delimiter, rows in splits.items():
        # A title may happen to name the columns too, so the last before the numbers counts.
        named: tuple[str, int, list[Heading]] | None = None
        # Under the wrong delimiter every row is a single cell.
        parted = any(len(cells) > 1 for _, cells in rows)
        for k, (_, cells) in enumerate(rows if parted or delimiter == _DELIMITERS[-1] else ()):
            if named and any(map(_NUMBER.fullmatch, cells)):
                choices.append((_is_parted(cells), named))
                break
            if found := complete(cells):
                named = delimiter, k, found
        else:
            choices += [(False, named)] if named else []
    best = max(choices, key=lambda one: (one[0], len(one[1][2])), default=None)
    return best and best[1]


def _is_parted(cells: list[str]) -> bool:
    return sum(map(bool, map(_NUMBER.fullmatch, cells))) > 1


def _first_numbers(
    splits: Mapping[str, list[Row]], least: int
) -> tuple[str, int, tuple[int, ...]] | None:
    """The delimiter of a table without headings, its first row, and its columns of numbers."""
    single = None
    for delimiter, rows in splits.items():
        kinds = [_numeric_columns(cells) for _, cells in rows]
        if not (counts := Counter(filter(None, kinds))):
            continue
        # Numbers above the table, such as a date, do not fill its columns.
        usual = set(max(counts, key=counts.__getitem__))
        start = next(k for k, kind in enumerate(kinds) if usual.issubset(kind))
        # In "1,5 2,5" the commas are decimal marks, not delimiters.
        if delimiter == "," and any(re.search(r"\d\s+[-+\d]", cell) for cell in rows[start][1]):
            continue
        if len(kinds[start]) >= max(least, 2):
            return delimiter, start, kinds[start]
        # "0.5,2000" is also one number, so a single column is the last resort.
        single = single or (delimiter, start, kinds[start])
    return single if least < 2 else None


def _numeric_columns(cells: list[str]) -> tuple[int, ...]:
    """Those of a row of numbers, which may have a name before them and a code after; else none."""
    filled = [k for k, cell in enumerate(cells) if cell]
    words = [k for k in filled if not _NUMBER.fullmatch(cells[k])]
    named = all(k in (filled[0], filled[-1]) and _is_name(cells[k]) for k in words)
    if not named or _REMARK.match(cells[0]):
        return ()
    return tuple(k for k in filled if k not in words)


def _is_name(cell: str) -> bool:
    """Whether a cell is neither a faulty number, nor a missing one, nor a unit."""
    return not (_NUMBER.match(cell) or cell.lower() in _BLANK or in_si(cell))


def read_text(path: str | os.PathLike[str]) -> str:
    """A text file's content, with typographic spaces, digits and minus signs made plain."""
    try:
        if Path(path).stat().st_size > _LARGEST:
            raise InputError(f"{path} is over {_LARGEST >> 20} MB, too large for a table")
        raw = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    return plain_text(raw, path)


def plain_text(raw: bytes, path: str | os.PathLike[str]) -> str:
    """As `read_text`, from the file's bytes."""
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive; save it as text (CSV)")
    text = re.sub(r"(?<=\d)[\u00a0\u202f\u2009'’](?=\d{3}(?!\d))", "", decode(raw))
    text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", text))
    return re.sub("[−–]", "-", text)


def _split(lines: list[str], delimiter: str) -> list[Row]:
    rows = []
    for number, line in enumerate(lines, 1):
        if delimiter == " ":
            cells = re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)
        else:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            except csv.Error:
                cells = [line]
        cells = [cell.strip().lstrip("=").strip("\"'").strip() for cell in cells]
        if cells and cells[0] in ("#", "%") and delimiter == " ":
            cells = ["#" + "".join(cells[1:2]), *cells[2:]]
        if any(cells):
            rows.append((number, cells))
    return rows


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


def _headings(cells: list[str], names: dict[str, str]) -> list[Heading]:
    """The name, column and unit of each cell that is a wanted heading."""
    found = []
    for k, cell in enumerate(cells):
        match = _HEADING.fullmatch(cell)
        word, unit = (match[1], match[2] or "") if match else (cell, "")
        # A unit may also follow without brackets: "v_m/s", "depth in feet", "x / m".
        for gap in re.finditer(r"[\s_,]+in\s+|[\s_,/]+", word):
            if _plain(word[: gap.start()]) in names and in_si(word[gap.end() :]) and not unit:
                word, unit = word[: gap.start()], word[gap.end() :]
        if _plain(word) in names:
            found.append((names[_plain(word)], k, _unit(unit)))
    return found


def _unit(cell: str) -> str:
    text = cell.strip("()[] ").lower()
    return "" if text in _BLANK or not text.strip("-#") else text


def _table(
    path: str | os.PathLike[str],
    found: list[Heading],
    width: int,
    rows: list[Row],
    delimiter: str,
    optional: Collection[str],
    *,
    headed: bool,
) -> Table:
    places = {name: k for name, k, _ in found}
    units = {name: unit for name, _, unit in found}
    if len(places) < len(found):
        twice = next(name for name, k, _ in found if places[name] != k)
        raise InputError(f"{path} has two columns for {twice}; remove or rename one")
    body: list[Row] = []
    for number, cells in rows[headed:]:
        remark = _REMARK.match(cells[0]) or not re.search(r"\w", "".join(cells))
        if remark or (headed and cells == rows[0][1]):
            continue
        if any(cells[width:]):
            raise InputError(
                f"line {number} of {path} has {len(cells)} cells for {width} columns; "
                "with decimal commas, separate the columns by semicolons"
            )
        cells = cells + [""] * (width - len(cells))
        beneath = {name: _unit(cells[k]) for name, k in places.items()}
        worded = not any(_NUMBER.match(cells[k]) for k in places.values())
        bracketed = any(cells[k].startswith(("(", "[")) for k in places.values())
        if not body and worded and (bracketed or any(map(in_si, beneath.values()))):
            units = {name: beneath[name] or units[name] for name in units}
        else:
            body.append((number, cells))
    if not body:
        raise InputError(f"{path} has headings but no rows")
    mark = decimal_mark((cells[k] for _, cells in body for k in places.values()), delimiter, path)
    values = {name: np.empty(len(body)) for name in places}
    for row, (number, cells) in enumerate(body):
        for name, k in places.items():
            value = to_number(cells[k], mark)
            if math.isnan(value) and not (name in optional and cells[k].lower() in _BLANK):
                raise InputError(
                    f"line {number} of {path} has {cells[k]!r} for {name}, which is not a number; "
                    "correct it, or remove the line"
                )
            values[name][row] = value
    return Table(values, units, headed)


def decimal_mark(cells: Iterable[str], delimiter: str, path: str | os.PathLike[str]) -> str:
    """Whether the numbers of one file have a decimal point or a decimal comma."""
    marks, doubtful = {}, {}
    for cell in filter(_NUMBER.fullmatch, cells):
        signs = re.findall("[.,]", cell)
        if _GROUPED.fullmatch(cell):
            doubtful[signs[0]] = cell
        elif signs:
            repeated = signs.count(signs[-1]) > 1
            marks[",."[signs[-1] == ","] if repeated else signs[-1]] = cell
    if len(marks) == 1:
        return next(iter(marks))
    if marks or len(doubtful) == 2:
        first, second = (marks or doubtful).values()
        raise InputError(f"{path} has both {first} and {second}; use one decimal mark throughout")
    if "," in doubtful and delimiter != ";":
        raise InputError(
            f"the comma of {doubtful[',']} in {path} may mark decimals or thousands; "
            "use decimal points, and no mark for thousands"
        )
    return next(iter(doubtful), ".")


def to_number(text: str, mark: str) -> float:
    """The finite number that ``text`` spells with the decimal ``mark``, or else NaN."""
    other = "," if mark == "." else "."
    if re.match(rf"[+-]?\d{{1,3}}(\{other}\d{{3}})+(\{mark}|$)", text):
        text = text.replace(other, "")
    try:
        value = float(text.replace(mark, ".")) if other not in text else math.nan
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan

"""Numbers that are measured on the files of a flow: values, tables, and claims with verdicts."""

import csv
import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from imagewave.core._errors import InputError
from imagewave.flow._code import called
from imagewave.flow._files import load
from imagewave.formats._text import decode

VERDICTS = {
    "reproduced": "reproduced",
    "extension": "reproduced only with our extension",
    "not reproduced": "not reproduced",
}
_DIGITS = 3


def written(value: Any, style: str = "", digits: int = _DIGITS) -> str:
    """A number in a ``style`` of `format`; by default in so many digits, but whole if large."""
    if isinstance(value, str):
        return value
    if style:
        try:
            return format(round(value) if style.endswith("d") else value, style)
        except (ValueError, OverflowError):
            raise InputError(f"{value:g} cannot be written as {style!r}; try .2f") from None
    rounded = float(f"{value:.{digits}g}")
    if 10 ** (digits - 1) <= abs(rounded) < 1e9:
        return f"{value:.0f}"
    # Zeros at the end tell 0.9996 from an exact 1.
    return format(rounded, f"{'' if math.isclose(value, rounded) else '#'}.{digits}g")


def with_unit(number: str, unit: str) -> str:
    """As a text sets it: a space that does not break, and none before a sign."""
    return f"{number}{'' if unit in ('', '%', '°') else chr(0xA0)}{unit}"


@dataclass(frozen=True, eq=False)
class Measure:
    """One number, which ``function`` finds in the ``sources``. A cell of a table may be a word."""

    folder: Path
    sources: list[str]
    function: Callable[..., Any]
    unit: str = ""

    @cached_property
    def _outcome(self) -> float | str | InputError:
        try:
            inputs = [load(self.folder / name) for name in self.sources]
            value = called(self.function, inputs, self.folder)
            return value if isinstance(value, str) else float(value)
        except Exception as error:  # The measure is the user's code; other checks must still run.
            return InputError(f"not measured ({type(error).__name__}: {error})")

    @property
    def value(self) -> Any:
        """NaN is no measurement, and is refused as any error of the function is."""
        if isinstance(outcome := self._outcome, InputError):
            raise outcome
        if not isinstance(outcome, str) and math.isnan(outcome):
            raise InputError("not measured (nan)")
        return outcome

    @property
    def number(self) -> float:
        try:
            return float(self.value)
        except InputError:
            raise
        except ValueError:
            raise InputError(f"not measured ({self.value!r} is no number)") from None

    def text(self, style: str = "") -> str:
        return with_unit(written(self.value, style), self.unit)


@dataclass(frozen=True, eq=False)
class Statement:
    """A Claim. With ``published`` it is a paper's, and ``reported`` is its verdict in print."""

    text: str
    measure: Measure
    low: float
    high: float
    published: str = ""
    extension: Measure | None = None
    reported: str = "reproduced"
    limit: float | None = None

    @property
    def measures(self) -> list[Measure]:
        return [self.measure, *filter(None, [self.extension])]

    @property
    def sources(self) -> list[str]:
        return [name for measure in self.measures for name in measure.sources]

    @property
    def verdict(self) -> str:
        """A key of `VERDICTS`. A claim that cannot be measured has none, and raises."""
        own, *extended = (self._holds(measure.number) for measure in self.measures)
        return "reproduced" if own else "extension" if any(extended) else "not reproduced"

    @property
    def fault(self) -> str:
        """Why the test fails, if the numbers alone do not tell; empty if it passes."""
        try:
            verdict, value = self.verdict, self.measure.number
        except InputError as error:
            return str(error)
        if verdict != self.reported:
            return f"but is declared {VERDICTS[self.reported]}" if self.published else "missed"
        if self.limit is not None and self._miss(value) > self._miss(self.limit):
            return f"and is now worse than {self._shown(self.limit)}"
        return ""

    @property
    def status(self) -> str:
        return "FAILED" if self.fault else "ok" if self.reported == "reproduced" else "missed"

    @property
    def account(self) -> str:
        """The claim, its numbers and its verdict, in a line."""
        try:
            numbers = ", and with our extension ".join(self._shown(m.number) for m in self.measures)
        except InputError as error:
            numbers = str(error)
        line = f"{self.text}: {numbers} (must be {self.bounds})"
        if not self.published or numbers.startswith("not measured"):
            return line
        return ", ".join(filter(None, [f"{line}: {VERDICTS[self.verdict]}", self.fault]))

    @property
    def bounds(self) -> str:
        if self.low == -math.inf:
            return f"at most {self._shown(self.high)}"
        if self.high == math.inf:
            return f"at least {self._shown(self.low)}"
        return f"{self.low:.5g} to {self._shown(self.high)}"

    def printed(self, measure: Measure) -> str:
        """A number in few digits, but in enough to show on which side of a bound it lies."""
        value = measure.number
        texts = (written(value, digits=digits) for digits in range(_DIGITS, 18))
        fair = (text for text in texts if self._holds(float(text)) == self._holds(value))
        return with_unit(next(fair), measure.unit)

    def _holds(self, value: float) -> bool:
        return math.isfinite(value) and self.low <= value <= self.high

    def _miss(self, value: float) -> float:
        return max(self.low - value, value - self.high, 0) if math.isfinite(value) else math.inf

    def _shown(self, value: float) -> str:
        return f"{value:.5g} {self.measure.unit}".strip()


def tally(claims: Iterable[Statement]) -> str:
    """The three counts of the papers' claims, by what was measured."""
    counts: Counter[str] = Counter()
    for claim in (claim for claim in claims if claim.published):
        try:
            counts[claim.verdict] += 1
        except InputError:
            counts["not reproduced"] += 1
    return ", ".join(f"{counts[key]} {words}" for key, words in VERDICTS.items())


@dataclass(frozen=True, eq=False)
class Sweep:
    """A Table: the ``cells`` of each labelled row with their styles, or the file ``stored``."""

    caption: str
    headings: list[str]
    cells: dict[str, list[tuple[Measure, str]]]
    folder: Path
    stored: str = ""

    @property
    def sources(self) -> list[str]:
        measures = (measure for row in self.cells.values() for measure, _ in row)
        return [self.stored] if self.stored else [name for m in measures for name in m.sources]

    def rows(self) -> list[list[str]]:
        """As text, with the headings first."""
        if not self.stored:
            body = self.cells.items()
            return [self.headings, *([key, *(m.text(s) for m, s in row)] for key, row in body)]
        lines = decode((self.folder / self.stored).read_bytes()).splitlines()
        rows = list(csv.reader(line for line in lines if line.strip()[:1] not in "#"))
        if len(rows) < 2 or len({len(row) for row in rows}) > 1:
            raise InputError(f"{self.stored} must have headings, and rows with a cell under each")
        return [rows[0], *([_shortened(cell) for cell in row] for row in rows[1:])]


def _shortened(cell: str) -> str:
    """A number with all the digits of a float is rounded; one that was written with care stays."""
    try:
        return written(float(cell)) if len(cell.partition(".")[2]) > 2 * _DIGITS - 1 else cell
    except ValueError:
        return cell

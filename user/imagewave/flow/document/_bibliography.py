"""Citations by author and year, from a BibTeX file."""

import codecs
import re
from pathlib import Path
from typing import Any, cast

from imagewave.core._errors import InputError
from imagewave.flow.document._tree import Node, text
from imagewave.formats._text import decode
from imagewave.programs._arguments import suggestion

_VENUES = "journal", "booktitle"
_FURTHER = "series", "school", "institution", "organization", "publisher", "howpublished", "note"


class Bibliography:
    """It lists the works that have been cited."""

    def __init__(self, path: Path) -> None:
        self._name, self._entries = path.name, _read(path) if path.is_file() else {}
        self._cited: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._entries)

    def cite(self, key: str) -> tuple[str, str, str]:
        """The authors, the year and the anchor of a work."""
        if (known := key.lower()) not in self._entries:
            hint = suggestion(key, self._entries) or "add it, or write \\@ for a plain @"
            raise InputError(f"@{key} is not in {self._name}; {hint}")
        self._cited.add(known)
        return self._authors(known), self._year(known), self._anchor(known)

    def listed(self) -> list[Node]:
        keys = sorted(self._cited, key=lambda key: (self._authors(key).casefold(), self._year(key)))
        return [Node("source", self._described(key), anchor=self._anchor(key)) for key in keys]

    def _anchor(self, key: str) -> str:
        return f"work-{list(self._entries).index(key) + 1}"

    def _people(self, key: str) -> list[Any]:
        persons = self._entries[key].persons
        return list(persons.get("author") or persons.get("editor") or [])

    def _authors(self, key: str) -> str:
        names = [_surname(person) for person in self._people(key)]
        if len(names) > 2 or "others" in names:
            return f"{names[0]} et al."
        return " and ".join(names) or self._field(key, "title") or key

    def _year(self, key: str) -> str:
        """With a letter, if the file has several works that would be cited alike."""

        def plain(one: str) -> tuple[str, str]:
            year = self._field(one, "year") or self._field(one, "date")[:4]
            return self._authors(one), year or "n.d."

        alike = [one for one in self._entries if plain(one) == plain(key)]
        return plain(key)[1] + chr(ord("a") + alike.index(key)) * (len(alike) > 1)

    def _field(self, key: str, name: str) -> str:
        value = self._entries[key].fields.get(name, "")
        return value.strip() if name in ("url", "doi") else _plain(value)

    def _described(self, key: str) -> list[Node]:
        """In the style of the journal Geophysics."""
        people = [(_initials(person), _surname(person)) for person in self._people(key)]
        names = [", ".join(filter(None, pair[::-1])) for pair in people[:1]]
        names += [" ".join(pair).strip() for pair in people[1:]]
        names[-1:] = [f"and {names[-1]}"] if len(names) > 1 else names
        if len(names) == 2 and "," not in names[0]:
            names = [" ".join(names)]
        field = {name: self._field(key, name) for name in self._entries[key].fields}
        field = {name.lower(): value for name, value in field.items()}
        rest = [Node("em", [text(field[name])]) for name in _VENUES if name in field]
        if "volume" in field:
            issue = f"({field['number']})" if "number" in field else ""
            rest.append(Node("span", [Node("strong", [text(field["volume"])]), text(issue)]))
        rest += [text(field[name]) for name in ("pages", *_FURTHER) if name in field]
        doi = field.get("doi", "").removeprefix("https://doi.org/")
        if (address := f"https://doi.org/{doi}" if doi else field.get("url", "")).startswith(
            "http"
        ):
            rest.append(Node("url", [text(address)], anchor=address))
        parts = [text(", ".join(filter(None, [*names, self._year(key), field.get("title")])))]
        for number, part in enumerate(rest):
            parts += [text(", " if number else ": "), part]
        return parts if parts[-1].text.endswith(".") else [*parts, text(".")]


def _read(path: Path) -> dict[str, Any]:
    from pybtex.database import parse_string
    from pybtex.exceptions import PybtexError

    try:
        entries = parse_string(decode(path.read_bytes()), "bibtex").entries
    except PybtexError as error:
        raise InputError(f"{path.name} is not valid BibTeX: {error}") from None
    return {key.lower(): entry for key, entry in entries.items()}


def _plain(latex: str) -> str:
    """With its accents and dashes, and without its braces."""
    import latexcodec  # noqa: F401 (it registers the codec)

    text = re.sub(r"\\(?:emph|text\w\w|url)\b", "", re.sub(r"(?<!\\)%", r"\\%", latex))
    return " ".join(re.sub("[{}]", "", codecs.getdecoder("ulatex")(cast(Any, text))[0]).split())


def _surname(person: Any) -> str:
    return _plain(" ".join([*person.prelast_names, *person.last_names]))


def _initials(person: Any) -> str:
    given = _plain(" ".join([*person.first_names, *person.middle_names])).replace(".", ". ")
    words = given.replace(". -", "-").split()
    return " ".join("-".join(f"{part[0]}." for part in word.split("-") if part) for word in words)

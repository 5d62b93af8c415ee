"""The lines of a SEG-Y text header in which we state our axes and labels exactly."""

import re
from urllib.parse import quote, unquote

from imagewave.core._errors import InputError
from imagewave.formats._segy_layout import cards

_MARK, _VERSION = "IMAGEWAVE", 2
# Version 2 escapes, as URLs do, all but what every EBCDIC table agrees on.
_PLAIN = " ,/()+:"
_WIDTH, _MOST_CARDS = 52, 6
# Version 1 had no escapes, and was written with another EBCDIC table than it is read with.
_FIRST_TABLE = str.maketrans("¢!¬|¦", "[]^!|")


def own_cards(keys: dict[str, str]) -> list[str]:
    """The lines for some keys. A long value goes on over several, up to 312 escaped characters."""
    lines = []
    for key, text in keys.items():
        parts = [""]
        for letter in text:
            escaped = "%7E" if letter == "~" else quote(letter, _PLAIN, errors="replace")
            if len(parts[-1] + escaped) > _WIDTH:
                parts.append("")
            parts[-1] += escaped
        lines += [f'{_MARK} {_VERSION} {key}="{part}"' for part in parts[:_MOST_CARDS]]
    return lines


def own_keys(page: str, name: str) -> dict[str, str]:
    """What `own_cards` wrote in this or an earlier release."""
    keys: dict[str, str] = {}
    lines = cards(page) if page.count("\n") < len(cards(page)) // 2 else page.split("\n")
    for line in lines:
        if not (found := re.search(_MARK + r" (\d+) (.*)", line, re.DOTALL)):
            continue
        if int(found[1]) > _VERSION:
            raise InputError(f"{name} was written by a later imagewave; upgrade this one")
        for key, quoted, bare in re.findall(r'(\w+)=(?:"([^"]*)"|(\S+))', found[2]):
            text = quoted or bare
            plain = text.translate(_FIRST_TABLE) if found[1] == "1" else unquote(text)
            keys[key] = keys.get(key, "") + plain
    return keys

"""Text files as people save them."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def wide_encoding(raw: bytes) -> str | None:
    """The name of the UTF-16 or UTF-32 encoding that ``raw`` is in, if it is."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:64:2], raw[1:64:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    return "utf-16-be" if odd and all(odd) and not any(even) else None


def decode(raw: bytes) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16 or UTF-32, or else from Windows-1252."""
    encoding = wide_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode(encoding or "cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def printable(text: str) -> str:
    """A file's text without the control characters that a terminal or a page would act on."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)


def is_text(head: bytes) -> bool:
    """Whether the first bytes of a file are text, in any of the encodings of `decode`."""
    return (bool(wide_encoding(head)) and b"\0\0\0\0" not in head) or b"\0" not in head

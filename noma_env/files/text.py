"""Decoding text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path
from typing import TextIO

LEGACY_ENCODING = "cp1252"
LEGACY_NOTE = (
    "The file is not Unicode, so its text was read as Windows-1252. If names look wrong, save it as UTF-8."
)
_BLOCK = 2**16

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def open_text(path: Path) -> TextIO:
    """Open a file in its own encoding, with every kind of line end read as a newline.

    Text that is not Unicode is read as Windows-1252. Under another code page that misspells labels but
    keeps them apart, and it changes no number, since digits and separators are ASCII in all of them.
    """
    with path.open("rb") as file:
        start = file.read(_BLOCK)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("This is a workbook or an archive, not text. From a spreadsheet, save as CSV.")
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if encoding is None and 0 in start:  # Unmarked UTF-16 has a zero byte beside each ASCII character.
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if _decodes(path, encoding or "utf-8"):
        return path.open(encoding=encoding or "utf-8")
    if encoding is not None:
        raise ValueError("The file is damaged, or is not text. Save it again as UTF-8.")
    return path.open(encoding=LEGACY_ENCODING, errors="backslashreplace")


def _decodes(path: Path, encoding: str) -> bool:
    with path.open(encoding=encoding, newline="") as file:
        try:
            while file.read(_BLOCK):
                pass
        except UnicodeError:
            return False
    return True

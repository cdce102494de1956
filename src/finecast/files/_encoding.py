"""From bytes to text."""

import codecs
import json
import re

from finecast.errors import FileSetting, warn
from finecast.files._sheet import ReadError

_WESTERN = ("cp1252", "latin-1")  # Windows leaves five bytes undefined.
_HEAD = 4000


def decode(source: str, data: bytes, encoding: str | None) -> str:
    """The text of a file: in `encoding`, or else in Unicode or Western European."""
    if data in (b"", codecs.BOM_UTF8, codecs.BOM_UTF16_LE):  # The library would log a failure.
        return ""
    if encoding:
        try:
            return _checked(source, data.decode(encoding))
        except UnicodeError:
            raise ReadError(f"{source} is not text in the encoding {encoding}.") from None
    if data.isascii() and b"\0" not in data:  # UTF-16 would have NUL bytes.
        return _checked(source, data.decode())
    from bs4 import UnicodeDammit  # It is slow to load.

    # The statistical detectors need prose: in tables of digits they mistake UTF-8 or miss UTF-16.
    found = UnicodeDammit(data, user_encodings=[json.detect_encoding(data), *_WESTERN])
    text = _checked(source, found.unicode_markup or "")
    if found.original_encoding in _WESTERN and re.search(rb"[\x80-\xff]{4}", data):
        warn(
            f"{source} is not UTF-8 and was read as Western European text. If names look wrong, "
            "it has another encoding; for Cyrillic, ",
            FileSetting("encoding", "cp1251"),
            ".",
        )
    return text


def _checked(source: str, text: str) -> str:
    head = text[:_HEAD]
    if re.search(r"(\d\x00){4}", head) and head.count("\0") > len(head) / 4:
        raise ReadError(
            f"{source} is cut short, and you should get it again; or it is UTF-16 without a "
            "byte-order mark.",
            [("encoding", "utf-16-le"), ("encoding", "utf-16-be")],
        )
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head)) > len(head) / 100 or head.startswith("%PDF"):
        raise ReadError(
            f"{source} is neither text nor an Excel workbook, nor a file of R, Stata or Parquet. "
            "Save it as CSV in UTF-8, or as .xlsx."
        )
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ReadError(
            f"{source}, line {line}: the file is damaged. It holds NUL bytes, as after a crash or "
            "an unfinished copy, so figures may be cut or lost. Get it again."
        )
    return text.removeprefix("\ufeff")

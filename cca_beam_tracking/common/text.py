"""Text and numbers as people save and type them."""

from __future__ import annotations

import codecs
import re
from datetime import datetime, timezone

from cca_beam_tracking.common.errors import InputError

LEGACY_BYTES = "cca_beam_tracking.cp1252"
"""A decoding error handler that reads what is not Unicode in Windows' western code page."""

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_ISO_TIME = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)[T ]+(\d\d?):(\d\d):(\d\d)(?:[.,](?P<fraction>\d+))?"
    r" ?(?:Z|UTC|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_LOCAL_DATE = re.compile(r"\d\d?([/.-])\d\d?\1\d{2,4}\b")


def detect_encoding(head: bytes) -> str:
    """Name the encoding of a text file from its first bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[1:64:2].count(0) > len(head[:64]) / 4:
        return "utf-16-le"
    if head[0:64:2].count(0) > len(head[:64]) / 4:
        return "utf-16-be"
    return "utf-8"


def _read_as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(LEGACY_BYTES, _read_as_windows)


def printable(text: str) -> str:
    """Return text from a file without the characters that would steer a terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def parse_number(text: str) -> float:
    """Read one typed number, with a decimal point or a decimal comma."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if _THOUSANDS_OR_DECIMAL.fullmatch(text):
        raise InputError(
            f"{text!r} is ambiguous: write {text.replace(',', '')} or {text.replace(',', '.')}"
        )
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{text!r} is not a number") from None


def parse_time(text: str) -> float:
    """Read an ISO 8601 date and time as Unix seconds. Without a zone it is UTC."""
    match = _ISO_TIME.fullmatch(text.strip())
    if not match:
        if _LOCAL_DATE.match(text.strip()):
            raise InputError(
                f"{text!r} is ambiguous in day and month: write it as 2026-03-25T14:30:00.25Z"
            )
        raise InputError(f"{text!r} is neither seconds nor a time like 2026-03-25T14:30:00.25Z")
    year, month, day, hour, minute, second = (int(part) for part in match.groups()[:6])
    try:
        seconds = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp()
    except ValueError as error:
        raise InputError(f"{text!r} is not a time: {error}") from None
    if match["sign"]:
        ahead = 3600 * int(match["hours"]) + 60 * int(match["minutes"] or 0)
        seconds -= ahead if match["sign"] == "+" else -ahead
    return seconds + float(f"0.{match['fraction'] or 0}")

"""Tables of numbers as people, loggers and spreadsheets save them, read a row at a time."""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.text import LEGACY_BYTES, detect_encoding, parse_number, parse_time

HEAD_BYTES = 1 << 16
"""The header must lie this near the start."""
MAX_LINE = 1 << 16

_SEPARATORS = ("\t", ";", ",", "|", " ")
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_COMMENT = re.compile(r"\s*[#%]+\s*(\w+:\s)?")
# A spreadsheet's #DIV/0! or #N/A is a value, and a Markdown fence is none.
_REMARK = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|```)")
_HEADING = re.compile(r"([^(\[]*)(?:[(\[](.*)[)\]])?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
_FRACTION = re.compile(r"[+-]?(?:\d[\d.,]*)?([.,])\d+(?:[eE][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Layout:
    """How a table is written."""

    encoding: str
    separator: str
    """A space stands for any run of blanks."""
    decimal_marks: frozenset[str]
    """Those that the first rows show beyond doubt."""
    names: tuple[str, ...]
    """In lower case, without units, and with underscores for spaces. Empty without a header."""
    units: tuple[str, ...]
    """What stood in brackets after each name."""
    skipped_lines: int
    first_row: tuple[str, ...]


def find_layout(head: bytes, is_header: Callable[[Sequence[str]], bool]) -> Layout | None:
    """Find the first line whose names satisfy ``is_header``, whatever separates them."""
    encoding, lines = _decode(head)
    for number, line in enumerate(lines):
        comment = _COMMENT.match(line)
        header = line[comment.end() :] if comment else line
        for separator in _SEPARATORS:
            headings = [_heading(cell) for cell in _split(header, separator)]
            if len(headings) > 1 and is_header([name for name, _ in headings]):
                # A header in a comment is often spaced otherwise than its rows.
                if comment:
                    row = next((text for text in lines[number:] if _starts_numeric(text)), "")
                    if separator not in row:
                        separator = " " if len(row.split()) >= len(headings) else ","
                return _layout(encoding, separator, headings, lines, number + 1)
    return None


def find_bare_layout(head: bytes, columns: int) -> Layout | None:
    """Find a table without a header: the first line to begin with ``columns`` numbers."""
    encoding, lines = _decode(head)
    for number, line in enumerate(lines):
        for separator in (" ", ";", ","):
            cells = _split(line, separator)[:columns]
            if len(cells) == columns and all(_looks_numeric(cell) for cell in cells):
                return _layout(encoding, separator, [], lines, number)
    return None


def open_table(path: Path, required: Collection[str]) -> Table:
    """Open the table whose header has the ``required`` names. Errors leave the path unsaid."""
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError as error:
        raise InputError(error.strerror) from None
    layout = find_layout(head, lambda names: set(required) <= set(names))
    if layout is None:
        raise InputError(f"no line names the columns {', '.join(required)}")
    return Table(path, layout)


class Table:
    """The rows under a header. Blank lines, comments and repeats of the header are passed over."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path = path
        self.layout = layout
        self.line = 0
        """The line last read, from 1."""
        self.unterminated = False
        """That line ends the file without a line break, so it may have been cut off."""
        self.fraction_read = 0.0

    def column(self, *names: str) -> int | None:
        """Return the index of the column with the first of ``names`` that the header has."""
        for name in names:
            if self.layout.names.count(name) > 1:
                raise InputError(f"two columns are named {name}")
            if name in self.layout.names:
                return self.layout.names.index(name)
        return None

    def rows(self) -> Iterator[list[str]]:
        """Yield each row's cells. A row may be shorter than the header."""
        separator, names = self.layout.separator, self.layout.names
        lines = self._lines()
        rows = (
            (_split(line, " ") for line in lines)
            if separator == " "
            else csv.reader(lines, delimiter=separator, skipinitialspace=True)
        )
        try:
            for cells in rows:
                if not "".join(cells).strip() or self._repeats_header(cells):
                    continue
                if names and separator == "," and "".join(cells[len(names) :]).strip():
                    raise InputError(
                        f"line {self.line} has {len(cells)} values under {len(names)} names; "
                        "decimal commas need quotes, or semicolons between the values"
                    )
                yield cells
        except csv.Error as error:
            raise InputError(f"line {self.line}: {error}") from None

    def row_near(self, fraction: float) -> list[str]:
        """Return a row about that far through a UTF-8 file, without reading up to it."""
        with self.path.open("rb") as file:
            file.seek(int(fraction * self.path.stat().st_size))
            _, _, rest = file.read(MAX_LINE).decode(errors="replace").partition("\n")
        return _split("".join(_plain(rest).splitlines()[:1]), self.layout.separator)

    def number(self, cells: Sequence[str], column: int) -> float:
        """Read one cell of the current row. An empty one is NaN."""
        text = cells[column] if column < len(cells) else ""
        if not text:
            return math.nan
        if "," not in self.layout.decimal_marks:
            try:
                return float(text)
            except ValueError:
                pass
        try:
            return self._written_number(text.strip())
        except InputError as error:
            raise self._error(column, error) from None

    def time(self, cells: Sequence[str], column: int) -> float:
        """Read a cell that holds a number, or a date and time as Unix seconds."""
        if column >= len(cells) or not (":" in cells[column] or cells[column].count("/") == 2):
            return self.number(cells, column)
        try:
            return parse_time(cells[column])
        except InputError as error:
            raise self._error(column, error) from None

    def _written_number(self, text: str) -> float:
        if text.lower() in _MISSING:
            return math.nan
        if _SPACED.fullmatch(text):
            return float(re.sub(r"[\s'’]", "", text).replace(",", "."))
        marks = self.layout.decimal_marks
        for mark, grouped in _GROUPED.items():
            if grouped.fullmatch(text) and (marks == {mark} or not _EITHER.fullmatch(text)):
                return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        if marks == {","} and _EITHER.fullmatch(text):
            return float(text.replace(",", "."))
        return parse_number(text)

    def _error(self, column: int, error: InputError) -> InputError:
        names = self.layout.names
        name = names[column] if column < len(names) else column + 1
        return InputError(f"line {self.line}, column {name}: {error}")

    def _repeats_header(self, cells: Sequence[str]) -> bool:
        names = self.layout.names
        if not names or cells[0][:1].isdigit():
            return False
        return all(_heading(cell)[0] == name for cell, name in zip(cells, names, strict=False))

    def _lines(self) -> Iterator[str]:
        size = max(self.path.stat().st_size, 1)
        self.line = 0
        with (
            self.path.open("rb") as raw,
            io.TextIOWrapper(raw, self.layout.encoding, LEGACY_BYTES) as file,
        ):
            while line := file.readline(MAX_LINE):
                self.line += 1
                self.unterminated = not line.endswith("\n")
                if self.line % 1024 == 0:
                    self.fraction_read = raw.tell() / size
                line = _plain(line)
                if self.unterminated and len(line) >= MAX_LINE:
                    raise InputError(f"line {self.line} is longer than {MAX_LINE} characters")
                if self.line > self.layout.skipped_lines and not _REMARK.match(line):
                    yield line


def _plain(text: str) -> str:
    # A power cut leaves zeros where the last blocks were to go.
    text = text.replace("\0", "").replace("\x1a", "")
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", text).replace("\N{ZERO WIDTH NO-BREAK SPACE}", "")
    return text.replace("\N{MINUS SIGN}", "-")


def _decode(head: bytes) -> tuple[str, list[str]]:
    encoding = detect_encoding(head)
    text = _plain(head.decode(encoding, LEGACY_BYTES))
    return encoding, io.StringIO(text, newline=None).read().split("\n")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        # A unit in brackets belongs to the name before it.
        return re.sub(r"\s(?=[(\[])", "", line.replace('"', "")).split()
    return next(csv.reader([line[:MAX_LINE]], delimiter=separator, skipinitialspace=True))


def _heading(cell: str) -> tuple[str, str]:
    text = cell.strip().lower()
    match = _HEADING.fullmatch(text)
    name, unit = (match[1], match[2] or "") if match else (text, "")
    return "_".join(name.lstrip("#").split()), unit.strip()


def _starts_numeric(line: str) -> bool:
    return line.lstrip(' \t"+-.')[:1].isdigit()


def _looks_numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?\.?\d[\d.,]*([eE][+-]?\d+)?|nan", cell.strip(), re.I))


def _layout(
    encoding: str, separator: str, headings: list[tuple[str, str]], lines: list[str], skipped: int
) -> Layout:
    below = [
        cell.strip(" ()[]-").lower() for cell in _split("".join(lines[skipped:][:1]), separator)
    ]
    is_units = len(below) == len(headings) and not any(map(_starts_numeric, below))
    if is_units and below != [name for name, _ in headings] and not _REMARK.match(lines[skipped]):
        headings = [(name, unit or new) for (name, unit), new in zip(headings, below, strict=True)]
        skipped += 1
    rows = [_split(line, separator) for line in lines[skipped:] if not _REMARK.match(line)]
    rows = [[cell.strip() for cell in row] for row in rows if "".join(row).strip()]
    fractions = (_FRACTION.fullmatch(cell) for row in rows for cell in row)
    marks = frozenset(
        found[1]
        for found in fractions
        if found and not _EITHER.fullmatch(found[0]) and found[0].count(found[1]) == 1
    )
    names, units = (tuple(heading[part] for heading in headings) for part in (0, 1))
    return Layout(encoding, separator, marks, names, units, skipped, tuple(rows[0] if rows else ()))

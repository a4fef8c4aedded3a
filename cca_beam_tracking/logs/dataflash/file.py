"""The records of an ArduPilot DataFlash log, binary or text, with ``pymavlink``'s field types.

``pymavlink``'s own reader indexes the whole file in memory, prints as it goes, and stops without
a word at the first damaged record.
"""

from __future__ import annotations

import mmap
import struct
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

_SYNC = b"\xa3\x95"
_FORMAT_KIND = 0x80
FORMAT_HEADER = _SYNC + bytes([_FORMAT_KIND])
_FORMAT = struct.Struct("<BB4s16s64s")
_PROGRESS_STEP = 1 << 20


class DataFlashFile:
    """Streams records. After a whole pass, the attributes describe the file."""

    def __init__(self, path: Path, *, binary: bool) -> None:
        self._path, self._binary = path, binary
        self.columns: dict[str, list[str]] = {}
        self.counts: Counter[str] = Counter()
        self.damaged_bytes = 0
        self.cut_off = False

    def records(self, names: Collection[str], progress: Callable[[float], None]) -> Iterator[Any]:
        """Yield the records with the given names, in SI units and degrees. ``kind`` is the name."""
        counts: Counter[str] = Counter()
        self.damaged_bytes = 0
        with self._path.open("rb") as file:  # noqa: SIM117
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
                reported = 0
                walk = self._binary_records if self._binary else self._text_records
                for name, offset, record in walk(data, names):
                    counts[name] += 1
                    if record is not None:
                        yield record
                    if offset > reported + _PROGRESS_STEP:
                        progress((reported := offset) / len(data))
        self.counts = counts

    def _binary_records(
        self, data: mmap.mmap, names: Collection[str]
    ) -> Iterator[tuple[str, int, Any]]:
        columns = "Type,Length,Name,Format,Columns"
        formats = {_FORMAT_KIND: self._format(_FORMAT_KIND, 89, "FMT", "BBnNZ", columns)}
        offset = 0
        while offset + 3 <= len(data):
            kind = data[offset + 2]
            layout = formats.get(kind) if data[offset : offset + 2] == _SYNC else None
            end = offset + layout.len if layout else offset
            if end > len(data):
                self.cut_off = True
                return
            # Records have no checksum. One is believed if another, or padding, follows it.
            after = data[end : end + 2]
            if not layout or not (_SYNC.startswith(after) or after in (b"\0\0", b"\xff\xff")):
                if (resume := data.find(_SYNC, offset + 1)) < 0:
                    return
                self.damaged_bytes += len(data[offset:resume].strip(b"\0\xff"))
                offset = resume
                continue
            record = None
            if kind == _FORMAT_KIND:
                new_kind, length, *texts = _FORMAT.unpack_from(data, offset + 3)
                words = (text.partition(b"\0")[0].decode(errors="replace") for text in texts)
                if new_kind != _FORMAT_KIND and (found := self._format(new_kind, length, *words)):
                    formats[new_kind] = found
            elif layout.name in names:
                stored = struct.unpack_from(layout.msg_struct, data, offset + 3)
                values = map(_scaled, stored, layout.msg_mults)
                record = _record(layout.name, zip(layout.columns, values, strict=False))
            yield layout.name, offset, record
            offset = end

    def _text_records(
        self, data: mmap.mmap, names: Collection[str]
    ) -> Iterator[tuple[str, int, Any]]:
        known = {"FMT"}
        for line in iter(data.readline, b""):
            name, *cells = (cell.strip() for cell in line.decode("utf-8-sig", "replace").split(","))
            if not line.endswith(b"\n"):
                self.cut_off = bool(name)
            elif name == "FMT" and len(cells) > 4:
                self.columns[cells[2]] = cells[4:]
                known.add(cells[2])
            if name in known and line.endswith(b"\n"):
                wanted = name in names
                values = (
                    zip(self.columns[name], map(_number, cells), strict=False) if wanted else ()
                )
                yield name, data.tell(), _record(name, values) if wanted else None

    def _format(self, kind: int, length: int, *texts: str) -> Any:
        """Return a record's layout, or None if its description is damaged."""
        from pymavlink.DFReader import FORMAT_TO_STRUCT, DFFormat

        name, codes, columns = texts
        if not set(codes) <= set(FORMAT_TO_STRUCT):
            # A newer firmware's field type: such records can still be stepped over.
            codes = columns = ""
        layout = DFFormat(kind, name, length, codes, columns)
        if length < 3 + struct.calcsize(layout.msg_struct):
            return None
        self.columns[name] = layout.columns[: len(codes)]
        return layout


def _record(name: str, fields: Iterable[tuple[str, Any]]) -> SimpleNamespace:
    return SimpleNamespace(**dict(fields) | {"kind": name})


def _scaled(value: Any, scale: float | None) -> Any:
    if isinstance(value, bytes):
        return value.partition(b"\0")[0].decode(errors="replace")
    return value * scale if scale else value


def _number(cell: str) -> float | str:
    try:
        return float(cell)
    except ValueError:
        return cell

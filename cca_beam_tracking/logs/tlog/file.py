"""The packets of a MAVLink telemetry log, decoded by ``pymavlink``.

Each packet follows its time of arrival. ``pymavlink``'s own reader takes the wrong bytes for
times after a damaged packet, and changes the dialect for the whole process.
"""

from __future__ import annotations

import mmap
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

# Big-endian microseconds before the year 2112, then the first byte of MAVLink 1 or 2.
_START = re.compile(rb"\0[\0-\x0f].{6}[\xfd\xfe]", re.DOTALL)
_TIME_BYTES = 8
_VERSION_1 = 0xFE
_PROGRESS_STEP = 1 << 20


def _frame(data: bytes | mmap.mmap, offset: int) -> tuple[int, int]:
    """Return the message id and the end of the record at ``offset``; -1 if there is none."""
    head = data[offset + _TIME_BYTES : offset + _TIME_BYTES + 10].ljust(10, b"\0")
    if not _START.match(data, offset):
        return -1, offset
    if head[0] == _VERSION_1:
        return head[5], offset + _TIME_BYTES + head[1] + 8
    signature = 13 * (head[2] & 1)
    return int.from_bytes(head[7:], "little"), offset + _TIME_BYTES + head[1] + 12 + signature


def looks_like_tlog(head: bytes) -> bool:
    """Return whether several records follow one another near a file's start."""
    for start in _START.finditer(head[:4096]):
        offset, count = start.start(), 0
        while count < 5 and (frame := _frame(head, offset))[0] >= 0:
            offset, count = frame[1], count + 1
        if count == 5 or (count and offset >= len(head) and start.start() == 0):
            return True
    return False


class TlogFile:
    """Streams packets. After a whole pass, the attributes describe the file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.counts: Counter[str] = Counter()
        self.damaged_bytes = 0
        self.cut_off = False

    def packets(
        self, names: Collection[str], progress: Callable[[float], None]
    ) -> Iterator[tuple[float, Any]]:
        """Yield the named messages whose checksums hold, each with its time of arrival [s]."""
        from pymavlink.dialects.v20 import ardupilotmega as dialect

        decoder = dialect.MAVLink(None)
        known = {key: kind.msgname for key, kind in dialect.mavlink_map.items()}
        counts: Counter[str] = Counter()
        offset = reported = damaged = 0
        with self._path.open("rb") as file:  # noqa: SIM117
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
                while offset < len(data):
                    key, end = _frame(data, offset)
                    name, message = known.get(key, f"message {key}"), None
                    whole = key >= 0 and end <= len(data)
                    # A packet that no other follows may be noise that looks like a start.
                    if whole and (name in names or not _START.match(data, end)):
                        try:
                            message = decoder.decode(bytearray(data[offset + _TIME_BYTES : end]))
                            whole = key in known
                        except dialect.MAVError:
                            whole = False
                    if not whole:
                        if not (resume := _START.search(data, offset + 1)):
                            self.cut_off = True
                            break
                        damaged, offset = damaged + resume.start() - offset, resume.start()
                        continue
                    counts[name] += 1
                    if name in names:
                        arrival = int.from_bytes(data[offset : offset + _TIME_BYTES], "big")
                        yield 1e-6 * arrival, message
                    if (offset := end) > reported + _PROGRESS_STEP:
                        progress((reported := offset) / len(data))
        self.counts, self.damaged_bytes = counts, damaged

"""One file of a bag: its topics, and its messages still serialised."""

from __future__ import annotations

import abc
import contextlib
import dataclasses
import io
import sqlite3
import weakref
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

from cca_beam_tracking.common.errors import InputError

MCAP_MAGIC = b"\x89MCAP0\r\n"
SQLITE_MAGIC = b"SQLite format 3\0"
ROS1_MAGIC = b"#ROSBAG V2.0\n"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


@dataclasses.dataclass(frozen=True)
class Channel:
    """A topic with its type."""

    topic: str
    type: str
    definition: str = dataclasses.field(default="", compare=False)
    """The type's ``.msg`` or IDL text, if the file embeds it."""
    ros1: bool = False
    """Serialised as in ROS 1, not as CDR."""


Record = tuple[Channel, int, bytes]
"""A message with its receive time [ns]."""


class Storage(abc.ABC):
    """An open file."""

    def __init__(self) -> None:
        self.counts: Counter[Channel] = Counter()
        """As the file's index declares, or as found if it has none."""
        self.damage = ""
        """Why part of the file is lost, if it is."""

    @abc.abstractmethod
    def records(self, channels: Collection[Channel]) -> Iterator[Record]:
        """Stream the messages of some channels in the order received."""


class Scanned(Storage):
    """A file whose index is missing or useless, read from its first byte on."""

    def __init__(self, path: Path, scan: Callable[[io.BufferedReader], Iterator[Record]]) -> None:
        super().__init__()
        self._path, self._scan = path, scan
        self.counts.update(channel for channel, _, _ in self._all())

    def records(self, channels: Collection[Channel]) -> Iterator[Record]:
        """Stream the messages of some channels in the file's order."""
        return (record for record in self._all() if record[0] in channels)

    def _all(self) -> Iterator[Record]:
        with self._path.open("rb") as file:
            try:
                yield from self._scan(file)
            except InputError as error:
                self.damage = str(error)


class Indexed(Storage):
    """An intact MCAP file or ROS 1 bag, read by ``rosbags``, whose errors are of any type."""

    def __init__(self, reader: Any, *, ros1: bool) -> None:
        super().__init__()
        reader.open()
        weakref.finalize(self, reader.close)
        self._reader = reader
        self._channels = {
            c.id: Channel(c.topic, c.msgtype, c.msgdef.data, ros1) for c in reader.connections
        }
        for connection in reader.connections:
            self.counts[self._channels[connection.id]] += connection.msgcount

    def records(self, channels: Collection[Channel]) -> Iterator[Record]:
        """Stream the messages of some channels in the order received."""
        wanted = [c for c in self._reader.connections if self._channels[c.id] in channels]
        try:
            for connection, time, data in self._reader.messages(wanted) if wanted else ():
                yield self._channels[connection.id], time, data
        except Exception as error:
            self.damage = f"is damaged ({str(error).rstrip('.')})"


class Sqlite(Storage):
    """A ``.db3`` file. ``rosbags`` reads neither a cut-off one nor a write-ahead log."""

    def __init__(self, path: Path, *, immutable: bool) -> None:
        super().__init__()
        self._address = path.resolve().as_uri() + "?immutable=1" * immutable
        self._order = "timestamp, id"
        try:
            tables = {row[0] for row in self._query("SELECT name FROM sqlite_master")}
            definitions = {}
            if "message_definitions" in tables:
                columns = "topic_type, encoded_message_definition"
                definitions = dict(self._query(f"SELECT {columns} FROM message_definitions"))
            self._channels = {
                key: Channel(str(name), str(kind), str(definitions.get(kind, "")))
                for key, name, kind in self._query("SELECT id, name, type FROM topics")
            }
        except sqlite3.Error as error:
            raise InputError(f"the database is damaged, or is not a ROS 2 bag ({error})") from None
        self.counts.update(dict.fromkeys(self._channels.values(), 0))
        try:
            counts = list(self._query("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
            list(self._query("SELECT count(*) FROM messages WHERE timestamp >= 0"))
        except sqlite3.Error:
            self._order = "id"  # The index of times is the first thing to be lost.
            self.counts.update(channel for channel, _, _ in self.records(set(self.counts)))
            self.damage = "is cut off or damaged"
        else:
            for key, count in counts:
                if key in self._channels:
                    self.counts[self._channels[key]] += count

    def records(self, channels: Collection[Channel]) -> Iterator[Record]:
        """Stream the messages of some channels in the order received."""
        keys = ",".join(str(key) for key, known in self._channels.items() if known in channels)
        try:
            for key, time, data in self._query(
                f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({keys}) "
                f"AND typeof(data) = 'blob' AND typeof(timestamp) = 'integer' "
                f"ORDER BY {self._order}"
            ):
                yield self._channels[key], time, data
        except sqlite3.Error:
            self.damage = "is cut off or damaged"

    def _query(self, query: str) -> Iterator[Any]:
        with contextlib.closing(sqlite3.connect(self._address, uri=True)) as database:
            # Without this, SQLite refuses a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            yield from database.execute(query)

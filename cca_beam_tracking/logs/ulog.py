"""PX4's ULog, read by ``pyulog`` and by the adapter that serves ``px4_msgs``."""

from __future__ import annotations

import contextlib
import functools
import heapq
import io
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.adapted import Message, logged_samples
from cca_beam_tracking.logs.log import Event, Log, Topic, UtcOffset, Vehicle
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.sources import Input, px4

_MAGIC = b"ULog\x01\x12\x35"
_GPS_TOPICS = ("vehicle_gps_position", "sensor_gps")
_BLOCK = 4096
_WILD_STAMP = 60e6
"""A stamp this far from its neighbours' is stale or corrupt [µs]."""


class ULog(Log):
    """The ``vehicle_*`` topics hold whichever estimator instance was in control."""

    format = "PX4 ULog"

    def __init__(self, path: Path, settings: Settings) -> None:
        super().__init__(path, settings)
        self._topics = [entry.topic for entry in (*px4.inputs(""), *px4.truth_inputs())]
        self._topics += _GPS_TOPICS

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell ULog by its magic bytes."""
        return head.startswith(_MAGIC)

    def topics(self) -> Sequence[Topic]:
        """List every topic and instance."""
        return [
            Topic(data.name + f"[{data.multi_id}]" * (data.multi_id > 0), "uORB", _length(data))
            for data in self._load(None).data_list
        ]

    def vehicles(self) -> Sequence[Vehicle]:
        """Name the one vehicle after the file."""
        inputs, truth = self._estimates, self._logged(px4.truth_inputs())
        own_origin = not self.settings.source.shared_frame
        if {name for entry in truth for name in entry.gives} == {"position", "attitude"}:
            self.truth = Vehicle("truth", ", ".join(entry.topic for entry in truth), own_origin)
        elif truth:
            self.warn(f"its simulator's truth cannot be used: {truth[0].topic} is half a pose")
        for needed in ("position", "attitude"):
            if not any(needed in entry.gives for entry in inputs):
                self.why_no_vehicle = f"it holds no {needed}"
                if self.warnings:
                    self.why_no_vehicle += f": {self.warnings[0]}"
                return []
        source = ", ".join(entry.topic for entry in inputs)
        return [Vehicle(self.path.stem, source, own_origin)]

    def read(self, vehicle: Vehicle) -> Iterator[Event]:
        """Stream the samples in time since boot."""
        if (offset := self._utc_offset()) is not None:
            yield UtcOffset(offset)
        inputs = self._logged(px4.truth_inputs() if vehicle == self.truth else self._estimates)
        yield from logged_samples(inputs, self._messages, self.settings.source, "px4", self.warn)

    @property
    def _estimates(self) -> list[Input]:
        """Odometry repeats the other topics more slowly, and so only stands in for them."""
        inputs = self._logged(px4.inputs(""))
        others = [entry for entry in inputs if entry.topic != "vehicle_odometry"]
        return (
            others if {"position", "attitude"} <= {n for e in others for n in e.gives} else inputs
        )

    def _logged(self, inputs: Sequence[Input]) -> list[Input]:
        return [entry for entry in inputs if entry.topic in self._tables]

    @functools.cached_property
    def _log(self) -> Any:
        return self._load(self._topics)

    @functools.cached_property
    def _tables(self) -> dict[str, Any]:
        """The first instance of each topic."""
        by_instance = sorted(self._log.data_list, key=lambda data: -data.multi_id)
        return {data.name: data for data in by_instance if _length(data)}

    def _load(self, topics: list[str] | None) -> Any:
        import pyulog

        with _WatchedFile(self.path, self.progress) as file:
            try:
                with contextlib.redirect_stdout(io.StringIO()):
                    log = pyulog.ULog(file, topics)
            except Exception as error:  # pyulog's errors are of any type.
                raise InputError(f"the ULog file is damaged or cut off ({error})") from None
        if log.file_corruption:
            self.warn("parts of the file are damaged, and are left out")
        elif file.ended_in_a_message:
            self.warn("the file is cut off, as by a power loss")
        return log

    def _utc_offset(self) -> float | None:
        for topic in _GPS_TOPICS:
            columns = self._tables[topic].data if topic in self._tables else {}
            if {"time_utc_usec", "fix_type"} <= columns.keys():
                utc = columns["time_utc_usec"].astype(float)
                boot = columns["timestamp"] + 1.0 * columns.get("timestamp_time_relative", 0)
                if (known := (utc > 1e15) & (columns["fix_type"] >= 2)).any():
                    return 1e-6 * float(np.median((utc - boot)[known]))
        boot_time = self._log.msg_info_dict.get("boot_time_utc_us", 0)
        return 1e-6 * boot_time if boot_time > 1e15 else None

    def _messages(self, topics: Collection[str]) -> Iterator[Message]:
        total = sum(_length(self._tables[topic]) for topic in topics)
        streams = [_rows(self._tables[topic]) for topic in topics]
        for count, message in enumerate(heapq.merge(*streams, key=lambda m: m[1].timestamp)):
            if count % _BLOCK == 0:
                self.progress(count / total)
            yield message


def _length(data: Any) -> int:
    return len(data.data.get("timestamp", ()))


def _rows(data: Any) -> Iterator[Message]:
    """Yield a topic's rows as messages, with ``q[0]`` to ``q[3]`` as one field ``q``."""
    stamps = data.data["timestamp"].astype(float)
    sane = np.abs(stamps - median_filter(stamps, 5, mode="mirror")) < _WILD_STAMP
    (rows,) = np.nonzero(sane & (stamps > 0))
    fields: dict[str, list[str]] = {}
    for column in data.data:
        fields.setdefault(column.partition("[")[0], []).append(column)
    for start in range(0, len(rows), _BLOCK):
        block, values = rows[start : start + _BLOCK], []
        for name, columns in fields.items():
            parts = [data.data[column][block].tolist() for column in columns]
            values.append(parts[0] if columns == [name] else list(zip(*parts, strict=True)))
        for row in zip(*values, strict=True):
            yield data.name, SimpleNamespace(**dict(zip(fields, row, strict=True))), None


class _WatchedFile(io.BufferedReader):
    """Reports how far ``pyulog`` has read, and whether the file ended too soon for it."""

    def __init__(self, path: Path, progress: Callable[[float], None]) -> None:
        super().__init__(io.FileIO(path))
        self._size, self._progress, self._reads = path.stat().st_size, progress, 0
        self.ended_in_a_message = False

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        if len(data) != size and (data or size != 3):  # A message's header is three bytes.
            self.ended_in_a_message = True
        self._reads += 1
        if self._reads % 65536 == 0:
            self._progress(self.tell() / self._size)
        return data

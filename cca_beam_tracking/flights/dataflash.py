"""ArduPilot's DataFlash logs, from 3.2 on."""

from __future__ import annotations

import dataclasses
import functools
import math
import re
import statistics
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from cca_beam_tracking.errors import InputError
from cca_beam_tracking.flights.adapters import Input
from cca_beam_tracking.flights.adapters.logged import Message, logged_samples
from cca_beam_tracking.flights.adapters.reading import (
    NO_FIX,
    Reading,
    attitude_from_ned,
    from_frd,
    from_ned,
    geodetic_reading,
)
from cca_beam_tracking.flights.dataflash_file import FORMAT_HEADER, DataFlashFile
from cca_beam_tracking.flights.log import Event, Log, Topic, UtcOffset, Vehicle
from cca_beam_tracking.motion import frames
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings

_ESTIMATORS = ("XKF", "NKF", "EKF")
"""EKF3, EKF2 and the first EKF. Record 1 of each is its state, and record 4 its status."""
_ALTITUDE_RESET, _YAW_RESET = 60, 62
_GYRO_PERIOD = 0.018
"""Faster gyro records are thinned [s]."""
_GPS_EPOCH, _WEEK = 315_964_800, 604_800
_LEAP_SECONDS = ((1_483_228_800, 18), (1_435_708_800, 17), (1_341_100_800, 16), (0, 15))
"""From each Unix time on, GPS time is this far ahead of UTC [s]."""


class DataFlash(Log):
    """Attitude and position are the ones that flew the vehicle, whichever core gave them."""

    format = "ArduPilot DataFlash"

    def __init__(self, path: Path, settings: Settings) -> None:
        super().__init__(path, settings)
        with path.open("rb") as file:
            self._file = DataFlashFile(path, binary=FORMAT_HEADER in file.read(4096))

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell a log by the record that describes the format of formats."""
        text = re.search(rb"^(\xef\xbb\xbf)?FMT, ?128, ?89, ?FMT,", head, re.MULTILINE)
        return bool(text) or FORMAT_HEADER + b"\x80\x59FMT" in head[:4096]

    def topics(self) -> Sequence[Topic]:
        """List every kind of record."""
        return [Topic(name, "DataFlash", count) for name, count in sorted(self._counts.items())]

    def vehicles(self) -> Sequence[Vehicle]:
        """Name the one vehicle after the file."""
        inputs = self._inputs(_Records(""))
        for needed in ("position", "attitude"):
            if not any(needed in entry.gives for entry in inputs):
                self.why_no_vehicle = f"it holds no {needed} with a time since boot"
                return []
        source = ", ".join(entry.topic for entry in inputs)
        return [Vehicle(self.path.stem, source, not self.settings.source.shared_frame)]

    def read(self, vehicle: Vehicle) -> Iterator[Event]:
        """Stream the samples in time since boot."""
        records = _Records(self._estimator)

        def messages(topics: Collection[str]) -> Iterator[Message]:
            records.restart()
            names = {*topics, "GPS", "EV", f"{self._estimator}4"}
            for record in self._file.records(names, self.progress):
                if records.note(record) and record.get_type() in topics:
                    yield record.get_type(), record, None

        samples = logged_samples(self._inputs(records), messages, self.settings.source, self.warn)
        try:
            yield from records.with_utc(samples)
        except (AttributeError, TypeError) as error:
            raise InputError(f"its records are not laid out as ArduPilot's ({error})") from None

    @functools.cached_property
    def _counts(self) -> dict[str, int]:
        deque(self._file.records((), self.progress), maxlen=0)
        if self._file.damaged_bytes:
            self.warn(f"{self._file.damaged_bytes:,} damaged bytes are left out")
        if self._file.cut_off:
            self.warn("the file ends in the middle of a record, as after a power loss")
        return dict(self._file.counts)

    @functools.cached_property
    def _estimator(self) -> str:
        return next((name for name in _ESTIMATORS if f"{name}1" in self._counts), "")

    def _inputs(self, records: _Records) -> list[Input]:
        table = (
            ("POS", records.fused_position, ("position",)),
            ("ATT", records.attitude, ("attitude",)),
            ("ANG", records.attitude, ("attitude",)),
            (f"{self._estimator}1", records.estimate, ("position", "velocity", "attitude")),
            ("IMU", records.gyro, ("angular_velocity",)),
            ("GPS", records.fix, ("position", "velocity")),
        )
        return [
            Input(name, "DataFlash", read, gives)
            for name, read, gives in table
            if name in self._counts and {"TimeUS", "TimeMS"} & set(self._file.columns[name])
        ]


def _boot_time(record: Any) -> float:
    if hasattr(record, "TimeUS"):
        return float(1e-6 * record.TimeUS)
    # In old GPS records TimeMS is the time of the week.
    return float(1e-3 * (record.T if record.get_type() == "GPS" else record.TimeMS))


class _Records:
    """Reads records, and follows the status that some of them need."""

    def __init__(self, estimator: str) -> None:
        self._estimator = estimator
        self.restart()

    def restart(self) -> None:
        self._core = self._height_resets = self._yaw_resets = 0
        self._gyro_time = -math.inf
        self._offsets: deque[float] = deque(maxlen=101)
        self._new_offset = False

    def note(self, record: Any) -> bool:
        """Take any record, and return whether it comes from the core or sensor in use."""
        name = record.get_type()
        if name == "EV":
            self._height_resets += record.Id == _ALTITUDE_RESET
            self._yaw_resets += record.Id == _YAW_RESET
        elif name == f"{self._estimator}4":
            self._core = max(getattr(record, "PI", 0), 0)
        elif name == f"{self._estimator}1":
            # Before 4.1 each core had records of its own name, and these were the first's.
            return bool(getattr(record, "C", self._core) == self._core)
        elif name == "IMU":
            time = _boot_time(record)
            if getattr(record, "I", 0) or 0 <= time - self._gyro_time < _GYRO_PERIOD:
                return False
            self._gyro_time = time
        elif name == "GPS":
            if not (getattr(record, "U", 1) if hasattr(record, "I") else True):
                return False
            self._note_time(record)
        return True

    def _note_time(self, fix: Any) -> None:
        week = getattr(fix, "GWk", 0) or getattr(fix, "Week", 0)
        if week and fix.Status >= 3:
            of_week = fix.GMS if hasattr(fix, "GMS") else fix.TimeMS
            time = _GPS_EPOCH + _WEEK * week + 1e-3 * of_week
            leap = next(seconds for since, seconds in _LEAP_SECONDS if time >= since)
            self._offsets.append(time - leap - _boot_time(fix))
            self._new_offset = True

    def with_utc(self, samples: Iterator[MotionSample]) -> Iterator[Event]:
        """Pass samples on, each followed by any news of the offset to UTC."""
        latest = -math.inf
        for sample in samples:
            if sample.time < latest - 2:
                self._offsets.clear()
            latest = sample.time
            yield sample
            if self._new_offset and self._offsets:
                self._new_offset = False
                yield UtcOffset(statistics.median(self._offsets))

    def attitude(self, record: Any) -> Reading:
        angles = map(math.radians, (record.Roll, record.Pitch, record.Yaw))
        return Reading(
            _boot_time(record),
            attitude=attitude_from_ned(frames.from_euler(*angles)),
            attitude_resets=(self._core, self._yaw_resets),
        )

    def estimate(self, record: Any) -> Reading:
        return dataclasses.replace(
            self.attitude(record),
            position=from_ned(record.PN, record.PE, record.PD),
            velocity=from_ned(record.VN, record.VE, record.VD),
            position_resets=(self._core, self._height_resets),
        )

    def fused_position(self, record: Any) -> Reading:
        numbers = record.Lat, record.Lng, record.Alt
        reading = geodetic_reading(_boot_time(record), *numbers, sea_level=True)
        reading.position_resets = self._core, self._height_resets
        return reading

    def gyro(self, record: Any) -> Reading:
        rates = from_frd(record.GyrX, record.GyrY, record.GyrZ)
        return Reading(_boot_time(record), angular_velocity=rates)

    def fix(self, record: Any) -> Reading:
        if record.Status < 3:
            return Reading(_boot_time(record), faults=[NO_FIX])
        numbers = record.Lat, record.Lng, record.Alt
        reading = geodetic_reading(_boot_time(record), *numbers, sea_level=True)
        course = math.radians(record.GCrs)
        north, east = record.Spd * math.cos(course), record.Spd * math.sin(course)
        reading.velocity = from_ned(north, east, record.VZ)
        return reading

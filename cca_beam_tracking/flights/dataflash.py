"""ArduPilot's DataFlash logs, from 3.2 on."""

from __future__ import annotations

import dataclasses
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
    Place,
    Reading,
    attitude_from_ned,
    from_frd,
    from_ned,
    geodetic_reading,
    is_usable,
)
from cca_beam_tracking.flights.dataflash_file import FORMAT_HEADER, DataFlashFile
from cca_beam_tracking.flights.log import Event, Log, Topic, UtcOffset, Vehicle
from cca_beam_tracking.motion import frames
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings

_ESTIMATORS = {3: "XKF", 2: "NKF", 1: "EKF"}
"""By the parameter AHRS_EKF_TYPE. Record 1 of each is its state, and record 4 its status."""
_METRES_PER_DEGREE = 111_318.845
"""On ArduPilot's flat map."""
_HAS_POSITION = 0b11000
"""The bits of the solution's status for a relative and an absolute horizontal position."""
_ALTITUDE_RESET, _YAW_RESET = 60, 62
_GYRO_PERIOD = 0.018
"""Faster gyro records are thinned [s]."""
_GPS_EPOCH, _WEEK = 315_964_800, 604_800
_LEAP_SECONDS = ((1_483_228_800, 18), (1_435_708_800, 17), (1_341_100_800, 16), (0, 15))
"""From each Unix time on, GPS time is this far ahead of UTC [s]."""


class DataFlash(Log):
    """Position is the primary core's: POS follows a cruder filter whenever the EKF is doubted."""

    format = "ArduPilot DataFlash"

    def __init__(self, path: Path, settings: Settings) -> None:
        super().__init__(path, settings)
        with path.open("rb") as file:
            self._file = DataFlashFile(path, binary=FORMAT_HEADER in file.read(4096))
        self._origin: Place | None = None
        self._estimator = ""
        self._counts = self._first_pass()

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
        inputs = self._inputs(_Records("", None))
        for needed in ("position", "attitude"):
            if not any(needed in entry.gives for entry in inputs):
                self.why_no_vehicle = f"it holds no {needed} with a time since boot"
                return []
        source = ", ".join(entry.topic for entry in inputs)
        return [Vehicle(self.path.stem, source, not self.settings.source.shared_frame)]

    def read(self, vehicle: Vehicle) -> Iterator[Event]:
        """Stream the samples in time since boot."""
        records = _Records(
            self._estimator, None if self.settings.source.shared_frame else self._origin
        )

        def messages(topics: Collection[str]) -> Iterator[Message]:
            records.restart()
            names = {*topics, "GPS", "EV", "ORGN", f"{self._estimator}4"}
            for record in self._file.records(names, self.progress):
                if records.note(record) and record.get_type() in topics:
                    yield record.get_type(), record, None

        samples = logged_samples(self._inputs(records), messages, self.settings.source, self.warn)
        try:
            yield from records.with_utc(samples)
        except (AttributeError, TypeError) as error:
            raise InputError(f"its records are not laid out as ArduPilot's ({error})") from None

    def _first_pass(self) -> dict[str, int]:
        """Find the estimator in use and its origin, and return the counts of the records."""
        chosen = None
        for record in self._file.records(("PARM", "ORGN"), self.progress):
            fields = record.to_dict()
            if fields.get("Name") == "AHRS_EKF_TYPE":
                chosen = fields.get("Value")
            elif fields.get("Type") == 0 and fields.keys() >= {"Lat", "Lng", "Alt"}:
                place = Place(record.Lat, record.Lng, record.Alt, sea_level=True)
                if self._origin is None and is_usable(place) and (record.Lat or record.Lng):
                    self._origin = place
        logged = [kind for kind, name in _ESTIMATORS.items() if f"{name}1" in self._file.counts]
        if chosen in logged:
            self._estimator = _ESTIMATORS[chosen]
        elif logged and (chosen is None or "POS" not in self._file.counts):
            self._estimator = _ESTIMATORS[logged[0]]
        if self._file.damaged_bytes:
            self.warn(f"{self._file.damaged_bytes:,} damaged bytes are left out")
        if self._file.cut_off:
            self.warn("the file ends in the middle of a record, as after a power loss")
        return dict(self._file.counts)

    def _inputs(self, records: _Records) -> list[Input]:
        state = f"{self._estimator}1"
        table = [
            ("ATT", records.attitude, ("attitude",)),
            ("ANG", records.attitude, ("attitude",)),
            (state, records.estimate, ("position", "velocity", "attitude")),
            ("IMU", records.gyro, ("angular_velocity",)),
            ("GPS", records.fix, ("position", "velocity")),
        ]
        # Before 4.1 the state record is always the first core's, which may not be the primary.
        has_cores = "C" in self._file.columns.get(state, ())
        table.insert(3 if has_cores else 0, ("POS", records.fused_position, ("position",)))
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

    def __init__(self, estimator: str, origin: Place | None) -> None:
        self._estimator, self._origin = estimator, origin
        self.restart()

    def restart(self) -> None:
        self._core = self._height_resets = self._yaw_resets = 0
        self._gyro_time = -math.inf
        self._aided = True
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
            if getattr(record, "C", self._core) == self._core:
                self._aided = bool(getattr(record, "SS", _HAS_POSITION) & _HAS_POSITION)
        elif name == "ORGN":
            if self._origin and record.Type == 0 and (record.Lat or record.Lng):
                self._origin = Place(record.Lat, record.Lng, record.Alt, sea_level=True)
        elif name == f"{self._estimator}1":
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
        reading = self.attitude(record)
        reading.position = from_ned(record.PN, record.PE, record.PD)
        reading.velocity = from_ned(record.VN, record.VE, record.VD)
        reading.position_resets = self._core, self._height_resets, self._origin
        if (origin := self._origin) and is_usable(reading.position):
            northward = record.PN / _METRES_PER_DEGREE
            parallel = _METRES_PER_DEGREE * math.cos(math.radians(origin.latitude + northward / 2))
            reading.position = dataclasses.replace(
                origin,
                latitude=origin.latitude + northward,
                longitude=origin.longitude + record.PE / parallel,
                height=origin.height - record.PD,
            )
        if not self._aided:
            reading.faults.append(("its position is held or drifting", "no satellite fix"))
        return reading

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

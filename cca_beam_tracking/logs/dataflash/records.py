"""What ArduPilot's DataFlash records mean."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import statistics
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from cca_beam_tracking.logs.log import Event, UtcOffset
from cca_beam_tracking.motion import frames
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.sources.ardupilot import METRES_PER_DEGREE
from cca_beam_tracking.sources.faults import NO_FIX
from cca_beam_tracking.sources.reading import (
    Fix,
    Place,
    Reading,
    attitude_from_ned,
    from_frd,
    from_ned,
    geodetic_reading,
    is_usable,
    unit_quaternion,
)

_HAS_POSITION = 0b11000
"""The bits of the solution's status for a relative and an absolute horizontal position."""
_ALTITUDE_RESET, _YAW_RESET = 60, 62
_GYRO_PERIOD = 0.018
"""Faster gyro records are thinned [s]."""
_LONGEST_LOGGING = 0.5
_GPS_EPOCH, _WEEK = 315_964_800, 604_800
_LEAP_SECONDS = ((1_483_228_800, 18), (1_435_708_800, 17), (1_341_100_800, 16), (-math.inf, 15))
"""From each Unix time on, GPS time is this far ahead of UTC [s]."""


def _boot_time(record: Any) -> float:
    if hasattr(record, "TimeUS"):
        return float(1e-6 * record.TimeUS)
    # In old GPS records TimeMS is the time of the week.
    return float(1e-3 * (record.T if record.kind == "GPS" else record.TimeMS))


def estimator_origin(record: Any) -> Place | None:
    """Read an ORGN record, unless it is of home."""
    with contextlib.suppress(AttributeError, TypeError):
        place = Place(record.Lat, record.Lng, record.Alt, sea_level=True)
        if record.Type == 0 and is_usable(place) and (record.Lat or record.Lng):
            return place
    return None


def simulated_pose(record: Any) -> Reading:
    """Read a SIM record. Its angles are rounded, and the quaternion of later releases is not."""
    numbers = record.Lat, record.Lng, record.Alt
    reading = geodetic_reading(_boot_time(record), *numbers, sea_level=True)
    exact = unit_quaternion([getattr(record, name, 0.0) for name in ("Q2", "Q3", "Q4", "Q1")])
    reading.attitude = attitude_from_ned(exact) if exact else _attitude(record)
    return reading


def _attitude(record: Any) -> frames.Quaternion:
    angles = map(math.radians, (record.Roll, record.Pitch, record.Yaw))
    return attitude_from_ned(frames.from_euler(*angles))


class _DatedFix(NamedTuple):
    instance: int
    logged: float
    """Since boot [s]."""
    utc: float


class Records:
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
        self._fix: _DatedFix | None = None
        self._accuracy = 0.0, 0.0

    def note(self, record: Any) -> bool:
        """Take any record, and return whether it comes from the core or sensor in use."""
        name = record.kind
        if name == "EV":
            self._height_resets += record.Id == _ALTITUDE_RESET
            self._yaw_resets += record.Id == _YAW_RESET
        elif name == f"{self._estimator}4":
            self._core = max(getattr(record, "PI", 0), 0)
            if getattr(record, "C", self._core) == self._core:
                self._aided = bool(int(getattr(record, "SS", _HAS_POSITION)) & _HAS_POSITION)
        elif name == "ORGN":
            self._origin = self._origin and (estimator_origin(record) or self._origin)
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
        elif name == "GPA" and self._fix and getattr(record, "I", 0) == self._fix.instance:
            self._note_accuracy(record, self._fix)
        return True

    def _note_time(self, fix: Any) -> None:
        self._fix = None
        week = getattr(fix, "GWk", 0) or getattr(fix, "Week", 0)
        if 0 < week < 10_000 and fix.Status >= 3:
            of_week = fix.GMS if hasattr(fix, "GMS") else fix.TimeMS
            time = _GPS_EPOCH + _WEEK * week + 1e-3 * of_week
            leap = next(seconds for since, seconds in _LEAP_SECONDS if not time < since)
            self._offsets.append(time - leap - _boot_time(fix))
            self._new_offset = True
            self._fix = _DatedFix(getattr(fix, "I", 0), _boot_time(fix), time - leap)

    def _note_accuracy(self, record: Any, fix: _DatedFix) -> None:
        """GPA follows its GPS record. It says when the fix came, which is before it was logged."""
        self._fix = None
        self._accuracy = getattr(record, "HAcc", 0.0), getattr(record, "VAcc", 0.0)
        came = 1e-3 * getattr(record, "SMS", math.nan)
        if self._offsets and -0.002 < fix.logged - came < _LONGEST_LOGGING:
            self._offsets[-1] = fix.utc - came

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
        return Reading(
            _boot_time(record),
            attitude=_attitude(record),
            attitude_resets=(self._core, self._yaw_resets),
        )

    def estimate(self, record: Any) -> Reading:
        reading = self.attitude(record)
        reading.position = from_ned(record.PN, record.PE, record.PD)
        reading.velocity = from_ned(record.VN, record.VE, record.VD)
        reading.position_resets = self._core, self._height_resets, self._origin
        if (origin := self._origin) and is_usable(reading.position):
            northward = record.PN / METRES_PER_DEGREE
            parallel = METRES_PER_DEGREE * math.cos(math.radians(origin.latitude + northward / 2))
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
            return Reading(_boot_time(record), fix=Fix(rtk=False), faults=[NO_FIX])
        numbers = record.Lat, record.Lng, record.Alt
        reading = geodetic_reading(_boot_time(record), *numbers, sea_level=True)
        reading.fix = Fix.of(record.Status, *self._accuracy)
        course = math.radians(record.GCrs)
        north, east = record.Spd * math.cos(course), record.Spd * math.sin(course)
        reading.velocity = from_ned(north, east, record.VZ)
        return reading

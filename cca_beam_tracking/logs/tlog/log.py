"""MAVLink telemetry logs, as ground stations save them for ArduPilot and PX4."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import statistics
from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from cca_beam_tracking.logs.adapted import Message, logged_samples
from cca_beam_tracking.logs.log import Event, Log, Reboot, Topic, UtcOffset, Vehicle
from cca_beam_tracking.logs.tlog.file import TlogFile, looks_like_tlog
from cca_beam_tracking.motion import frames
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.sources import Input
from cca_beam_tracking.sources.reading import (
    Reading,
    attitude_from_ned,
    from_frd,
    from_ned,
    geodetic_reading,
)

_POSITIONS = ("GLOBAL_POSITION_INT", "LOCAL_POSITION_NED")
_ATTITUDES = ("ATTITUDE", "ATTITUDE_QUATERNION")
_NAMES = (*_POSITIONS, *_ATTITUDES, "SYSTEM_TIME")
_CLOCK_STEP = 2.0
_LEAST_HOME_HEIGHT = 5000
"""[mm]"""


@dataclasses.dataclass
class _Boot:
    """What links one run of an autopilot's clock to UTC."""

    least_lag: float = math.inf
    """Of arrival at the ground station behind time since boot [s]."""
    offsets: deque[float] = dataclasses.field(default_factory=lambda: deque(maxlen=101))
    """As the autopilot has them from its satellite receiver [s]."""


class _Sender:
    """What a first pass learns of one component of one system."""

    def __init__(self) -> None:
        self.names: set[str] = set()
        self.boots: list[_Boot] = []
        self.climb_agreement = 0.0
        """Positive if the vertical speed points down, as the standard says."""
        self.has_home = False
        """Its heights above sea level and above home are ever seen to differ."""
        self._clock = _BootCounter()
        self._height: int | None = None

    def add(self, arrival: float, message: Any) -> None:
        name, time = message.get_type(), 1e-3 * message.time_boot_ms
        self.names.add(name)
        if self._clock.boot(arrival, time) == len(self.boots):
            self.boots.append(_Boot())
        boot = self.boots[-1]
        boot.least_lag = min(boot.least_lag, arrival - time)
        if name == "SYSTEM_TIME" and 1e15 < message.time_unix_usec < 1e16:
            boot.offsets.append(1e-6 * message.time_unix_usec - time)
        elif name == "GLOBAL_POSITION_INT":
            if self._height is not None and abs(fall := self._height - message.alt) < 1e4:
                self.climb_agreement += fall * message.vz
            self._height = message.alt
            self.has_home |= abs(message.alt - message.relative_alt) > _LEAST_HOME_HEIGHT


class _BootCounter:
    def __init__(self) -> None:
        self._count, self._arrival, self._time = 0, math.nan, math.nan

    def boot(self, arrival: float, time: float) -> int:
        """Return which run of the clock a message belongs to, from 0."""
        silence, step = arrival - self._arrival, time - self._time
        # After a long silence, the new clock may already have passed the old.
        self._count += step < -_CLOCK_STEP or (time < silence and step < silence - _CLOCK_STEP)
        self._arrival, self._time = arrival, time
        return self._count


class Tlog(Log):
    """A vehicle is a system that sends position and attitude; ground stations send neither."""

    format = "MAVLink tlog"
    why_no_vehicle = "no system in it sends both ATTITUDE and GLOBAL_POSITION_INT"

    def __init__(self, path: Path, settings: Settings) -> None:
        super().__init__(path, settings)
        self._file = TlogFile(path)

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell a tlog by its framing."""
        return looks_like_tlog(head)

    def topics(self) -> Sequence[Topic]:
        """List every kind of message, from all systems together."""
        _ = self._senders
        return [Topic(name, "MAVLink", count) for name, count in sorted(self._file.counts.items())]

    def vehicles(self) -> Sequence[Vehicle]:
        """List the vehicles by system id."""
        own_origin = not self.settings.source.shared_frame
        return [
            Vehicle(str(system), ", ".join(n for n in _NAMES if n in sender.names), own_origin)
            for system, (_, sender) in self._senders.items()
        ]

    @functools.cached_property
    def _senders(self) -> dict[int, tuple[int, _Sender]]:
        """By system id, the lowest component that gives a pose: gimbals send attitudes too."""
        senders: dict[tuple[int, int], _Sender] = defaultdict(_Sender)
        for arrival, message in self._file.packets(_NAMES, self.progress):
            if message.time_boot_ms:
                senders[message.get_srcSystem(), message.get_srcComponent()].add(arrival, message)
        if self._file.damaged_bytes:
            self.warn(f"{self._file.damaged_bytes:,} damaged bytes are left out")
        if self._file.cut_off:
            self.warn("the file ends in the middle of a packet, as after a power loss")
        flying: dict[int, tuple[int, _Sender]] = {}
        for (system, component), sender in sorted(senders.items()):
            if sender.names & {*_POSITIONS} and sender.names & {*_ATTITUDES}:
                flying.setdefault(system, (component, sender))
        return flying

    def read(self, vehicle: Vehicle) -> Iterator[Event]:
        """Stream the samples in time since boot, one boot after another."""
        component, sender = self._senders[int(vehicle.name)]
        address = int(vehicle.name), component
        boot = 0

        def messages(topics: Collection[str]) -> Iterator[Message]:
            nonlocal boot
            clock = _BootCounter()
            for arrival, message in self._file.packets(_NAMES, self.progress):
                sent_by = message.get_srcSystem(), message.get_srcComponent()
                if sent_by == address and message.time_boot_ms:
                    boot = clock.boot(arrival, 1e-3 * message.time_boot_ms)
                    if message.get_type() in topics:
                        yield message.get_type(), message, None

        def boot_of(_: MotionSample) -> int:
            return boot

        inputs = [entry for entry in _inputs(sender) if entry.topic in sender.names]
        samples = logged_samples(inputs, messages, self.settings.source, self.warn)
        for index, group in itertools.groupby(samples, boot_of):
            offsets, lag = sender.boots[index].offsets, sender.boots[index].least_lag
            yield Reboot()
            yield UtcOffset(statistics.median(offsets) if offsets else lag)
            yield from group


def _inputs(sender: _Sender) -> list[Input]:
    moving, turning = ("position", "velocity"), ("attitude", "angular_velocity")
    return [
        Input("GLOBAL_POSITION_INT", "MAVLink", functools.partial(_read_global, sender), moving),
        Input("LOCAL_POSITION_NED", "MAVLink", _read_local, moving),
        Input("ATTITUDE", "MAVLink", _read_euler, turning),
        Input("ATTITUDE_QUATERNION", "MAVLink", _read_quaternion, turning),
    ]


def _read_global(sender: _Sender, message: Any) -> Reading:
    numbers = 1e-7 * message.lat, 1e-7 * message.lon, 1e-3 * message.alt
    reading = geodetic_reading(1e-3 * message.time_boot_ms, *numbers, sea_level=True)
    if reading.position is None:
        return reading
    if sender.has_home and message.alt == message.relative_alt:
        fault = ("its height is not above sea level, so it is left out", "home is not set yet")
        return Reading(reading.stamp, faults=[fault])
    if message.vx or message.vy or message.vz:
        # Old ArduCopter sent its vertical speed upward.
        down = message.vz if sender.climb_agreement >= 0 else -message.vz
        reading.velocity = 1e-2 * from_ned(message.vx, message.vy, down)
    return reading


def _read_local(message: Any) -> Reading:
    return Reading(
        1e-3 * message.time_boot_ms,
        from_ned(message.x, message.y, message.z),
        velocity=from_ned(message.vx, message.vy, message.vz),
    )


def _read_euler(message: Any) -> Reading:
    angles = message.roll, message.pitch, message.yaw
    return _turning(message, frames.from_euler(*angles) if math.isfinite(sum(angles)) else [0] * 4)


def _read_quaternion(message: Any) -> Reading:
    return _turning(message, (message.q2, message.q3, message.q4, message.q1))


def _turning(message: Any, attitude: frames.Quaternion) -> Reading:
    return Reading(
        1e-3 * message.time_boot_ms,
        attitude=attitude_from_ned(attitude),
        angular_velocity=from_frd(message.rollspeed, message.pitchspeed, message.yawspeed),
    )

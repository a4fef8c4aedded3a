"""MAVLink telemetry logs, as ground stations save them for ArduPilot and PX4."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import statistics
from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from cca_beam_tracking.logs.adapted import Message, logged_samples
from cca_beam_tracking.logs.log import Event, Log, Reboot, Topic, UtcOffset, Vehicle
from cca_beam_tracking.logs.tlog.file import TlogFile, looks_like_tlog
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.sources.mavlink.messages import (
    ATTITUDES,
    POSITIONS,
    RECEIVER,
    Heights,
    inputs,
)

_NAMES = (*POSITIONS, *ATTITUDES, "SYSTEM_TIME")
_CLOCK_STEP = 2.0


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
        self.names: Counter[str] = Counter()
        self.boots: list[_Boot] = []
        self.heights = Heights()
        self._clock = _BootCounter()

    def add(self, arrival: float, message: Any) -> None:
        name, time = message.get_type(), 1e-3 * message.time_boot_ms
        self.names[name] += 1
        if self._clock.boot(arrival, time) == len(self.boots):
            self.boots.append(_Boot())
        boot = self.boots[-1]
        boot.least_lag = min(boot.least_lag, arrival - time)
        if name == "SYSTEM_TIME" and 1e15 < message.time_unix_usec < 1e16:
            boot.offsets.append(1e-6 * message.time_unix_usec - time)
        elif name == "GLOBAL_POSITION_INT":
            self.heights.add(message)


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
    why_twins = "two vehicles share system id {}; give each its own (SYSID_THISMAV or MAV_SYS_ID)"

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
            if sender.names.keys() & {*POSITIONS} and sender.names.keys() & {*ATTITUDES}:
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
            for arrival, message in self._file.packets((*_NAMES, RECEIVER), self.progress):
                name = message.get_type()
                if (message.get_srcSystem(), message.get_srcComponent()) != address:
                    continue
                if name != RECEIVER:
                    if not message.time_boot_ms:
                        continue
                    boot = clock.boot(arrival, 1e-3 * message.time_boot_ms)
                if name in topics:
                    yield name, message, None

        def boot_of(_: MotionSample) -> int:
            return boot

        # The quaternion, unless the angles are logged much faster.
        quaternions, angles = (sender.names[name] for name in ATTITUDES)
        order = ATTITUDES if 2 * quaternions > angles else ATTITUDES[::-1]
        logged = [e for e in inputs(sender.heights, order) if e.assists or sender.names[e.topic]]
        samples = logged_samples(logged, messages, self.settings.source, "mavlink", self.warn)
        for index, group in itertools.groupby(samples, boot_of):
            offsets, lag = sender.boots[index].offsets, sender.boots[index].least_lag
            yield Reboot()
            yield UtcOffset(statistics.median(offsets) if offsets else lag)
            yield from group

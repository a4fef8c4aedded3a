"""The conversation with an autopilot: bytes in; samples, and bytes to send, out.

It reads no clock and opens nothing. All that it ever sends is a heartbeat, TIMESYNC, and requests
for the rates of messages, so it cannot move the aircraft or change a parameter.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections import Counter, deque
from typing import Any

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.health import REPORTED_FOR
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.sources import faults
from cca_beam_tracking.sources.adapter import Adapter
from cca_beam_tracking.sources.faults import Fault
from cca_beam_tracking.sources.input import Input
from cca_beam_tracking.sources.mavlink import messages
from cca_beam_tracking.sources.physics.checks import TWINS
from cca_beam_tracking.sources.reading import Place, Reading

_ATTITUDE_RATE, _POSITION_RATE, _RECEIVER_RATE = 50, 25, 2
"""Together they take 36 kbit/s [Hz]."""
_SYNC_PERIOD, _HEARTBEAT_PERIOD, _REQUEST_PERIOD = 0.25, 1.0, 3.0
_DRIFT = 1e-4
"""The fastest that two crystals part [s/s]."""
_SYNC_LASTS = 10.0
_AHEAD, _BEHIND = 0.1, 2.0
"""A synchronised stamp further from its arrival shows that a clock has stepped [s]."""
_SEARCHING = (1, 2)
"""Fix types of a receiver that is there, but has no three-dimensional fix."""


def dialect() -> Any:
    """Return pymavlink's definitions, which only this source needs on board."""
    try:
        from pymavlink.dialects.v20 import ardupilotmega
    except ImportError:
        raise InputError("source mavlink needs pymavlink: pip install pymavlink") from None
    return ardupilotmega


class _Clock:
    """The autopilot's time since boot against ours, from the quickest recent TIMESYNC exchange."""

    def __init__(self) -> None:
        self._asked: deque[int] = deque(maxlen=8)
        self._answers: deque[tuple[float, float, float]] = deque(maxlen=40)

    def ask(self, now: float) -> int:
        self._asked.append(round(now * 1e9))
        return self._asked[-1]

    def answer(self, message: Any, now: float) -> None:
        if message.tc1 and message.ts1 in self._asked and (trip := now - 1e-9 * message.ts1) >= 0:
            self._asked.remove(message.ts1)
            offset = now - trip / 2 - 1e-9 * message.tc1
            known = self.offset(now)
            if known and abs(offset - known[0]) > trip / 2 + known[1] + 1e-3:
                self._answers.clear()
            self._answers.append((now, offset, trip / 2))

    def offset(self, now: float) -> tuple[float, float] | None:
        """Return what to add to its times, and the most that this is off [s]."""
        if not self._answers or abs(now - self._answers[-1][0]) > _SYNC_LASTS:
            return None
        error, offset = min(
            (error + _DRIFT * abs(now - time), offset) for time, offset, error in self._answers
        )
        return offset, error


class Session:
    """Follows one autopilot. Times are the receiver's, in seconds."""

    def __init__(self, settings: SourceSettings) -> None:
        self._dialect = dialect()
        self._link = self._dialect.MAVLink(None, 1, self._dialect.MAV_COMP_ID_ONBOARD_COMPUTER4)
        self._link.robust_parsing = True
        self._settings = settings
        self._clock, self._heights = _Clock(), messages.Heights()
        inputs = [
            dataclasses.replace(entry, read=functools.partial(self._read, entry))
            for entry in messages.inputs(self._heights)
        ]
        self.adapter = Adapter(inputs, settings, "mavlink")
        self._topics = {entry.topic for entry in inputs}
        self._rates = {
            messages.ATTITUDES[0]: _ATTITUDE_RATE,
            messages.POSITIONS[settings.shared_frame]: _POSITION_RATE,
            messages.RECEIVER: _RECEIVER_RATE,
        }
        if settings.origin:
            self._rates[messages.POSITIONS[1]] = _POSITION_RATE
        self._autopilot: tuple[int, int] | None = None
        self._systems: dict[int, float] = {}
        self._counts: Counter[str] = Counter()
        self._sent: dict[str, float] = {}
        self._now = self.heard = -math.inf
        """When the autopilot last sent anything."""
        self._searching, self._slow = False, ""

    def receive(self, data: bytes, now: float) -> list[MotionSample]:
        """Take bytes that arrived at ``now``, and return the samples in them."""
        samples, self._now = [], now
        for message in self._link.parse_buffer(data) or ():
            name, sender = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
            if name == "HEARTBEAT":
                self._meet(message, sender, now)
            if sender != self._autopilot or self._rivals(now):
                continue
            self.heard = now
            self._counts[name] += 1
            if name == "TIMESYNC":
                self._clock.answer(message, now)
            elif name == messages.RECEIVER:
                self._searching = message.fix_type in _SEARCHING
            elif name == messages.POSITIONS[0]:
                self._heights.add(message)
            if name in self._topics and (sample := self.adapter.receive(name, message, now)):
                samples.append(sample)
        return samples

    def outgoing(self, now: float) -> list[bytes]:
        """Return the packets that are due."""
        link, names, due = self._link, self._dialect, []
        if self._is_due("heartbeat", _HEARTBEAT_PERIOD, now):
            # Not a ground station's, which would hold off the failsafe for losing the real one.
            kind, state = names.MAV_TYPE_ONBOARD_CONTROLLER, names.MAV_STATE_ACTIVE
            due.append(link.heartbeat_encode(kind, names.MAV_AUTOPILOT_INVALID, 0, 0, state))
        if self._autopilot and self._is_due("sync", _SYNC_PERIOD, now):
            due.append(link.timesync_encode(0, self._clock.ask(now)))
        elapsed = now - self._sent.get("request", -math.inf)
        if self._autopilot and self._is_due("request", _REQUEST_PERIOD, now):
            due += self._requests(self._autopilot, elapsed)
        packets = []
        for message in due:
            packets.append(message.pack(link))
            link.seq = (link.seq + 1) % 256
        return packets

    def faults(self, now: float, timeout: float) -> list[Fault]:
        """Return what is wrong at present, and the likely cause."""
        address, wanted = self._settings.address, self._settings.system_id
        heard = ", ".join(str(n) for n, met in self._systems.items() if abs(now - met) < 5)
        found = self.adapter.faults(now, timeout)
        if self._rivals(now):
            return [Fault(address, f"systems {heard} are on it", "set source.system_id", True)]
        if abs(now - self.heard) > timeout and any(fault.blocking for fault in found):
            cause = "no autopilot's heartbeat: see the cable, the baud rate and the address"
            if heard and wanted and self._autopilot is None:
                cause = f"source.system_id is {wanted}, and the heartbeats are from {heard}"
            return [Fault(address, "silent", cause, blocking=True)]
        causes = {
            faults.SILENT[0]: "the autopilot does not send it, though asked",
            faults.OTHER_CLOCK[0]: "the autopilot does not answer TIMESYNC",
            TWINS[0]: "two vehicles share a system id",
        }
        found = [dataclasses.replace(f, cause=causes.get(f.fault, f.cause)) for f in found]
        cause = "the link is too slow, or a ground station sets the rates"
        return found + [Fault(address, self._slow, cause)] * bool(self._slow)

    def _meet(self, heartbeat: Any, sender: tuple[int, int], now: float) -> None:
        """Ground stations, gimbals and computers say that they are no autopilot."""
        names = self._dialect
        if (
            heartbeat.autopilot == names.MAV_AUTOPILOT_INVALID
            or heartbeat.type == names.MAV_TYPE_GCS
        ):
            return
        self._systems[sender[0]] = now
        if self._autopilot is None and self._settings.system_id in (0, sender[0]):
            self._autopilot, self._link.srcSystem = sender, sender[0]

    def _rivals(self, now: float) -> bool:
        """Whether several autopilots are heard, and nothing says which one is this UAV's."""
        if self._settings.system_id or len(self._systems) < 2:
            return False
        return sum(abs(now - met) < 2 * REPORTED_FOR for met in self._systems.values()) > 1

    def _is_due(self, name: str, period: float, now: float) -> bool:
        if due := not 0 <= now - self._sent.get(name, -math.inf) < period:
            self._sent[name] = now
        return due

    def _requests(self, autopilot: tuple[int, int], elapsed: float) -> list[Any]:
        """Ask for whatever comes too slowly, as everything does after the autopilot restarts."""
        counts, self._counts = self._counts, Counter()
        wanted = dict(self._rates)
        if not counts[messages.ATTITUDES[0]] and math.isfinite(elapsed):
            wanted[messages.ATTITUDES[1]] = _ATTITUDE_RATE
        rate = max(counts[name] for name in messages.ATTITUDES) / elapsed
        slow = 0 < rate < _ATTITUDE_RATE / 2
        self._slow = f"attitude comes at under {_ATTITUDE_RATE // 2} Hz" if slow else ""
        names, requests = self._dialect, []
        for name, hertz in wanted.items():
            if not counts[name] > 0.7 * hertz * elapsed:
                interval = getattr(names, f"MAVLINK_MSG_ID_{name}"), 1e6 / hertz, 0, 0, 0, 0, 0
                command = names.MAV_CMD_SET_MESSAGE_INTERVAL
                requests.append(self._link.command_long_encode(*autopilot, command, 0, *interval))
        return requests

    def _read(self, entry: Input, message: Any) -> Reading:
        reading = entry.read(message)
        if self._searching and isinstance(reading.position, Place):
            # The estimator then drifts, or has no origin yet, and sends a position all the same.
            return Reading(reading.stamp, faults=[faults.NO_FIX])
        known = self._clock.offset(self._now)
        if known and -_AHEAD - known[1] < self._now - reading.stamp - known[0] < _BEHIND:
            reading.stamp, reading.stamp_error = reading.stamp + known[0], known[1]
        return reading

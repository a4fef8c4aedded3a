"""What all sources have in common: choosing among topics, time, resets and faults."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cca_beam_tracking.flights.adapters.reading import Reading, is_usable, unit_quaternion
from cca_beam_tracking.flights.adapters.timing import Repeats, StampClock
from cca_beam_tracking.flights.adapters.world import World
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.tracking.health import REPORTED_FOR

QUANTITIES = ("position", "attitude", "velocity", "angular_velocity", "acceleration")
_NO_ORIGIN = (
    "its local position has no origin on the earth",
    "wait for a satellite fix, set source.origin, or set source.shared_frame if all UAVs share one",
)
_NOT_LOCAL = ("its position is on the earth", "source.shared_frame asks for local positions")
_SILENT = ("silent", "no publisher, another name or namespace, or another version of the message")
_NO_STAMP = ("its stamps are 0, so receive time is used", "the driver does not fill them in")
_OTHER_CLOCK = (
    "its stamps are on another clock, so they are moved to receive time",
    "time since boot, no time synchronisation, or use_sim_time differs",
)
_STUCK = ("its stamps do not advance", "the source has stopped, or sends old messages again")


@dataclass(frozen=True)
class Input:
    """A topic to subscribe to, best-effort and volatile: that matches every publisher."""

    topic: str
    type: str
    """Such as ``sensor_msgs/msg/Imu``. An input whose package is not installed can be left out."""
    read: Callable[[Any], Reading]
    gives: tuple[str, ...] = ()
    """The quantities that are taken from it, unless an earlier input gives them."""
    latched: bool = False
    """It may be sent only once: subscribe transient-local as well."""
    versioned: bool = False

    def names(self, message_class: object) -> list[str]:
        """Return the names that the topic may go by, given the installed message class."""
        version = getattr(message_class, "MESSAGE_VERSION", 0) if self.versioned else 0
        return [self.topic, f"{self.topic}_v{version}"] if version else [self.topic]


@dataclass(frozen=True)
class Fault:
    """Something wrong with a topic."""

    topic: str
    fault: str
    cause: str
    blocking: bool = False
    """Position or attitude is missing because of it."""

    def __str__(self) -> str:
        return f"{self.topic}: {self.fault} ({self.cause})"


class Adapter:
    """Turns one UAV's messages into samples on the receiver's clock, in the swarm's frame.

    Each quantity comes from the earliest of :attr:`inputs` that has ever given it, so that two
    estimates are never mixed.
    """

    def __init__(
        self, inputs: Sequence[Input], settings: SourceSettings, *, live: bool = True
    ) -> None:
        self.inputs = tuple(inputs)
        self.world = World(settings)
        self.fault_counts: Counter[Fault] = Counter()
        self._live = live
        self._ranks = {entry.topic: rank for rank, entry in enumerate(inputs)}
        self._best = dict.fromkeys(QUANTITIES, len(inputs))
        self._started: float | None = None
        self._restart()

    def _restart(self) -> None:
        self._received = -math.inf
        self._clocks: dict[str, StampClock] = defaultdict(lambda: StampClock(live=self._live))
        self._repeats: dict[tuple[str, str], Repeats] = defaultdict(Repeats)
        self._resets: dict[str, object] = {}
        self._heard: dict[str, float] = {}
        self._newest: dict[str, tuple[float, float]] = {}
        self._given: dict[str, float] = {}
        self._met: dict[Fault, float] = {}

    def needs(self, topic: str) -> bool:
        """Whether an input still matters. Once it does not, it never will again."""
        rank = self._ranks[topic]
        gives = self.inputs[rank].gives or ("position",)
        return any(rank <= self._best[name] for name in gives)

    def receive(self, topic: str, message: Any, received: float | None) -> MotionSample | None:
        """Return what is new and usable in a message.

        Parameters
        ----------
        topic
            The input's own :attr:`Input.topic`, whichever of its names the message came by.
        received
            When it arrived [s]; None where the stamps are the only clock.
        """
        rank = self._ranks[topic]
        reading = self.inputs[rank].read(message)
        now = reading.stamp if received is None else received
        if now < self._received - 1.0:
            self._restart()
        self._received = self._heard[topic] = now
        if reading.origin and reading.position is None and not self.inputs[rank].gives:
            self.world.origin = reading.origin
            return None
        self._screen(reading, rank)
        sample = None
        if any(getattr(reading, name) is not None for name in QUANTITIES):
            sample = self._sample(topic, reading, received)
        for fault, cause in reading.faults:
            self._met[Fault(topic, fault, cause)] = now
            self.fault_counts[Fault(topic, fault, cause)] += 1
        return sample

    def faults(self, now: float, timeout: float) -> list[Fault]:
        """Return the faults met lately, and why position or attitude is ``timeout`` [s] late."""
        if self._started is None or now < self._started:
            self._started = now
        lacking = [
            name
            for name in ("position", "attitude")
            if now - self._given.get(name, self._started) > timeout
        ]
        wanted = [
            entry.topic
            for rank, entry in enumerate(self.inputs)
            if any(name in entry.gives and rank <= self._best[name] for name in lacking)
        ]
        found = [
            dataclasses.replace(fault, blocking=fault.topic in wanted)
            for fault, met in self._met.items()
            if abs(now - met) <= REPORTED_FOR and (fault.topic in wanted or self.matters(fault))
        ]
        silent = [topic for topic in wanted if now - self._heard.get(topic, -math.inf) > timeout]
        return found + [Fault(topic, *_SILENT, blocking=True) for topic in silent]

    def matters(self, fault: Fault) -> bool:
        """Whether a fault concerns an input in use, not one that merely stands by."""
        rank = self._ranks[fault.topic]
        refusal = (fault.fault, fault.cause) in (_NO_ORIGIN, _NOT_LOCAL)
        gives = ("position",) if refusal else self.inputs[rank].gives
        return any(self._best[name] in (rank, len(self.inputs)) for name in gives)

    def _screen(self, reading: Reading, rank: int) -> None:
        """Take out of a reading what is unusable, and what a better input gives."""
        for name in QUANTITIES:
            value = getattr(reading, name)
            if value is None:
                continue
            if name not in self.inputs[rank].gives or rank > self._best[name]:
                value = None
            elif name == "attitude":
                if (value := unit_quaternion(value)) is None:
                    reading.faults.append(("its quaternion is zero or NaN", "no estimate yet"))
            elif not is_usable(value):
                value = None
                if name == "position":
                    reading.faults.append(("its position is NaN or out of range", "no estimate"))
            elif name == "position" and not self.world.can_place(reading):
                value = None
                reading.faults.append(_NOT_LOCAL if self.world.shared else _NO_ORIGIN)
            setattr(reading, name, value)
            if value is not None:
                self._best[name] = rank

    def _sample(self, topic: str, reading: Reading, received: float | None) -> MotionSample | None:
        time, stamped = reading.stamp, True
        if received is not None:
            # A simulation's clock starts at 0 in earnest.
            if stamped := reading.stamp > 0 or received == 0:
                time = self._clocks[topic].time(reading.stamp, received)
                if self._clocks[topic].offset:
                    reading.faults.append(_OTHER_CLOCK)
            else:
                time = received
                reading.faults.append(_NO_STAMP)
            stamp, since = self._newest.get(topic, (math.nan, received))
            if stamped and reading.stamp == stamp:
                reading.faults += [_STUCK] * (received - since > 1.0)
                return None
            self._newest[topic] = reading.stamp, received
        for name in ("position", "attitude"):
            if getattr(reading, name) is not None:
                self._given[name] = self._received
        if received is not None and not self._drop_repeats(topic, time, reading, stamped=stamped):
            return None
        if (sample := self.world.sample(time, reading)) is None:
            return None
        steps = {}
        if sample.position is not None:
            marks = topic, reading.position_resets, reading.origin or self.world.origin
            steps["position_reset"] = self._stepped("position", marks)
        if sample.attitude is not None:
            steps["attitude_reset"] = self._stepped("attitude", (topic, reading.attitude_resets))
        return dataclasses.replace(sample, **steps) if any(steps.values()) else sample  # type: ignore[arg-type]

    def _drop_repeats(self, topic: str, time: float, reading: Reading, *, stamped: bool) -> bool:
        """Take repeated values out of a reading, and return whether anything is left."""
        left = False
        for name in QUANTITIES:
            if (value := getattr(reading, name)) is not None:
                value = value.tolist() if isinstance(value, np.ndarray) else value
                if self._repeats[topic, name].is_repeat(time, value, stamped=stamped):
                    setattr(reading, name, None)
                else:
                    left = True
        return left

    def _stepped(self, name: str, marks: object) -> bool:
        before, self._resets[name] = self._resets.get(name, marks), marks
        return before != marks

"""Decides which commands count for each slot, and how far the swarm may run."""

from __future__ import annotations

import abc
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

from rclpy.qos import QoSProfile

import cca_beam_tracking.msg as msg
from cca_beam_tracking.ros.common.messages import nanoseconds, stamp
from cca_beam_tracking.ros.common.names import STAGES, namespace
from cca_beam_tracking.ros.common.node import SettingsNode
from cca_beam_tracking.ros.common.topics import (
    BEAM_COMMAND,
    LOCKSTEP_DEPTH,
    PACE,
    PACKETS,
    PolledSubscription,
)
from cca_beam_tracking.ros.sim.measures import Deadlines, Usage
from cca_beam_tracking.ros.sim.signals import SignalLoop
from cca_beam_tracking.simulation.scene import Scene

AppliedSlot = tuple[int, Sequence[msg.BeamCommand | None]]
"""A slot, and the command that each UAV's radio had for it."""

_WINDOW = 100
"""Most slots that a lockstep swarm runs ahead of the evaluator."""
_COUNTDOWN = 1.0
"""From when all nodes are up to a real-time run's first slot, for discovery to end [s]."""
_SETTLING = 0.05
"""How long after its deadline a slot is judged, so that all that came in time has been read [s]."""


class Pacer(abc.ABC):
    """Reads every UAV's commands and packets."""

    period: float
    """Time between two calls of ``applied_slots`` [s]."""

    def __init__(self, node: SettingsNode, scene: Scene, lockstep: bool) -> None:
        self._slots = scene.slots
        self._uavs = range(len(scene.names))
        self._pace = PACE.publisher(node)
        commands = BEAM_COMMAND._replace(qos=QoSProfile(depth=LOCKSTEP_DEPTH)).kept(lockstep)
        self._commands = [PolledSubscription(node, commands.of(uav)) for uav in self._uavs]
        self._packets = [
            PolledSubscription(node, PACKETS.kept(lockstep).of(uav)) for uav in self._uavs
        ]
        self._sent: list[deque[msg.ControlPacket]] = [deque() for _ in self._uavs]
        self.next_slot = scene.slots.start
        self.signals = SignalLoop(node, scene, lockstep) if node.settings.feedback.rate else None
        if self.signals:
            # The selectors need each slot's readings a few slots later.
            self.period = node.settings.timing.slot / (5 if lockstep else 1)

    @abc.abstractmethod
    def applied_slots(self) -> Iterator[AppliedSlot]:
        """Yield the slots that can be judged by now."""

    @abc.abstractmethod
    def awaited(self) -> list[str]:
        """Return the topics or nodes that hold the run up."""

    def packets(self) -> Iterator[tuple[int, int]]:
        """Yield the sender and size [bytes] of each packet of the slots judged so far."""
        for uav, sent in enumerate(self._sent):
            while sent and sent[0].slot < self.next_slot:
                # An empty one only marks how far a lockstep publisher has got.
                if size := len(sent.popleft().data):
                    yield uav, size

    def status(self) -> str:
        """Return what to add to the status line."""
        return ""

    def summary(self) -> dict[str, Any]:
        """Return what to add to the run's summary."""
        return {}

    def _read_packets(self) -> None:
        for sent, subscription in zip(self._sent, self._packets, strict=True):
            sent.extend(subscription.take())


class LockstepPacer(Pacer):
    """Waits for every command."""

    period = 0.02

    def __init__(self, node: SettingsNode, scene: Scene) -> None:
        super().__init__(node, scene, lockstep=True)
        self._waiting: list[deque[msg.BeamCommand]] = [deque() for _ in self._uavs]
        # A window's forecasts must fit the queues, even if each packet of each slot comes twice.
        self._window = min(_WINDOW, LOCKSTEP_DEPTH // (2 * len(self._uavs)))
        self._end_slot = self.next_slot

    def applied_slots(self) -> Iterator[AppliedSlot]:
        self._read_packets()
        for waiting, subscription in zip(self._waiting, self._commands, strict=True):
            waiting.extend(subscription.take())
        while not self.awaited():
            commands = [waiting.popleft() for waiting in self._waiting]
            if any(command.slot != self.next_slot for command in commands):
                raise OSError(f"the commands for slot {self.next_slot} were lost or came twice")
            self.next_slot += 1
            yield self.next_slot - 1, commands
        end_slot = min(self.next_slot + self._window, self._slots.stop)
        if (
            end_slot - self._end_slot
            >= min(self._window / 2, self._slots.stop - self._end_slot)
            > 0
        ):
            self._end_slot = end_slot
            self._pace.publish(msg.Pace(end_slot=end_slot))

    def awaited(self) -> list[str]:
        return [
            *(self._commands[uav].topic for uav in self._uavs if not self._waiting[uav]),
            *(
                subscription.topic
                for subscription, sent in zip(self._packets, self._sent, strict=True)
                if not sent or sent[-1].slot < self.next_slot
            ),
            *(self.signals.awaited(self.next_slot) if self.signals else ()),
        ]


class RealtimePacer(Pacer):
    """Counts a command only from the moment at which DDS delivered it."""

    period = 0.1

    def __init__(self, node: SettingsNode, scene: Scene) -> None:
        super().__init__(node, scene, lockstep=False)
        self._slot_length = node.settings.timing.slot
        self._nodes = [f"/{namespace(uav)}/{stage}" for uav in self._uavs for stage in STAGES]
        self._usage = Usage(node, [*self._nodes, f"/{node.get_name()}"])
        self._deadlines = Deadlines()
        self._start: int | None = None
        self._arrived: list[deque[tuple[msg.BeamCommand, int]]] = [deque() for _ in self._uavs]
        self._applied: list[msg.BeamCommand | None] = [None for _ in self._uavs]

    def applied_slots(self) -> Iterator[AppliedSlot]:
        self._usage.read(running=self._start is not None)
        if self._start is None:
            if not self.awaited():
                self._start = time.time_ns() + round(_COUNTDOWN * 1e9)
                self._pace.publish(msg.Pace(end_slot=self._slots.stop, start=stamp(self._start)))
            return
        judged_until = time.time_ns() - min(_SETTLING, self.period / 2) * 1e9
        self._read_packets()
        for arrived, subscription in zip(self._arrived, self._commands, strict=True):
            for command, received in subscription.take_timed():
                self._deadlines.add_delay((received - nanoseconds(command.sampled)) / 1e9)
                arrived.append((command, received))
        for slot in range(self.next_slot, self._slots.stop):
            deadline = self._start + round((slot - self._slots.start) * self._slot_length * 1e9)
            if deadline > judged_until:
                return
            self.next_slot = slot + 1
            yield slot, [self._in_force(uav, slot, deadline) for uav in self._uavs]

    def awaited(self) -> list[str]:
        return [node for node in self._nodes if not self._usage.heard(node)]

    def status(self) -> str:
        return f", {self._deadlines.missed} deadlines missed"

    def summary(self) -> dict[str, Any]:
        return {
            "missed_deadlines": self._deadlines.missed,
            "realtime": self._deadlines.summary() | self._usage.summary(),
        }

    def _in_force(self, uav: int, slot: int, deadline: int) -> msg.BeamCommand | None:
        """Act as a radio does: use the newest command that has come, for as long as it is valid."""
        arrived = self._arrived[uav]
        while arrived and arrived[0][1] <= deadline and arrived[0][0].slot <= slot:
            self._applied[uav] = arrived.popleft()[0]
        applied = self._applied[uav]
        met = applied is not None and applied.slot == slot
        self._deadlines.add(met, (slot - self._slots.start) * self._slot_length)
        middle = (slot + 0.5) * self._slot_length * 1e9
        return applied if applied and nanoseconds(applied.valid_until) > middle else None

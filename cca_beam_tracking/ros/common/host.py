"""The seam between a stage's node and its world: samples, the control link and time."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.health import Health
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.ros.common.handover import DecodedInput, DirectInput, Handover
from cca_beam_tracking.ros.common.node import SettingsNode
from cca_beam_tracking.ros.common.slot_loop import SlotLoop
from cca_beam_tracking.ros.common.topics import PolledSubscription, Topic

Step = Callable[[int, Iterable[MotionSample]], bytes | None]
"""Takes a slot and the samples that are new, and returns any packet to send."""
Receive = Callable[[bytes, float, int], None]
"""Takes a packet, the time at which it arrived [s], and the slot of that time."""

# By the parameter `mode`: a module of `ros`, and its class, which takes the node. Only the one in
# use is imported, so that a node in flight loads no simulation.
_HOSTS = {
    "lockstep": ("sim.hosts", "LockstepHost"),
    "realtime": ("sim.hosts", "RealtimeHost"),
    "onboard": ("onboard.host", "OnboardHost"),
}


class Host(Protocol):
    """Where a UAV's nodes run. Slot ``k`` applies at ``k * timing.slot`` on the tracker's clock."""

    uav: int
    role: Role
    peers: Sequence[int]
    lockstep: bool
    """Whether time waits for the nodes, so that no slot is skipped and runs repeat exactly."""
    in_flight: bool
    """Whether the UAV is real: it has a clock of its own, and its nodes may fail one by one."""

    def now(self) -> float:
        """Return the time on the tracker's clock [s]."""

    def run_slots(self, step: Step) -> None:
        """For the MSI publisher: call ``step`` for each slot, and send its packets."""

    def listen(self, receive: Receive, heard_all: Callable[[int], None]) -> None:
        """For the predictor: pass on the peers' packets.

        In lockstep, call ``heard_all`` with a slot once nothing more can arrive up to it.
        """

    def has_twin(self) -> bool:
        """Return whether another UAV has our id, and so all our topics."""

    def faults(self) -> list[str]:
        """Return what is wrong with the source or the link at present."""

    def counts(self) -> Mapping[str, float]:
        """Return how often the source and the link have had each fault, and what was measured."""

    def warn(self, faults: Sequence[str]) -> None:
        """Take the node's present faults, to log those that are new."""

    def close(self) -> None:
        """Stop listening."""


class Composition(NamedTuple):
    """What a UAV's nodes share when they run in one process."""

    handover: Handover
    loop: SlotLoop


class StageNode(SettingsNode):
    """The node of one of a UAV's stages."""

    health: Health
    begins_slots = False
    """Whether the node, even in a process of its own, has nothing to wake for but the slots."""

    def __init__(self, name: str, composition: Composition | None) -> None:
        super().__init__(name)
        self._handover = composition.handover if composition else None
        mode = self.parameter("mode", "", f"Where the node runs: {', '.join(_HOSTS)}.")
        if mode not in _HOSTS:
            raise InputError(f"parameter mode must be one of {', '.join(_HOSTS)}, not {mode!r}")
        on_wall_clock = mode != "lockstep" and not self.get_parameter("use_sim_time").value
        if on_wall_clock and (composition or self.begins_slots):
            self.loop = composition.loop if composition else SlotLoop()
        module, host = _HOSTS[mode]
        hosts = importlib.import_module(f"cca_beam_tracking.ros.{module}")
        self.host: Host = getattr(hosts, host)(self)
        self.slot = 0
        """The newest slot that the node has worked on."""

    def to_stages(self, topic: Topic, encode: Callable[[Any], Any]) -> Callable[[Any], None]:
        """Return what sends a value to the UAV's other stages. ``encode`` makes its message."""
        topic = topic.kept(self.host.lockstep)
        if self._handover:
            return self._handover.output(self, topic, encode)
        publisher = topic.publisher(self)
        return lambda value: publisher.publish(encode(value))

    def from_stage(
        self, topic: Topic, decode: Callable[[Any], Any], wake: Callable[[], None] | None = None
    ) -> DirectInput | DecodedInput:
        """Return the values from another of the UAV's stages. ``decode`` reads a message."""
        topic = topic.kept(self.host.lockstep)
        if self._handover:
            return self._handover.input(self, topic, wake)
        return DecodedInput(PolledSubscription(self, topic, wake), decode)

    def faults(self) -> list[str]:
        faults = [*self.host.faults(), *self.health.current(self._time())]
        self.host.warn(faults)
        return faults

    def has_failed(self) -> bool:
        return self.health.has_failed(self._time())

    def counts(self) -> Mapping[str, float]:
        readings = self.health.readings if self.host.in_flight else {}
        return {**self.health.counts, **self.host.counts(), **readings}

    def _time(self) -> float:
        return self.slot * self.settings.timing.slot if self.host.lockstep else self.host.now()

    def close(self) -> None:
        self.host.close()

"""Hosts of a simulated or replayed swarm: a scene's samples, and a modelled control link."""

from __future__ import annotations

import functools
import heapq
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import cca_beam_tracking.msg as msg
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.ros.common.host import Receive, Step
from cca_beam_tracking.ros.common.messages import nanoseconds, packet_message
from cca_beam_tracking.ros.common.node import SettingsNode
from cca_beam_tracking.ros.common.slot_loop import SlotLoop
from cca_beam_tracking.ros.common.timer import DeadlineTimer, slot_timer
from cca_beam_tracking.ros.common.topics import PACE, PACKETS, PolledSubscription
from cca_beam_tracking.ros.sim.scenes import scene_loader
from cca_beam_tracking.simulation.loop import control_link, role_and_peers
from cca_beam_tracking.simulation.scene import SampleFeed

_BLOCK = 1.0
"""About how much of a flight a scene makes at once [s]."""
_EARLY = 0.25
"""The steady clock may wake a node this much of a slot before the system clock says so."""


class _SimulatedHost:
    lockstep: bool
    in_flight = False

    def __init__(self, node: SettingsNode) -> None:
        self._node = node
        self._timing = node.settings.timing
        self._slot_length = node.settings.timing.slot
        self._scene = scene_loader(node)()
        self.uav: int = node.parameter("uav", 0, "The UAV's place in the scene; 0 leads.")
        count = len(self._scene.names)
        if self.uav not in range(count):
            raise InputError(f"parameter uav must be from 0 to {count - 1}, not {self.uav!r}")
        self.peers: Sequence[int]
        self.role, self.peers = role_and_peers(self.uav, count)
        self._next_slot = self._scene.slots.start

    def has_twin(self) -> bool:
        return False

    def faults(self) -> list[str]:
        return []

    def counts(self) -> Mapping[str, int]:
        return {}

    def warn(self, faults: Sequence[str]) -> None:
        """Log nothing: a simulated fault shows in the run's results."""

    def close(self) -> None:
        """Nothing is held open."""

    def _open_source(self, step: Step) -> None:
        self._step = step
        self._feed = SampleFeed(self._scene.samples(self.uav))
        self._packets = PACKETS.kept(self.lockstep).publisher(self._node)

    def _run_slot(self, slot: int, samples: Iterable[MotionSample]) -> None:
        if packet := self._step(slot, samples):
            self._packets.publish(packet_message(packet, slot))

    def _open_link(self, receive: Receive, on_packets: Callable[[int], None] | None) -> None:
        self._receive = receive
        self._link = control_link(self._node.settings, self.uav, self._scene)
        topic = PACKETS.kept(self.lockstep)
        self._subscriptions = {
            peer: PolledSubscription(
                self._node,
                topic.of(peer),
                functools.partial(on_packets, peer) if on_packets else None,
            )
            for peer in self.peers
        }


class LockstepHost(_SimulatedHost):
    """Runs as far ahead as the evaluator allows, and as fast as the machine can."""

    lockstep = True

    def now(self) -> float:
        return self._next_slot * self._slot_length

    def run_slots(self, step: Step) -> None:
        self._open_source(step)
        self._node.create_subscription(PACE.type, PACE.name, self._on_pace, PACE.qos)

    def listen(self, receive: Receive, heard_all: Callable[[int], None]) -> None:
        self._heard_all = heard_all
        self._finished = dict.fromkeys(self.peers, self._next_slot - 1)
        self._open_link(receive, self._on_packets)

    def _on_pace(self, pace: msg.Pace) -> None:
        for slot in range(self._next_slot, pace.end_slot):
            self._run_slot(slot, self._feed.until(self._timing.decided_at(slot)))
            self._next_slot = slot + 1
        self._packets.publish(packet_message(b"", self._next_slot - 1))

    def _on_packets(self, peer: int) -> None:
        for packet in self._subscriptions[peer].take():
            if packet.data:
                self._link.send(peer, bytes(packet.data), self._timing.decided_at(packet.slot))
            else:
                self._finished[peer] = packet.slot
        slots = range(self._next_slot, min(self._finished.values()) + 1)
        for slot in slots:
            for arrival, packet in self._link.deliver(self._timing.decided_at(slot)):
                self._receive(packet, arrival, slot)
        if slots:
            self._next_slot = slots.stop
            self._heard_all(slots[-1])


class RealtimeHost(_SimulatedHost):
    """Runs on the wall clock. Work on a slot starts ``timing.lead`` before its beams apply."""

    lockstep = False

    def __init__(self, node: SettingsNode) -> None:
        super().__init__(node)
        self._start: int | None = None
        self._slot_timer: DeadlineTimer | SlotLoop | None = None
        self._pace = PolledSubscription(node, PACE, None if node.loop else self._on_pace)
        if node.loop:
            node.loop.poll(self._on_pace)

    def now(self) -> float:
        first = self._scene.slots.start * self._slot_length
        return first if self._start is None else first + (time.time_ns() - self._start) / 1e9

    def run_slots(self, step: Step) -> None:
        self._open_source(step)
        self._ahead: deque[list[MotionSample]] = deque()
        # Scenes make their samples in blocks. Each UAV reads ahead by a share of its own of a
        # block, so that no two pay for one in the same slot.
        share = self.uav / len(self._scene.names)
        self._read_ahead(1 + round(share * _BLOCK / self._slot_length))
        self._slot_timer = slot_timer(self._node, self._on_slot)

    def listen(self, receive: Receive, heard_all: Callable[[int], None]) -> None:
        self._in_flight: list[tuple[float, bytes]] = []
        if loop := self._node.loop:
            self._open_link(receive, None)
            loop.poll(functools.partial(self._poll_link, loop))
        else:
            self._arrival_timer = DeadlineTimer(self._node, self._on_arrival)
            self._open_link(receive, self._on_packets)

    def _on_pace(self) -> None:
        if self._start is not None or not (pace := next(self._pace.take(), None)):
            return
        self._start = nanoseconds(pace.start)
        if self._slot_timer:
            delay = self._timing.decided_at(self._next_slot) - self.now()
            # A node that hears of the start late still keeps to the slots' phase.
            self._slot_timer.set(max(delay, delay % self._slot_length), self._slot_length)

    def _on_slot(self) -> None:
        # Beams for a time that has passed help nobody: a late node skips to the present.
        slot = math.floor(self.now() / self._slot_length + _EARLY) + self._timing.lead
        if not self._next_slot <= slot < self._scene.slots.stop:
            return
        ready, due = len(self._ahead), slot + 1 - self._next_slot
        self._read_ahead(due)
        self._run_slot(slot, [sample for _ in range(due) for sample in self._ahead.popleft()])
        self._next_slot = slot + 1
        # Flying the scene is the simulation's work, not the tracker's, so it is done in between.
        self._read_ahead(ready)

    def _read_ahead(self, slots: int) -> None:
        """Have the samples of the next ``slots`` ready: each one's, as its work begins."""
        for slot in range(self._next_slot + len(self._ahead), self._next_slot + slots):
            self._ahead.append(self._feed.until(self._timing.decided_at(slot)))

    def _poll_link(self, loop: SlotLoop) -> None:
        for peer in self.peers:
            self._transmit(peer)
        for arrived in self._arrived():
            loop.defer(functools.partial(self._receive, *arrived))

    def _on_packets(self, peer: int) -> None:
        self._transmit(peer)
        self._on_arrival()

    def _on_arrival(self) -> None:
        for arrived in self._arrived():
            self._receive(*arrived)
        if self._in_flight:
            self._arrival_timer.set(self._in_flight[0][0] - self.now())

    def _transmit(self, peer: int) -> None:
        """Put what a peer has sent on to the modelled link."""
        for packet in self._subscriptions[peer].take():
            self._link.send(peer, bytes(packet.data), self._timing.decided_at(packet.slot))
            for arriving in self._link.deliver(math.inf):
                heapq.heappush(self._in_flight, arriving)

    def _arrived(self) -> Iterator[tuple[bytes, float, int]]:
        """Yield each packet that has arrived by now, with its time [s] and slot."""
        while self._in_flight and self._in_flight[0][0] <= self.now():
            arrival, packet = heapq.heappop(self._in_flight)
            yield packet, arrival, math.ceil(arrival / self._slot_length)

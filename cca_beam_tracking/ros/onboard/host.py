"""The host in flight: live topics, a real control link, and the node's own clock."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence

from cca_beam_tracking.common.health import REPORTED_FOR, Health
from cca_beam_tracking.exchange.schedule import peer_timeouts
from cca_beam_tracking.ros.common.host import Receive, Step
from cca_beam_tracking.ros.common.messages import packet_message
from cca_beam_tracking.ros.common.node import SettingsNode
from cca_beam_tracking.ros.common.topics import PACKETS, PolledSubscription
from cca_beam_tracking.ros.onboard import udp
from cca_beam_tracking.ros.onboard.identity import read_identity
from cca_beam_tracking.ros.onboard.sites import SiteSource
from cca_beam_tracking.ros.onboard.slot_timer import SlotTimer, ros_time, uses_sim_time
from cca_beam_tracking.ros.onboard.source import LiveSource
from cca_beam_tracking.sources.survey import Survey

_SURVEYED = 200
"""The diagnostics' figures of the source are of this many samples."""
_MOST_PACKETS = PACKETS.qos.depth
"""Read from a topic in one turn, so that a flood leaves the node time for its other work."""
_NO_CLOCK = "/clock: silent (use_sim_time is set; play the bag with --clock)"


class OnboardHost:
    """One UAV's computer. Work on a slot starts ``timing.lead`` before its beams apply."""

    lockstep = False
    in_flight = True

    def __init__(self, node: SettingsNode) -> None:
        self._node = node
        self._settings = node.settings.onboard
        self.peers: Sequence[int]
        self.uav, self.role, self.peers = read_identity(
            node.settings,
            node.parameter("uav", "", "This UAV's id."),
            node.parameter("role", "", "leader or follower."),
            node.parameter("peers", "", "The ids of the leader's followers, or of the leader."),
        )
        # rclpy's first line from a file takes 0.1 s, which a fault's warning would take from slots.
        peers = ", ".join(map(str, self.peers))
        node.get_logger().info(f"starting as {self.role.value} {self.uav}, with peers {peers}")
        self._health = Health()
        self._survey = Survey(_SURVEYED)
        self._source: LiveSource | SiteSource | None = None
        self._receiver: udp.Receiver | None = None
        self._heard: dict[str, float | None] = {}
        self._twin_heard = self._newest_packet = -math.inf
        self._warned: set[str] = set()

    def now(self) -> float:
        return ros_time(self._node)

    def run_slots(self, step: Step) -> None:
        node = self._node
        is_site = self.uav in self._settings.site_points
        self._source = source = SiteSource(node.settings, self.uav) if is_site else LiveSource(node)
        self._addresses = self._settings.send_addresses
        # Under UDP too, for bags and to find a twin.
        self._packets = PACKETS.publisher(node)
        self._echoes = PolledSubscription(node, PACKETS)
        self._sent: deque[bytes] = deque(maxlen=_MOST_PACKETS)

        def on_slot(slot: int) -> None:
            self._look_for_twin()
            samples = source.take(now := self.now())
            for sample in samples:
                self._survey.add(sample, now)
            if packet := step(slot, samples):
                self._send(packet, slot)

        self._timer = SlotTimer(node, on_slot)

    def listen(self, receive: Receive, heard_all: Callable[[int], None]) -> None:
        self._receive = receive
        moving = [peer for peer in self.peers if peer not in self._settings.site_points]
        loop = self._node.loop
        self._starting = loop is not None
        self._subscriptions: list[PolledSubscription] = []
        if self._settings.link == "topic":
            wake = None if loop else self._read_link
            by_peer = {
                peer: PolledSubscription(self._node, PACKETS.of(peer), wake) for peer in self.peers
            }
            self._subscriptions += by_peer.values()
            self._heard = dict.fromkeys(by_peer[peer].topic for peer in moving)
        elif address := self._settings.listen_address:
            wake = None if loop else self._node.create_guard_condition(self._read_link).trigger
            self._receiver = udp.Receiver(address, self._settings, wake)
            self._heard = {self._settings.listen: None} if moving else {}
        if loop:
            loop.poll(self._read_link)

    def has_twin(self) -> bool:
        return abs(self.now() - self._twin_heard) <= REPORTED_FOR

    def faults(self) -> list[str]:
        now = self.now()
        if not now and uses_sim_time(self._node):
            return [_NO_CLOCK]
        found = self._source.faults(now) if isinstance(self._source, LiveSource) else []
        sender = "onboard.send_to" if self._receiver else "id or ROS_DOMAIN_ID"
        for channel, heard in self._heard.items():
            if heard is None:
                self._heard[channel] = now
            elif abs(now - heard) > peer_timeouts(self._node.settings)[0]:
                cause = f"the link is out, or the peer is off, has no fix or has another {sender}"
                found.append(f"{channel}: silent ({cause})")
        return found + self._health.current(now)

    def counts(self) -> Mapping[str, float]:
        if isinstance(self._source, LiveSource):
            return {**(self._health.counts + self._source.counts()), **self._survey.readings()}
        return self._health.counts

    def warn(self, faults: Sequence[str]) -> None:
        """Log each fault as it begins. One that only grows older is the same fault."""
        by_kind = {re.sub(r"\d+\.\d+ s", "", fault): fault for fault in faults}
        for kind in sorted(by_kind.keys() - self._warned):
            self._node.get_logger().warning(by_kind[kind])
        self._warned = set(by_kind)

    def close(self) -> None:
        if self._receiver:
            self._receiver.close()
        if isinstance(self._source, LiveSource):
            self._source.close()

    def _send(self, packet: bytes, slot: int) -> None:
        for (host, port), error in udp.send(packet, self._addresses):
            message = f"cannot send to port {port} of {host}: {error.strerror} (is the radio up?)"
            self._health.note(self.now(), "send_failed", message)
        self._sent.append(packet)
        self._packets.publish(packet_message(packet, slot))

    def _look_for_twin(self) -> None:
        for packet in itertools.islice(self._echoes.take(), _MOST_PACKETS):
            if bytes(packet.data) not in self._sent:
                self._twin_heard = self.now()
                cause = f"two UAVs have id {self.uav}; neither gets a beam"
                message = f"{self._echoes.topic}: another node publishes it ({cause})"
                self._health.note(self._twin_heard, "duplicate_id", message)

    def _read_link(self) -> None:
        """Pass on what has come, in the order and with the times of its arrival."""
        arrived = [
            (arrival, subscription.topic, bytes(packet.data))
            for subscription in self._subscriptions
            for packet, arrival in itertools.islice(subscription.take_timed(), _MOST_PACKETS)
        ]
        if self._receiver:
            arrived += self._datagrams(self._receiver)
        # What came while the other nodes were being made is stale, and may have been noticed late.
        stale, self._starting = self._starting, False
        if stale or not arrived or not (now := self.now()):
            return
        loop = self._node.loop
        for arrival, channel, packet in sorted(arrived, key=lambda one: one[0]):
            if channel in self._heard:
                self._heard[channel] = now
            # A packet waits for the loop's next turn, which must not count as the link's delay.
            # The limits hold where the system clock has stepped meanwhile.
            time = min(max(arrival / 1e9, self._newest_packet), now) if loop else now
            self._newest_packet = time
            slot = math.ceil(time / self._node.settings.timing.slot)
            if loop:
                loop.defer(functools.partial(self._receive, packet, time, slot))
            else:
                self._receive(packet, time, slot)

    def _datagrams(self, receiver: udp.Receiver) -> Iterator[tuple[int, str, bytes]]:
        taken = receiver.take_timed()
        for packet, sender, arrival in taken:
            # A broadcast comes back to its sender, whose id is a packet's second byte.
            if packet[1:2] == bytes([self.uav]) and udp.is_local(sender):
                self._health.counts["own_broadcast"] += 1
            else:
                yield arrival, self._settings.listen, packet
        if taken and receiver.flooded:
            cause = "a flood, or other traffic on this port"
            message = f"{self._settings.listen}: over onboard.max_packet_rate ({cause})"
            self._health.note(self.now(), "packet_flood", message)

"""Each topic's name, type and QoS, and a cheap way to read one."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

import cca_beam_tracking.msg as msg
from cca_beam_tracking.ros.common.names import namespace
from cca_beam_tracking.ros.common.rclpy_private import take_message

_WATCH_PERIOD = 0.2
LOCKSTEP_DEPTH = 1000
# Nothing may be lost in lockstep, whichever node starts first.
_KEPT = QoSProfile(depth=LOCKSTEP_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Topic(NamedTuple):
    """A topic, named relative to its UAV's namespace, with its QoS outside lockstep."""

    name: str
    type: Any
    qos: QoSProfile

    def of(self, uav: int) -> Topic:
        """Return the topic as any node names that of one UAV."""
        return self._replace(name=f"/{namespace(uav)}/{self.name}")

    def kept(self, lockstep: bool) -> Topic:
        """Return the topic with the QoS of a lockstep run, if this is one."""
        return self._replace(qos=_KEPT) if lockstep else self

    def publisher(self, node: Node) -> Publisher:
        """Return a publisher of the topic."""
        # Its QoS events would add to every wait. A subscriber that does not match hears of it too.
        return node.create_publisher(self.type, self.name, self.qos, callback_group=_NeverRun())


def _best_effort(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


OWN_STATE = Topic("own_state", msg.OwnState, _best_effort(1))
OWN_DETAIL = Topic("own_detail", msg.OwnDetail, _best_effort(1))
# A packet that is sent again comes too late to help.
PACKETS = Topic("packets", msg.ControlPacket, _best_effort(100))
FORECAST = Topic("forecast", msg.Forecast, QoSProfile(depth=100))
# Reliable, so that a driver may ask for either kind.
BEAM_COMMAND = Topic("beam_command", msg.BeamCommand, QoSProfile(depth=10))
# Best effort, so that a driver may offer either kind.
LINK_SIGNAL = Topic("link_signal", msg.LinkSignal, _best_effort(200))
CORRECTION = Topic("correction", msg.Correction, QoSProfile(depth=10))
PACE = Topic("/pace", msg.Pace, QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL))


class _NeverRun(ReentrantCallbackGroup):
    """Keeps its entities out of the executor's wait."""

    def can_execute(self, entity: Any) -> bool:
        return False


class WatchedPublisher:
    """A publisher of messages that are worth making only while someone listens.

    Parameters
    ----------
    ours
        The subscriptions that do not count as listening.
    """

    def __init__(self, node: Node, topic: Topic, ours: int = 0) -> None:
        self._publisher, self._ours = topic.publisher(node), ours
        self.publish: Callable[[Any], None] = self._publisher.publish
        self._watched, self._ask_at = False, 0.0

    def watched(self) -> bool:
        """Return whether someone listens. The middleware is asked only a few times a second."""
        if (now := time.monotonic()) >= self._ask_at:
            self._watched = self._publisher.get_subscription_count() > self._ours
            self._ask_at = now + _WATCH_PERIOD
        return self._watched


class PolledSubscription:
    """A subscription that is read when its owner is ready, and all at once.

    A turn of rclpy's executor costs several times what a message does. With ``wake`` it takes one
    turn for all that has arrived; without, it takes none.
    """

    def __init__(self, node: Node, topic: Topic, wake: Callable[[], None] | None = None) -> None:
        self._node = node
        self._wake = wake
        self._waiting: list[tuple[Any, int]] = []
        self._subscription = node.create_subscription(
            topic.type,
            topic.name,
            self._on_message,
            topic.qos,
            callback_group=None if wake else _NeverRun(),
        )
        self.topic: str = self._subscription.topic_name

    def take(self) -> Iterator[Any]:
        """Yield the messages that have arrived, oldest first."""
        return (message for message, _ in self.take_timed())

    def take_timed(self) -> Iterator[tuple[Any, int]]:
        """Yield each message with the system time at which it arrived [ns]."""
        while self._waiting:
            yield self._waiting.pop(0)
        while taken := take_message(self._subscription):
            yield taken[0], taken[1] or time.time_ns()

    def close(self) -> None:
        """End the subscription."""
        self._node.destroy_subscription(self._subscription)

    def _on_message(self, message: Any) -> None:
        self._waiting.append((message, time.time_ns()))
        if self._wake:
            self._wake()

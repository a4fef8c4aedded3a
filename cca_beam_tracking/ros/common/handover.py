"""Topics between nodes of one process, whose messages need not pass through the middleware."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.node import Node

from cca_beam_tracking.ros.common.topics import Topic


class DirectSubscription:
    """Is read as a ``PolledSubscription`` is. ``wake`` runs within the sender's call."""

    def __init__(self, name: str, depth: int, wake: Callable[[], None] | None) -> None:
        self.topic = name
        self._waiting: deque[Any] = deque(maxlen=depth)
        self._wake = wake

    def take(self) -> Iterator[Any]:
        """Yield the messages that have arrived, oldest first."""
        while self._waiting:
            yield self._waiting.popleft()

    def put(self, message: Any) -> None:
        """Take a message from the sender."""
        self._waiting.append(message)
        if self._wake:
            self._wake()


class DirectPublisher:
    """Serves this process first, and the middleware only while someone there listens."""

    def __init__(self, node: Node, topic: Topic, readers: list[DirectSubscription]) -> None:
        self._publisher = topic.publisher(node)
        self._readers = readers

    def publish(self, message: Any) -> None:
        """Send a message. Its readers share it, so none may change it."""
        for reader in self._readers:
            reader.put(message)
        if self._publisher.get_subscription_count():
            self._publisher.publish(message)


class Handover:
    """Joins the ends of each topic, whichever is made first."""

    def __init__(self) -> None:
        self._readers: dict[str, list[DirectSubscription]] = defaultdict(list)

    def publisher(self, node: Node, topic: Topic) -> DirectPublisher:
        """Return the sending end of a topic."""
        return DirectPublisher(node, topic, self._readers[topic.name])

    def subscription(
        self, node: Node, topic: Topic, wake: Callable[[], None] | None
    ) -> DirectSubscription:
        """Return a receiving end of a topic."""
        reader = DirectSubscription(node.resolve_topic_name(topic.name), topic.qos.depth, wake)
        self._readers[topic.name].append(reader)
        return reader

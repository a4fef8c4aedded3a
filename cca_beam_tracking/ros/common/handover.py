"""Topics between a UAV's stages. Within one process, values pass without becoming messages."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from rclpy.node import Node

from cca_beam_tracking.ros.common.topics import PolledSubscription, Topic, WatchedPublisher


class DirectInput:
    """Values from a stage of this process. ``wake`` runs within the sender's call."""

    def __init__(self, name: str, depth: int, wake: Callable[[], None] | None) -> None:
        self.topic = name
        self._waiting: deque[Any] = deque(maxlen=depth)
        self._wake = wake

    def take(self) -> Iterator[Any]:
        """Yield the values that have arrived, oldest first."""
        while self._waiting:
            yield self._waiting.popleft()

    def put(self, value: Any) -> None:
        """Take a value from the sender."""
        self._waiting.append(value)
        if self._wake:
            self._wake()


class DecodedInput:
    """Values from a stage of another process."""

    def __init__(self, subscription: PolledSubscription, decode: Callable[[Any], Any]) -> None:
        self.topic = subscription.topic
        self._subscription, self._decode = subscription, decode

    def take(self) -> Iterator[Any]:
        """Yield the values that have arrived, oldest first."""
        return map(self._decode, self._subscription.take())


class DirectOutput:
    """Serves this process first, and the middleware only while someone there listens."""

    def __init__(
        self,
        publisher: WatchedPublisher,
        encode: Callable[[Any], Any],
        readers: Sequence[DirectInput],
    ) -> None:
        self._publisher, self._encode, self._readers = publisher, encode, readers

    def __call__(self, value: Any) -> None:
        """Send a value. Its readers share it, so none may change it."""
        for reader in self._readers:
            reader.put(value)
        if self._publisher.watched():
            self._publisher.publish(self._encode(value))


class Handover:
    """Joins the ends of each topic in one process, whichever is made first."""

    def __init__(self) -> None:
        self._readers: dict[str, list[DirectInput]] = defaultdict(list)

    def output(self, node: Node, topic: Topic, encode: Callable[[Any], Any]) -> DirectOutput:
        """Return the sending end of a topic."""
        return DirectOutput(WatchedPublisher(node, topic), encode, self._readers[topic.name])

    def input(self, node: Node, topic: Topic, wake: Callable[[], None] | None) -> DirectInput:
        """Return a receiving end of a topic."""
        reader = DirectInput(node.resolve_topic_name(topic.name), topic.qos.depth, wake)
        self._readers[topic.name].append(reader)
        return reader

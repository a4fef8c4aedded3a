"""Every use of rclpy's private parts.

Checked against rclpy 7.1 (Jazzy) by the tests, and against the source of 3.3 (Humble) by reading.
"""

from __future__ import annotations

from typing import Any

from rclpy.node import Node
from rclpy.subscription import Subscription


def parameter_overrides(node: Node) -> dict[str, Any]:
    """Return the values given to a node, by name. rclpy shows only those already declared."""
    return {name: parameter.value for name, parameter in node._parameter_overrides.items()}


def take_message(subscription: Subscription) -> tuple[Any, int] | None:
    """Return the oldest waiting message without a turn of the executor, or ``None``.

    With it comes the system time of its arrival [ns], or 0 where the middleware notes none.
    """
    with subscription.handle:
        taken = subscription.handle.take_message(subscription.msg_type, False)
    return None if taken is None else (taken[0], taken[1]["received_timestamp"])

"""The benchmark's yardstick: a plain rclpy node that wakes at 100 Hz and does nothing."""

from __future__ import annotations

import os

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from cca_beam_tracking.ros.common.loopback import confined
from cca_beam_tracking.ros.common.process import prepare_process


def main() -> None:
    """Spin until a signal comes, or the benchmark has gone."""
    prepare_process()
    parent = os.getppid()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    with confined():
        node = rclpy.create_node("empty")
    node.create_timer(0.01, lambda: None)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while os.getppid() == parent:
        executor.spin_once()


if __name__ == "__main__":
    main()

"""A timer that is set for a moment, which rclpy's own cannot be."""

from __future__ import annotations

from collections.abc import Callable

from cca_beam_tracking.ros.common.node import SettingsNode
from cca_beam_tracking.ros.common.slot_loop import SlotLoop


class DeadlineTimer:
    """Calls back when it is set to, on the steady clock."""

    def __init__(self, node: SettingsNode, callback: Callable[[], None]) -> None:
        self._callback = callback
        self._repeats = False
        self._timer = node.create_timer(1.0, self._fire, clock=node.steady_clock)
        self._timer.cancel()

    def set(self, delay: float, period: float | None = None) -> None:
        """Fire after ``delay`` [s], and then every ``period`` [s] if there is one.

        Setting wakes the executor, so a period is cheaper than setting the timer anew.
        """
        self._timer.timer_period_ns = max(round(delay * 1e9), 1)
        self._timer.reset()
        self._repeats = period is not None
        if period is not None:
            # A new period counts only from the firing that is already due.
            self._timer.timer_period_ns = round(period * 1e9)

    def _fire(self) -> None:
        if not self._repeats:
            self._timer.cancel()
        self._callback()


def slot_timer(node: SettingsNode, callback: Callable[[], None]) -> DeadlineTimer | SlotLoop:
    """Return the timer that begins the node's slots, not yet set."""
    return node.loop.timer(callback) if node.loop else DeadlineTimer(node, callback)

"""The slots' timer in flight, on the system clock or on ``/clock``."""

from __future__ import annotations

import math
from collections.abc import Callable

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration

from cca_beam_tracking.ros.common.node import SettingsNode
from cca_beam_tracking.ros.common.slot_loop import SlotLoop
from cca_beam_tracking.ros.common.timer import DeadlineTimer, slot_timer

_EARLY = 0.25
"""A node that wakes this much of a slot too soon has still woken for that slot."""
_FIRINGS_IN_PHASE = 100
"""The timer is set anew this often, since the system clock may have been stepped."""


def ros_time(node: SettingsNode) -> float:
    """Return the time on the node's clock [s]. It is 0 until the first ``/clock``."""
    return float(node.get_clock().now().nanoseconds / 1e9)


def uses_sim_time(node: SettingsNode) -> bool:
    """Return whether the node's clock follows ``/clock``."""
    return bool(node.get_parameter("use_sim_time").value)


class SlotTimer:
    """Calls back with a slot, ``timing.lead`` before it applies. A late node skips ahead.

    A timer on the node's clock would not do: it stalls when the system clock is stepped back.
    """

    def __init__(self, node: SettingsNode, callback: Callable[[int], None], every: int = 1) -> None:
        self._node, self._callback, self._every = node, callback, every
        self._timing = node.settings.timing
        self._length = node.settings.timing.slot
        self._slot = self._firings = 0
        self._timer: DeadlineTimer | SlotLoop | None = None
        if uses_sim_time(node):
            self._ticked = node.create_guard_condition(self._fire)
            any_step = JumpThreshold(
                min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
            )
            # The clock does not keep its handle alive.
            self._jumps = node.get_clock().create_jump_callback(any_step, post_callback=self._tick)
        else:
            self._timer = slot_timer(node, self._fire)
            self._set_timer()

    def due(self) -> int:
        """Return the slot to work on now."""
        return math.floor(ros_time(self._node) / self._length + _EARLY) + self._timing.lead

    def set_period(self, every: int) -> None:
        """From now on, call back once in ``every`` slots."""
        if every != self._every:
            self._every = every
            self._set_timer()

    def _set_timer(self) -> None:
        if self._timer:
            delay = self._timing.decided_at(self.due() + 1) - ros_time(self._node)
            self._timer.set(delay, self._every * self._length)

    def _tick(self, _: object) -> None:
        if not self._slot <= self.due() < self._slot + self._every:
            self._ticked.trigger()

    def _fire(self) -> None:
        if (slot := self.due()) != self._slot:
            self._slot = slot
            self._callback(slot)
        self._firings += 1
        if self._firings % _FIRINGS_IN_PHASE == 0:
            self._set_timer()

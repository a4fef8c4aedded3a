"""A timer that rings once."""

from __future__ import annotations

from collections.abc import Callable

from cca_beam_tracking.nodes.base import SettingsNode


class Alarm:
    """Calls back once for each ``set``, on the steady clock."""

    def __init__(self, node: SettingsNode, callback: Callable[[], None]) -> None:
        self._callback = callback
        self._timer = node.create_timer(1.0, self._ring, clock=node.steady_clock)
        self._timer.cancel()

    def set(self, delay: float) -> None:
        """Ring after ``delay`` [s], and no longer at any time set before."""
        self._timer.timer_period_ns = max(round(delay * 1e9), 1)
        self._timer.reset()

    def _ring(self) -> None:
        self._timer.cancel()
        self._callback()

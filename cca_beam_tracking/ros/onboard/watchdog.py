"""Keeps the selector's commands coming, and honest, when own state stops."""

from __future__ import annotations

from collections.abc import Callable

from cca_beam_tracking.ros.common.messages import SlotState
from cca_beam_tracking.ros.common.node import SettingsNode
from cca_beam_tracking.ros.onboard.slot_timer import SlotTimer

_CHECK_SLOTS = 3
"""While all is well, it wakes the node once in this many slots."""


class Watchdog:
    """Has each slot commanded at most once: as own state arrives, or else from the last one.

    The selector ages that state, so its links coast and are then lost.
    """

    def __init__(
        self, node: SettingsNode, command: Callable[[int, SlotState | None], None]
    ) -> None:
        self._command = command
        self._own: SlotState | None = None
        self._commanded = self._checked = 0
        self._fed = False
        self._timer = SlotTimer(node, self._check, _CHECK_SLOTS)

    def feed(self, own: SlotState) -> None:
        """Take the newest own state."""
        self._own, self._fed = own, True
        self._offer(own.slot)

    def _check(self, slot: int) -> None:
        # Judged by the last check, since /clock may leap several slots before anyone can answer.
        # A state far ahead of it is left over from before time jumped back.
        well = self._own is not None and (
            self._own.slot >= min(self._checked, slot)
            and (self._fed or self._own.slot <= max(self._checked, slot) + _CHECK_SLOTS)
        )
        self._checked, self._fed = slot, False
        self._timer.set_period(_CHECK_SLOTS if well else 1)
        if not well:
            self._offer(slot)

    def _offer(self, slot: int) -> None:
        jumped_back = self._commanded > self._timer.due() + _CHECK_SLOTS
        if slot > self._commanded or (jumped_back and slot != self._commanded):
            self._commanded = slot
            self._command(slot, self._own)

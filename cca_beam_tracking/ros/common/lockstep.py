"""Giving each slot of a lockstep run exactly the inputs that had arrived by then."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from cca_beam_tracking.ros.common.handover import DecodedInput, DirectInput
from cca_beam_tracking.ros.common.topics import PolledSubscription


class OrderedInput:
    """A topic whose sender marks, with a message of the same type, how far it has got.

    Parameters
    ----------
    slot_of
        Returns the first slot that may use a message, and whether it is such a mark.
    """

    def __init__(
        self,
        subscription: PolledSubscription | DirectInput | DecodedInput,
        slot_of: Callable[[Any], tuple[float, bool]],
    ) -> None:
        self._subscription, self._slot_of = subscription, slot_of
        self._waiting: deque[tuple[float, Any]] = deque()
        self._marked = -math.inf

    def complete(self, slot: int) -> bool:
        """Return whether all that a slot may use has come."""
        for message in self._subscription.take():
            due, is_mark = self._slot_of(message)
            if is_mark:
                self._marked = due
            else:
                self._waiting.append((max(due, self._marked + 1), message))
        return slot <= self._marked

    def take(self, slot: int) -> list[Any]:
        """Return the messages that are new in a slot."""
        due = []
        while self._waiting and self._waiting[0][0] <= slot:
            due.append(self._waiting.popleft()[1])
        return due

"""What really happened in a flight. Only the evaluator sees it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from cca_beam_tracking.common.types import Floats


class TrueFlight(Protocol):
    """UAV 0 is the leader. Slot ``k`` applies at time ``k * settings.timing.slot``."""

    @property
    def names(self) -> Sequence[str]:
        """Each UAV's name, the leader's first."""

    @property
    def slots(self) -> range:
        """The slots in which every UAV flies."""

    def truth(self, times: Floats) -> tuple[Floats, Floats]:
        """Return body positions (times, UAVs, 3) and attitudes (times, UAVs, 4), NaN if unknown.

        For the evaluator alone, which asks for rising times, block by block.
        """

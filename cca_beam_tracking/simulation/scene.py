"""A swarm's flight, simulated or recorded, as trackers and the evaluator see it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Protocol

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion.state import MotionSample

TIME_TOLERANCE = 1e-9
"""Times this close are the same moment [s]."""


class Scene(Protocol):
    """UAV 0 is the leader. Slot ``k`` applies at time ``k * settings.timing.slot``."""

    @property
    def names(self) -> Sequence[str]:
        """Each UAV's name, the leader's first."""

    @property
    def slots(self) -> range:
        """The slots in which every UAV flies."""

    def samples(self, uav: int) -> Iterator[tuple[float, MotionSample]]:
        """Yield one UAV's own readings, each with the time it becomes available, in that order.

        They may begin before the first slot.
        """

    def truth(self, times: Floats) -> tuple[Floats, Floats]:
        """Return body positions (times, UAVs, 3) and attitudes (times, UAVs, 4), NaN if unknown.

        For the evaluator alone, which asks for rising times, block by block.
        """


class SampleFeed:
    """Hands out a UAV's samples as time passes, and never one from the future."""

    def __init__(self, samples: Iterator[tuple[float, MotionSample]]) -> None:
        self._samples = samples
        self._next = next(samples, None)

    def until(self, time: float) -> list[MotionSample]:
        """Return the samples that have newly become available at or before ``time``."""
        due = []
        while self._next is not None and self._next[0] <= time + TIME_TOLERANCE:
            due.append(self._next[1])
            self._next = next(self._samples, None)
        return due

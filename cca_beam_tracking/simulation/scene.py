"""A swarm's flight, simulated or recorded, as trackers and the evaluator see it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

from cca_beam_tracking.evaluation.truth import TrueFlight
from cca_beam_tracking.motion.state import MotionSample

TIME_TOLERANCE = 1e-9
"""Times this close are the same moment [s]."""


class Scene(TrueFlight, Protocol):
    """A true flight, and what each UAV measured of it."""

    @property
    def independent_truth(self) -> bool:
        """False where a log's own estimate stands in for the truth, which hides its errors."""

    def samples(self, uav: int) -> Iterator[tuple[float, MotionSample]]:
        """Yield one UAV's own readings, each with the time it becomes available, in that order.

        They may begin before the first slot.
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

"""The main loop of a process that wakes once a slot, and for nothing else."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable

_FIRST_PERIOD = 0.01
"""Between turns until the slots are set [s]."""
_SPARE = 0.5
"""Work that can wait is begun only within this much of a slot."""
_MOST_WAIT = 0.03
"""A deferred job that has waited this long is done even with no time to spare [s]."""
_STEP_MEMORY = 0.999
"""For each slot, of the length of the longest idle step."""


class SlotLoop:
    """Does a slot's work first, and everything else in the time that is left.

    It takes the place of rclpy's executor, one turn of which costs as much as a slot's work.
    """

    def __init__(
        self,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._clock, self._sleep = clock, sleep
        self._due, self._period = clock(), _FIRST_PERIOD
        self._callback: Callable[[], None] = lambda: None
        self._is_set = False
        self._polls: list[Callable[[], None]] = []
        self._jobs: deque[tuple[float, Callable[[], None]]] = deque()
        self._idle: Callable[[], bool] = lambda: False
        self._longest_step = 0.0

    def timer(self, callback: Callable[[], None]) -> SlotLoop:
        """Name the slot's work, and return what is set as a ``DeadlineTimer`` is."""
        self._callback = callback
        return self

    def set(self, delay: float, period: float) -> None:
        """Begin a slot after ``delay`` [s], and then every ``period`` [s]."""
        self._due, self._period, self._is_set = self._clock() + delay, period, True

    def poll(self, look: Callable[[], None]) -> None:
        """Call ``look`` after each slot. It must be quick, and defer what is not."""
        self._polls.append(look)

    def defer(self, job: Callable[[], None]) -> None:
        """Do a job after a slot that leaves time for it. Jobs keep their order."""
        self._jobs.append((self._clock() + _MOST_WAIT, job))

    def every(self, period: float, job: Callable[[], None]) -> None:
        """Defer a job once in each ``period`` [s]."""
        due = self._clock() + period

        def look() -> None:
            nonlocal due
            if (late := self._clock() - due) >= 0:
                due += _periods_in(late, period)
                self.defer(job)

        self.poll(look)

    def when_idle(self, step: Callable[[], bool]) -> None:
        """Call ``step`` while its longest recent call would end before the next slot.

        It returns whether it had anything to do.
        """
        self._idle = step

    def turn(self) -> None:
        """Sleep until the next slot, and work. Slots that have passed are skipped."""
        if (early := self._due - self._clock()) > 0:
            self._sleep(early)
        self._due += _periods_in(max(self._clock() - self._due, 0.0), self._period)
        if self._is_set:
            self._callback()
        for look in self._polls:
            look()
        until = self._due - (1 - _SPARE) * self._period
        while self._jobs and not until <= self._clock() < self._jobs[0][0]:
            self._jobs.popleft()[1]()
        self._longest_step *= _STEP_MEMORY
        while (begun := self._clock()) < min(until, self._due - self._longest_step):
            if not self._idle():
                break
            # One that the system interrupted must not keep all others out for long.
            self._longest_step = max(self._longest_step, min(self._clock() - begun, self._period))


def _periods_in(late: float, period: float) -> float:
    """Return the time from a moment that is ``late`` [s] to the first repeat of it still ahead."""
    return (math.floor(late / period) + 1) * period

"""Making sense of one topic's time stamps, and of values that it repeats."""

from __future__ import annotations

import math
from collections.abc import Iterable

_AHEAD, _BEHIND = 0.25, 1.0
"""A stamp within these of its arrival is on the receiver's clock [s]."""
_JUMP = 0.5
_UNIX_TIME = 1e9
_DRIFT = 1e-3
"""The fastest that two clocks part [s/s]."""


class StampClock:
    """Moves stamps on to the receiver's clock, if they are on another such as time since boot.

    The clock of ``foreign`` stamps is another however near it is, so its offset is always measured.
    """

    def __init__(self, siblings: Iterable[StampClock], *, live: bool, foreign: bool) -> None:
        self._siblings, self._live, self._foreign = siblings, live, foreign
        self._stamp = self._received = math.nan
        self._late_since = math.inf
        self.offset = 0.0
        """What was added to the last stamp [s]."""
        self.least_lag = math.inf
        """Of recent arrivals behind their times [s]."""

    @property
    def is_far_off(self) -> bool:
        """Whether the stamps' clock is plainly another than the receiver's."""
        return abs(self.offset) > _AHEAD if self._foreign else bool(self.offset)

    def time(self, stamp: float, received: float) -> float:
        """Return when a message was measured, on the clock that gave ``received`` [s]."""
        lag = received - stamp
        step, elapsed = stamp - self._stamp, received - self._received
        # Written so that the first message counts as a jump.
        jumped = not -_JUMP < step < elapsed + _JUMP
        near = -_AHEAD < lag < _BEHIND and not self._foreign
        if near and (jumped or self._live or stamp > _UNIX_TIME):
            self.offset = 0.0
        elif jumped:
            # A vehicle's topics are usually on one clock, and must then stay in step.
            others = (clock.offset for clock in self._siblings if clock is not self)
            self.offset = next((x for x in others if x and abs(x - lag) < _AHEAD), lag)
        elif self._live:
            self._follow(lag, received, elapsed)
        least = math.inf if jumped else self.least_lag + _DRIFT * max(elapsed, 0.0)
        self.least_lag = min(least, lag - self.offset)
        late = lag - self.offset > _BEHIND
        self._late_since = min(self._late_since, received) if late else math.inf
        self._stamp, self._received = stamp, received
        return stamp + self.offset

    def _follow(self, lag: float, received: float, elapsed: float) -> None:
        """Follow the least delayed messages. A backlog passes, but a step of a clock lasts."""
        if received - self._late_since > _BEHIND:
            self.offset = lag
        elif self.offset or lag < 0 or self._foreign:
            self.offset = min(self.offset + _DRIFT * max(elapsed, 0.0), lag)
            # The quickest topic measures the clock. What the others lag by is their age.
            for clock in self._siblings:
                fresh = abs(clock._received - received) < _BEHIND
                if fresh and clock.offset and 0 < self.offset - clock.offset < _AHEAD:
                    self.offset = clock.offset


class Repeats:
    """Tells a value that is merely sent again from a vehicle at rest.

    A source that publishes faster than it measures holds each value about as long as the last.
    A value held much longer than that is rest, and is passed on.
    """

    def __init__(self) -> None:
        self._value: object = None
        self._changed = -math.inf
        self._last_hold = 0.15
        self._repeated = self._repeated_before = self._has_changed = False

    def frozen_for(self, time: float) -> float:
        """Return how long a value that used to change has stood still [s]."""
        return time - self._changed if self._has_changed else 0.0

    def is_repeat(self, time: float, value: object, *, stamped: bool) -> bool:
        """Take the next value. A fresh stamp vouches for it, unless repeats are the habit."""
        held = time - self._changed
        if value != self._value or held < 0:
            if 0 < held < math.inf:
                self._last_hold, self._has_changed = held, True
            self._value, self._changed = value, time
            self._repeated_before, self._repeated = self._repeated, False
            return False
        self._repeated = True
        if stamped:
            return self._repeated_before and held < min(2 * self._last_hold, 0.25)
        return held < min(2 * self._last_hold, 1.0)

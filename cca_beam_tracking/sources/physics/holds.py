"""Values that stand in for a measurement, and two vehicles that pass for one."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cca_beam_tracking.motion import frames

Value = Sequence[float]

_LONGEST_REPEAT = 0.25
"""A value held for longer, and for three of its usual intervals, is not merely sent again [s]."""
_MOVING = 0.2
"""A value that stops at this rate, and later leaps on, was frozen [m/s or rad/s]."""


class Quantity(NamedTuple):
    """What is plausible for position or attitude, in metres or radians."""

    change: Callable[[Value, Value], Value]
    is_filler: Callable[[Value], bool]
    """Whether drivers write this value when they have none."""
    noise: float
    acceleration: float
    fastest: float
    stoppable: float
    """From a greater rate, no vehicle stops dead between two samples."""


POSITION = Quantity(
    lambda start, end: (end[0] - start[0], end[1] - start[1], end[2] - start[2]),
    lambda value: value[0] == value[1] == value[2],
    noise=0.2,
    acceleration=30.0,
    fastest=50.0,
    stoppable=2.0,
)
ATTITUDE = Quantity(
    frames.turn_between,
    # The identity, with its scalar last or first.
    lambda value: not (any(value[:3]) and any(value[1:])),
    noise=0.1,
    acceleration=50.0,
    fastest=10.0,
    stoppable=math.inf,
)


class Holds:
    """Follows one quantity, and finds where it is a placeholder.

    That is a filler such as 0, 0, 0 that the vehicle could not have reached, or a value that
    freezes at speed.
    """

    def __init__(self, quantity: Quantity, *, keep: bool) -> None:
        self._quantity = quantity
        self.spans: deque[tuple[float, float]] = deque(maxlen=None if keep else 0)
        """The first and last time of each placeholder, as hindsight has them [s]."""
        self.rate: Value = (0.0, 0.0, 0.0)
        """Between the last two values [1/s]."""
        self.repeated = self._leapt = False
        self._value: Value | None = None
        self._since = self._last = -math.inf
        self._second = self._interval = math.inf
        self._speeds = (0.0, 0.0)
        self._filler: Value | None = None
        self._leading: tuple[float, float] | None = None

    def is_placeholder(self, time: float, value: Value) -> bool:
        """Take the next value, and judge it by what has come so far."""
        self.repeated = value == self._value
        if self._value is None:
            self._value, self._since, self._last = value, time, time
            return False
        if value == self._filler:
            if self.spans:
                self.spans[-1] = self.spans[-1][0], time
            return True
        self._filler = None
        if self.repeated:
            self._second, self._last = min(self._second, time), time
            return self._is_frozen(self._quantity.stoppable)
        change = self._quantity.change(self._value, value)
        step, elapsed = math.hypot(*change), max(time - self._last, 0.0)
        first, held = math.isinf(self._interval), self._last > self._since
        speed = self._quantity.fastest if first and not held else self._speeds[1]
        reach = 2 * speed * elapsed + self._quantity.acceleration * elapsed**2 / 2
        jumped = step > self._quantity.noise + reach
        if jumped and self._quantity.is_filler(value):
            self._filler = value
            self.spans.append((time, time))
            return True
        if self._leading:  # It has been seen to move since.
            self.spans.append(self._leading)
            self._leading = None
        leap = step > 5 * self._quantity.noise
        if held and self._leapt and leap:
            self.spans.append((self._since, self._last))  # A filler in another frame.
        elif jumped and self._is_frozen(_MOVING if leap else self._quantity.stoppable):
            self.spans.append((self._second, self._last))
        elif jumped and leap and first and self._quantity.is_filler(self._value):
            self._leading = self._since, self._last
        self._leapt = jumped and not held
        if (interval := time - self._since) > 0:
            self._interval, self._speeds = interval, (self._speeds[1], step / interval)
            self.rate = [part / interval for part in change]
        self._value, self._since, self._last, self._second = value, time, time, math.inf
        return False

    @property
    def never_left_filler(self) -> bool:
        """Whether every value so far, and more than one, has been the same filler."""
        unmoved = self.repeated and math.isinf(self._interval) and self._value is not None
        return unmoved and self._quantity.is_filler(self._value or ())

    def finish(self, other: Holds) -> None:
        """Judge a value frozen to the end. No leap proves it, so ``other`` must freeze as well."""
        if self._is_frozen(self._quantity.stoppable) and other._is_frozen(_MOVING / 10):
            self.spans.append((self._second, self._last))

    def _is_frozen(self, least_speed: float) -> bool:
        # The slower of two speeds, since one step may be a reset.
        if min(self._speeds) <= least_speed:
            return False
        return self._last - self._since > max(_LONGEST_REPEAT, 3 * self._interval)


class Twins:
    """Notices positions that keep switching between two tracks."""

    _APART, _RATIO = 1.0, 5.0
    """A switch is a step of over a metre that ends five times nearer to the other track."""
    _LEAST_SWITCHES, _LEAST_SHARE, _FORGET = 20, 0.1, 100
    _BURST, _LEAST_BURSTS = 3, 10
    """Rarer switches count too, between tracks that each move for this many samples in a row."""

    def __init__(self) -> None:
        self._this: Value | None = None
        self._other: Value | None = None
        self._switches = self._count = self._quiet = self._bursts = 0

    def add(self, position: Value) -> bool:
        """Take the next position [m], and return whether there are two vehicles."""
        if math.isfinite(sum(position)) and not POSITION.is_filler(position):
            self._follow(position)
        often = self._switches >= max(self._LEAST_SWITCHES, self._LEAST_SHARE * self._count)
        return often or self._bursts >= self._LEAST_BURSTS

    def _follow(self, position: Value) -> None:
        step = math.dist(position, self._this or position)
        self._count, self._quiet = self._count + 1, self._quiet + 1
        if step > self._APART:
            back = math.dist(position, self._other) if self._other else math.inf
            if step > self._RATIO * back:
                self._bursts = self._bursts + 1 if back and self._quiet >= self._BURST else 0
                self._switches, self._quiet = self._switches + 1, 0
            # A long step along one track must not make us forget the other.
            if step > back / self._RATIO or self._quiet > self._LEAST_SWITCHES or not self._other:
                self._other = self._this
        if self._quiet > self._FORGET or not self._switches:
            self._switches = self._count = self._bursts = 0
        self._this = position

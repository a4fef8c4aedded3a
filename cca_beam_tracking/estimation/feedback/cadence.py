"""Which slots a radio will read. A probe in any other slot would cost rate and teach nothing."""

from __future__ import annotations

import itertools
import math
from collections import deque

_REMEMBERED = 9


class Cadence:
    """Numbers a link's readings, and foresees the next from the newest."""

    def __init__(self, rate: float, slot: float) -> None:
        self._slot = slot
        self._stated = self.interval = max(1 / rate, slot)
        """Between readings [s]."""
        self._times: deque[float] = deque(maxlen=_REMEMBERED)
        self._number = 0
        self._window = math.inf
        """How far from its due time a reading may fall [s]."""

    @property
    def newest(self) -> float:
        """The time of the newest reading's command [s]."""
        return self._times[-1] if self._times else -math.inf

    @property
    def duty(self) -> float:
        """The share of slots that are probed."""
        return min(max(2 * self._window, self._slot) / self.interval, 1.0)

    def add(self, time: float) -> None:
        """Take the time of a newer reading's command [s]."""
        self._number = self._nearest(time)
        self._times.append(time)
        # Every reading, unless all slots are read anyway.
        if self.interval > self._slot or self._number % _REMEMBERED == 0:
            self._learn()

    def number(self, time: float) -> int | None:
        """Return the number of the reading that a slot may get, or ``None`` if it gets none."""
        off = math.remainder(time - self.newest, self.interval) if self._times else 0.0
        return self._nearest(time) if abs(off) <= self._window else None

    def _nearest(self, time: float) -> int:
        if not self._times:
            return round(time / self.interval)
        return self._number + round((time - self._times[-1]) / self.interval)

    def _learn(self) -> None:
        gaps = [later - earlier for earlier, later in itertools.pairwise(self._times)]
        if not gaps:
            return
        # A radio slower than stated would see only a part of the pattern, always the same.
        slower = len(gaps) > 3 and min(gaps) > 1.5 * self._stated
        self.interval = min(gaps) if slower else self._stated
        jitter = max(abs(math.remainder(gap, self.interval)) for gap in gaps)
        self._window = jitter + self._slot / 4

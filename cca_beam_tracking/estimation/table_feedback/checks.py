"""Now and then, a beam far from the chosen one. It is both the test of an aim and a search.

A level is on any scale, so the beams near a wrong aim can read much like those near a right one.
If the aim is right, a far beam reads weaker. If it reads stronger, the peer is there.
"""

from __future__ import annotations

import math

_TRUSTED, _SURE = 2, 3
"""A passed check adds 1 to the score, up to the second, and a failed one takes 2."""
_READINGS, _BACK_OFF, _MOST_TRIES = 5, 1.25, 30
"""From one check to the next while unsure; and its growth with each in a row that did not pass."""
_PERIODS = (0.1, 8.0)
"""Between the checks of a link that is sure [s]. Each pass doubles it, and a failure halves it."""
_UNSURE_PERIOD, _WEAK_PERIOD = 2.5, 1.5
"""The longest wait while unsure; and while the level is far below the usual [s]."""


class Checks:
    """One link's record, and when its next check is due."""

    def __init__(self) -> None:
        self._score = self._tries = 0
        self._last, self._period = math.nan, _PERIODS[0]

    @property
    def trusted(self) -> bool:
        """Whether they bear out the aim."""
        return self._score >= _TRUSTED

    def due(self, time: float, interval: float, *, weak: bool, silent: bool) -> bool:
        """Return whether to check now, with readings ``interval`` apart [s]."""
        if math.isnan(self._last):
            self._last = time
        wait = min(_READINGS * _BACK_OFF**self._tries * interval, _UNSURE_PERIOD)
        if self._score >= _SURE and not silent:
            wait = min(self._period, _WEAK_PERIOD) if weak else self._period
        return time - self._last >= max(wait, _READINGS * interval) - interval / 2

    def flown(self, time: float) -> None:
        """Take the time of a check."""
        self._last, self._tries = time, min(self._tries + 1, _MOST_TRIES)

    def add(self, passed: bool) -> None:
        """Take a check's result."""
        self._score = min(self._score + 1, _SURE) if passed else max(self._score - 2, 0)
        self._tries *= not passed
        self._period = min(max(self._period * (2 if passed else 0.5), _PERIODS[0]), _PERIODS[1])

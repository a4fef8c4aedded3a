"""Judging whether a link's readings answer to its beam.

A beam on its peer, a beam on a side lobe and a radio that repeats itself all give a steady
level. A *check* tells them apart: one reading is taken with a beam whose gain is known to be some
6 dB less. Only the first of the three then dips by that much, blocked or not. Checks feed a
sequential probability ratio test, and come often while it is undecided.
"""

from __future__ import annotations

import enum
import math

_SURE = 4.0
"""The log likelihood ratio that decides: odds of 55 to 1."""
_STRIKES = 3
"""Failed tests in a row, each after a wider beam, until the readings are given up."""
_NOISY = 3.8
"""Readings that keep scattering by more than this [dB] are given up too."""
_NOISY_FOR, _NOISY_FOR_IN_NEED = 25, 150
"""After so many in a row. A bad aim scatters them as well, so poor navigation needs patience."""
_DROP, _BLOCKED = 5.0, 10.0
"""A level this far below the usual calls for a check; and is named, if the aim is good [dB]."""
_FORGETTING = 2.0
"""How fast the usual level follows a lower one [dB/s]."""
_SAME_READINGS = 10
_CHECK_PERIOD = 2.5
"""Between checks of a link that is sure [s]. Each end's then cost 0.025 dB."""


class Trust(enum.Enum):
    """What the checks have shown."""

    UNSURE = enum.auto()
    AIMED = enum.auto()
    DEAF = enum.auto()
    """The readings do not answer to the beam."""


class LinkMonitor:
    """Keeps one link's trust, and says when it is time for a check."""

    def __init__(self, follower: bool) -> None:
        self.trust = Trust.UNSURE
        self.strikes = 0
        self.in_need = False
        """Whether the sensors say that they cannot hold the link alone."""
        self.level_drop = 0.0
        """Of the level below its usual [dB]."""
        self._follower = follower
        self._score = 0.0
        self._usual_level = -math.inf
        self._checked_drop = 0.0
        self._noisy = 0
        self._usual_noise = math.inf
        self._value, self._repeats = math.nan, 0

    @property
    def sure(self) -> bool:
        """Whether the test is decided, and for a good aim."""
        return self._score >= _SURE

    @property
    def stuck(self) -> bool:
        """Whether the newest readings are all the same."""
        return self._repeats >= _SAME_READINGS

    @property
    def blocked(self) -> bool:
        """Whether the level is far down although our aim is good."""
        return self.trust is Trust.AIMED and self.level_drop > _BLOCKED

    def check_period(self, interval: float) -> int:
        """Return the readings from one check to the next. The ends differ, so seldom collide."""
        if self.trust is Trust.DEAF:
            # Noise shows its own end, and would hide a check's dip meanwhile.
            return (37 if self._follower else 31) * (4 if self._noisy > _NOISY_FOR else 1)
        if not self.sure:
            return 7 if self._follower else 5
        return max(round(_CHECK_PERIOD / interval), 14) + 3 * self._follower

    def add_reading(self, value: float, noise: float) -> None:
        """Take a reading as it came [dB], and the radio's own noise [dB]."""
        if self.trust is Trust.DEAF and self.stuck and value != self._value:
            self.trust, self._score, self.strikes = Trust.UNSURE, 0.0, 0
        self._repeats = self._repeats + 1 if value == self._value else 0
        self._value = value
        self._usual_noise = min(self._usual_noise, noise)
        if self._repeats == _SAME_READINGS or noise > 1.7 * self._usual_noise:
            self._score, self._usual_noise = min(self._score, 0.0), noise
        deaf = self.trust is Trust.DEAF
        self._noisy = self._noisy + 1 if noise > _NOISY - 0.5 * deaf else 0
        # While checks are being passed, the readings are noisy but of use.
        patient = self.in_need or (self._score > 0 and not deaf)
        if self._noisy > (_NOISY_FOR_IN_NEED if patient else _NOISY_FOR):
            self.trust, self._score = Trust.DEAF, min(self._score, 0.0)

    def add_level(self, level: float, step: float) -> None:
        """Take the filter's level [dB], ``step`` after the last [s]."""
        self._usual_level = max(self._usual_level - _FORGETTING * step, level)
        self.level_drop = self._usual_level - level
        self._checked_drop = min(self._checked_drop, self.level_drop)
        if self.level_drop > self._checked_drop + _DROP:
            self._checked_drop, self._score = self.level_drop, min(self._score, _SURE - 1)

    def suspect(self) -> None:
        """Ask for checks, after a time in which the aim may have been lost."""
        if self.trust is not Trust.DEAF:
            self.trust, self._score = Trust.UNSURE, 0.0

    def add_check(self, change: float, expected: float, doubt: float, noise: float) -> bool:
        """Take a check, and return whether it has shown the aim to be wrong.

        Parameters
        ----------
        change, expected
            The check's reading less its neighbours', and the same if the aim is good [dB].
        doubt, noise
            The variances of that expectation, and of the change as measured [dB²].
        """
        unmoved = _density(change, noise + 0.5)
        anything = _density(change, noise + 10.0**2)
        if self.trust is Trust.DEAF:
            # Any answer will do: the beam may be far off.
            self._score = max(self._score + math.log(anything / (unmoved + 0.1 * anything)), 0.0)
            if self._score < _SURE:
                return False
            self.trust, self._score, self.strikes = Trust.UNSURE, 0.0, 0
            return True
        aimed = 0.97 * _density(change - expected, noise + doubt + 0.5) + 0.03 * anything
        # Off the main lobe a wider beam reads about the same, or more.
        missed = 0.7 * unmoved + 0.3 * _density(change - 3.0, noise + 5.0**2)
        ratio = math.log(aimed / (missed + 0.002 * anything))
        self._score = min(self._score + ratio, _SURE + 2)
        if self._score >= _SURE / 2:
            self.trust, self.strikes = Trust.AIMED, 0
        if self._score > -_SURE:
            return False
        self._score, self.strikes = 0.0, self.strikes + 1
        self.trust = Trust.DEAF if self.strikes >= _STRIKES or self.stuck else Trust.UNSURE
        return True


def _density(error: float, variance: float) -> float:
    return math.exp(-(error**2) / (2 * variance)) / math.sqrt(variance) + 1e-300

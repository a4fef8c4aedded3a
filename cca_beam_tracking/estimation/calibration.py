"""Scaling a model's variance so that its bounds hold as often as they claim.

Each error e, for which the model gave the variance V, yields the ratio p = e² / V. On each axis a
quick and a slow average follow it, and a margin m is shared by the three::

    quick <- quick + (rise if p > quick else fall) (p - quick)
    slow  <- slow + gain (min(p, cap slow) - slow)
    log m <- log m + step (misses - 3 rate)
    factor = m ((1 - share) quick + share slow)

A miss is an axis with p > z² factor, where z deviations make the bound. The margin therefore
settles where misses come at ``rate``, as in adaptive conformal inference. ``z`` and ``rate`` follow
from the confidence. The other constants were tuned on the four scenes of docs/results.md, for a
coverage of 0.99.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist

_RISE, _FALL = 0.4, 0.15
"""Gains of the quick average, which follows a manoeuvre. One begins faster than it dies down."""
_SLOW, _SLOW_CAP = 0.02, 30.0
"""Gain of the average that remembers the flight, and the most times itself that an error counts."""
_SLOW_SHARE = 0.25
_MISS_STEP = 0.15
"""How much one miss raises the logarithm of the margin."""
_SPOILED = 0.4
"""Errors are seen at the end of an interval, at their greatest. A miss spoils this much of it."""
_FIRST_MARGIN, _MARGIN_RANGE = 1.2, (0.3, 10.0)


def axis_confidence(confidence: float) -> float:
    """Return the confidence for each of two ranges, so that both hold with ``confidence``."""
    return math.sqrt(confidence)


def deviations_for(confidence: float) -> float:
    """Return the half-width, in Gaussian deviations, of each of those two ranges."""
    return NormalDist().inv_cdf((1 + axis_confidence(confidence)) / 2)


class Calibrator:
    """Learns, on three axes, the factor on a model's variance that makes its bound honest.

    Averages of the squared error give the size. Real errors have heavier tails than a Gaussian,
    so a margin on top rises at each miss and sinks at each hit, in the ratio that settles where
    misses spoil the stated share of the time (adaptive conformal inference).
    """

    def __init__(self, confidence: float) -> None:
        self._miss_rate = (1 - axis_confidence(confidence)) / _SPOILED
        self._threshold = deviations_for(confidence) ** 2
        self._quick = [1.0, 1.0, 1.0]
        self._slow = [1.0, 1.0, 1.0]
        self._margin = _FIRST_MARGIN
        self._count = 0
        self.factors = [1.0, 1.0, 1.0]

    def add(self, ratios: Sequence[float]) -> None:
        """Take one squared error over the model's variance for it, on each axis."""
        self._count += 1
        even = 1 / self._count
        rise, fall, slow_gain = max(_RISE, even), max(_FALL, even), max(_SLOW, even)
        misses = 0
        for axis, ratio in enumerate(ratios):
            misses += ratio > self._threshold * self.factors[axis]
            quick, slow = self._quick[axis], self._slow[axis]
            self._quick[axis] += (rise if ratio > quick else fall) * (ratio - quick)
            self._slow[axis] += slow_gain * (min(ratio, _SLOW_CAP * slow + 1e-6) - slow)
        margin = self._margin * math.exp(_MISS_STEP * (misses - 3 * self._miss_rate))
        self._margin = min(max(margin, _MARGIN_RANGE[0]), _MARGIN_RANGE[1])
        self.factors = [
            self._margin * (quick + _SLOW_SHARE * (slow - quick)) + 1e-12
            for quick, slow in zip(self._quick, self._slow, strict=True)
        ]

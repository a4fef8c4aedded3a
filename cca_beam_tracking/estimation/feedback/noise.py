"""Learning how noisy a link's readings are, and how fast its errors move.

Sensors seldom say either. If the filter's process noise is right, its corrections are white. If
it is too small they run the same way, and their leaky sum grows beyond its expected size::

    s <- k s + correction,   v <- k² v + variance removed,   k = exp(-step / memory)
    log q <- log q + gain (|s|² / v - 1)

A short memory tunes the wander, and a long one the drift. Errors too fast to follow at all show
only as readings that scatter more than the radio's own noise. A beam whose first null is w off its
peak turns an error of deviation e into a scatter of the order of 10 (e / w)² dB.
"""

from __future__ import annotations

import math
from collections import deque

from cca_beam_tracking.estimation.feedback.likelihood import Posterior

# Tuned on the cases of docs/results.md.
_FIRST = 0.002
"""The root of the wander and of the drift, before anything is learnt [rad, rad/√s]."""
_WANDER, _DRIFT = (0.0003, 0.012), (0.0004, 0.02)
"""The range of each of those roots."""
_QUIETEST = 0.7
"""No reading is taken to be better than this [dB]."""
_BURST_ABOVE, _BURST_SCALE, _BURST_KEPT = 1.8, 4.0, 0.97
_JITTER_ABOVE, _JITTER_SCALE, _JITTER_KEPT = 1.4, 5.0, 0.995
"""Times the radio's noise beyond which scatter counts; dB for (e / w)² = 1; part kept a reading."""


class _Tuned:
    """One process noise, and the leaky sum that judges it."""

    def __init__(self, roots: tuple[float, float], memory: float, gain: float) -> None:
        self.value = _FIRST**2
        self._least, self._most = (root**2 for root in roots)
        self._memory, self._gain = memory, gain
        self._sum = 0j
        self._expected = 0.0

    def add(self, correction: complex, removed: float, step: float) -> None:
        kept = math.exp(-step / self._memory)
        self._sum = kept * self._sum + correction
        self._expected = kept**2 * self._expected + removed
        excess = (abs(self._sum) ** 2 + 0.02) / (self._expected + 0.02) - 1
        changed = self.value * math.exp(self._gain * min(step, 0.16) * min(excess, 4.0))
        self.value = min(max(changed, self._least), self._most)


class LinkNoise:
    """One link's learnt noise."""

    def __init__(self) -> None:
        self.floor = 1.5
        """The radio's own noise: the least scatter of late [dB]."""
        self.burst = self.jitter = 0.0
        """e / w: the most in the last few readings, and the mean of the last few hundred."""
        self._wander = _Tuned(_WANDER, memory=0.15, gain=2.0)
        self._drift = _Tuned(_DRIFT, memory=1.0, gain=1.0)
        self._scatter = self._quick_scatter = self.floor
        self._removed = 0.3
        self._residuals: deque[float] = deque(maxlen=9)
        self._steps = [1.0, 1.0]
        """Mean differences between readings 1 and 8 apart, for which the nudges are the same."""
        self._readings = 0

    @property
    def wander(self) -> float:
        """The variance of the line of sight's short-lived error [rad²]."""
        return self._wander.value

    @property
    def drift(self) -> float:
        """How fast the variance of its lasting error grows [rad²/s]."""
        return self._drift.value

    @property
    def reading(self) -> float:
        """A reading's variance [dB²]."""
        return max(self._scatter, _QUIETEST) ** 2

    def add_residual(self, residual: float) -> None:
        """Take a reading less its expected gain [dB]. Differences leave the level out."""
        residuals = self._residuals
        residuals.append(residual)
        if len(residuals) < 2:
            return
        last = residuals[-2]
        self._readings += 1
        # The mean absolute difference of Gaussian readings is 1.13 deviations.
        seen = min(abs(residual - last) / 1.13, 10.0)
        gain = max(1 / (self._readings + 4), 0.04)
        self._scatter += gain * (min(seen, 3 * self._scatter + 1) - self._scatter)
        self._quick_scatter += 0.15 * (min(seen, 3 * self._quick_scatter + 1) - self._quick_scatter)
        self._steps[0] += 0.03 * (abs(residual - last) - self._steps[0])
        self._steps[1] += 0.03 * (abs(residual - residuals[0]) - self._steps[1])
        # A radio's noise is white. A pointing error lasts, or follows the nudges.
        white = 0.8 * self._steps[0] < self._steps[1] < 1.15 * self._steps[0]
        rise = max(1 / self._readings, 0.03 if white else 0.003) * (self._scatter - self.floor)
        self.floor = max(min(self.floor + rise, self._scatter), _QUIETEST)
        burst = max(self._quick_scatter - _BURST_ABOVE * self.floor, 0.0) / _BURST_SCALE
        jitter = max(self._scatter - _JITTER_ABOVE * self.floor, 0.0) / _JITTER_SCALE
        self.burst = max(math.sqrt(burst), _BURST_KEPT * self.burst)
        self.jitter += (1 - _JITTER_KEPT) * (math.sqrt(jitter) - self.jitter)

    def add_update(self, posterior: Posterior, step: float) -> None:
        """Take an update of the filter, ``step`` after the last [s]."""
        correction = complex(*posterior.shift[:2].tolist())
        # One update can add variance, so it is their average that is expected.
        removed = 2 - posterior.covariance.item(0, 0) - posterior.covariance.item(1, 1)
        self._removed += 0.3 * (removed - self._removed)
        for tuned in (self._wander, self._drift):
            tuned.add(correction, max(self._removed, 0.01), step)

"""Where a peer may be, given the levels that were read on a table's beams.

Measured lobes are lumpy, so several directions may explain the same readings, and no Gaussian
holds that. Each particle is one error e of the bearing, across and down, with a contrast c::

    e'      = k e + sqrt(1 - k²) s n,    k = exp(-step / T),    n ~ N(0, 1)
    reading = level + c G_beam(bearing + e) + noise                         [dB]

c is below 1 where the receiver's own noise flattens the pattern. The level is unknown, drifts, and
now and then jumps, with fading or with the peer's own change of beam. Each particle has a Kalman
filter for it. G is counted from the radio's peak.

A side lobe on a strong link reads like the main lobe on a weak one. So some particles stray: half
of them as if the fix had just jumped, and half as if the peer had been there all along. Those
take the level that this needs, and gain weight as far as it is nearer the link's usual one.

The constants were set on five DeepSense scenarios and on simulated Talon routers.
"""

from __future__ import annotations

import math

import numpy as np

from cca_beam_tracking.common.types import Floats

COUNT = 256
_LASTS = 5.0
"""T [s]."""
_ASTRAY, _ASTRAY_SCALE = 0.3, 2.0
"""So many times a second a particle is drawn afresh, this much wider than s: fixes jump."""
_CONTRASTS, _CONTRAST_DRIFT = (0.4, 1.1), 0.15
"""The range of c, and its drift in a second."""
_LEVEL_DRIFT = 3.0
"""In a second [dB]."""
_JUMP_CHANCE, _JUMP = 0.2, 2.5
"""Of a jump of the level between two readings, and its deviation [dB]."""
_BLOCK_CHANCE, _BLOCK = 0.005, 15.0
"""Likewise, of a blockage or its end."""
_USUAL_SPREAD, _MOST_ODDS = 3.0, 3.0
"""The level's deviation from its usual [dB]; the most that this adds to a log weight."""
_USUAL_TIMES = (2.0, 30.0)
"""The usual level follows a rise in the first time, and a fall in the second [s]."""
_FIND = 0.05
"""The deviation of a direction that one strong reading shows [rad]."""
_MISFIT = 0.15
"""A file's pattern is off by this part of the change in gain from one reading to the next."""
_CHANCES = np.array((1 - _JUMP_CHANCE - _BLOCK_CHANCE, _JUMP_CHANCE, _BLOCK_CHANCE))[:, None]
_JUMPS = np.square((0.0, _JUMP, _BLOCK))[:, None]


class Particles:
    """One link's particles."""

    def __init__(self, spread: Floats, rng: np.random.Generator, usual_level: float) -> None:
        self._rng = rng
        self.errors = spread * rng.standard_normal((COUNT, 2))
        """Arcs across and down [rad]."""
        self._contrast = rng.uniform(*_CONTRASTS, COUNT)
        self._level, self._level_variance = np.zeros(COUNT), np.full(COUNT, 1e8)
        self._gain = np.zeros(COUNT)
        self._weights = np.full(COUNT, 1 / COUNT)
        self._elsewhere = np.zeros(COUNT, dtype=bool)
        self.usual_level = usual_level
        """[dB], or NaN before any reading."""
        self._unread = 0.0

    @property
    def weights(self) -> Floats:
        """They add up to 1."""
        return self._weights

    @property
    def shortfall(self) -> float:
        """How far the level lies below its usual [dB]."""
        return self.usual_level - float(self._weights @ self._level)

    def expected(self, gains: Floats) -> float:
        """Return the mean reading of a line, from each particle's gain [dB]."""
        return float(self._weights @ (self._level + self._contrast * gains))

    def move_half(self, error: Floats) -> None:
        """Put half of them about an error [rad] where a strong signal was found, at any level."""
        self._resample()
        self.errors[::2] = error + _FIND * self._rng.standard_normal((COUNT // 2, 2))
        self._contrast[::2] = self._rng.uniform(*_CONTRASTS, COUNT // 2)
        self._level_variance[::2] += _BLOCK**2

    def moments(self) -> tuple[Floats, Floats]:
        """Return the error's mean [rad] and variance, across and down."""
        mean = self._weights @ self.errors
        return mean, self._weights @ (self.errors - mean) ** 2

    def drift(self, step: float, spread: Floats) -> None:
        """Let ``step`` seconds pass. ``spread`` is s, across and down [rad]."""
        kept, draws = math.exp(-step / _LASTS), self._rng.standard_normal((COUNT, 3))
        fresh = spread * draws[:, :2]
        astray = self._rng.random((COUNT, 1)) > math.exp(-_ASTRAY * min(step, 1.0))
        moved = kept * self.errors + math.sqrt(1 - kept**2) * fresh
        self.errors = np.where(astray, _ASTRAY_SCALE * fresh, moved)
        self._elsewhere |= astray[:, 0] & (draws[:, 2] > 0)
        self._unread += step
        self._contrast += _CONTRAST_DRIFT * math.sqrt(min(step, 1.0)) * draws[:, 2]
        self._contrast = self._contrast.clip(*_CONTRASTS)
        self._level_variance += _LEVEL_DRIFT**2 * step

    def information(self, gains: Floats, noise: float) -> Floats:
        """Return what a reading of each line would tell [nat]. ``gains`` are by particle [dB]."""
        expected = self._level[:, None] + self._contrast[:, None] * gains
        spread = self._weights @ (expected - self._weights @ expected) ** 2
        doubt = min(self._weights @ self._level_variance, _JUMP**2) + noise**2
        return 0.5 * np.log1p(spread / doubt)

    def weigh(self, gains: Floats, reading: float, noise: float) -> float:
        """Take a reading, its deviation and each particle's gain, and return its surprise [dB]."""
        gain = self._contrast * gains
        if self._elsewhere.any():
            self._level_the_strays(gain)
        surprise = reading - self._level - gain
        before = self._level_variance + _JUMPS
        total = before + noise**2 + (_MISFIT * (gain - self._gain)) ** 2
        chances = _CHANCES * np.exp(-0.5 * surprise**2 / total) / np.sqrt(total) + 1e-30
        likelihood = chances.sum(axis=0)
        chances /= likelihood
        shares = before / total
        share = (chances * shares).sum(axis=0)
        variances = before * (1 - shares) + ((shares - share) * surprise) ** 2
        self._level, self._gain = self._level + share * surprise, gain
        self._level_variance = (chances * variances).sum(axis=0)
        self._weights = self._weights * likelihood
        self._weights /= self._weights.sum()
        mean = float(self._weights @ surprise)
        self._follow_level()
        if self._weights @ self._weights > 2 / COUNT:
            self._resample()
        return mean

    def _level_the_strays(self, gain: Floats) -> None:
        strays, self._elsewhere = self._elsewhere, np.zeros(COUNT, dtype=bool)
        if math.isnan(self.usual_level):
            return
        level = self._level[strays]
        needed = level + self._weights @ gain - gain[strays]
        odds = ((level - self.usual_level) ** 2 - (needed - self.usual_level) ** 2) / 2
        self._weights[strays] *= np.exp(np.minimum(odds / _USUAL_SPREAD**2, _MOST_ODDS))
        self._level[strays], self._gain[strays] = needed, gain[strays]

    def _follow_level(self) -> None:
        level = float(self._weights @ self._level)
        if math.isnan(self.usual_level):
            self.usual_level = level
        part = min(self._unread, 0.2) / _USUAL_TIMES[bool(level < self.usual_level)]
        self.usual_level, self._unread = self.usual_level + part * (level - self.usual_level), 0.0

    def _resample(self) -> None:
        marks = (np.arange(COUNT) + self._rng.random()) / COUNT
        kept = np.searchsorted(self._weights.cumsum()[:-1], marks)
        self.errors, self._contrast = self.errors[kept], self._contrast[kept]
        self._level, self._level_variance = self._level[kept], self._level_variance[kept]
        self._gain, self._weights = self._gain[kept], np.full(COUNT, 1 / COUNT)

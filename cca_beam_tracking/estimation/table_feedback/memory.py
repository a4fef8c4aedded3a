"""The part of a bearing's error that lasts, learnt by regression.

With u the bearing, and a and d the unit vectors across and down from it, the error along each is::

    a . (u x m + (p + t v + l h) / r) + sum_k B_k(azimuth) (c_k + s_k sign)
    d . (u x m + (p + t v + l h) / r)

m is the turn of the array's mounting, and p an offset of the peer's position. The fix of the peer
is t seconds old and lies l metres behind its antenna; v is its velocity, h its heading and r the
range. B_k are Gaussian bumps round the array. They hold what is left by place: a pattern that is
not quite the file's, or a fix that is always wrong there. ``sign`` is the way that the peer moves
across. A Kalman filter keeps these weights, and slowly forgets them.
"""

from __future__ import annotations

import math

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion.frames import wrap
from cca_beam_tracking.settings.feedback import FeedbackSettings

MOUNT = slice(0, 3)
_PLACES = np.linspace(-math.pi, math.pi, 24, endpoint=False)
_BUMP_WIDTH, _BUMP = 0.22, 0.03
"""The deviation of a bump's shape, and of its height before any reading [rad]."""
_LAG, _LEVER = 0.2, 0.7
"""Deviations of t [s] and l [m] before any reading. A plain GPS receiver lags by about 0.2 s."""
_MOVING = 1.0
"""Below about this speed a peer has no heading [m/s]."""
_KEPT_FOR = 1000.0
"""The weights' correlation time [s]."""


class ErrorMemory:
    """One link's lasting error."""

    def __init__(self, settings: FeedbackSettings, mounting: tuple[Floats, Floats] | None) -> None:
        deviations = [settings.mount_error] * 3 + [settings.position_error] * 3
        deviations += [math.hypot(_LAG, settings.delay_error), _LEVER] + [_BUMP] * 2 * len(_PLACES)
        self._prior = np.diag(np.square(deviations))
        self.mean, self.covariance = np.zeros(len(deviations)), self._prior.copy()
        if mounting:
            self.mean[MOUNT], self.covariance[MOUNT, MOUNT] = mounting[0], np.diag(mounting[1])
        self._terms = np.zeros((2, len(deviations)))

    def look(self, axes: Floats, to_world: Floats, velocity: Floats, distance: float) -> None:
        """Take a slot's geometry.

        Parameters
        ----------
        axes
            Rows u, a and d, in the array's frame.
        to_world
            From the array's frame to the world.
        velocity, distance
            The peer's, in the world frame [m/s]; the range [m].
        """
        terms, in_world = self._terms, axes[1:] @ to_world.T
        terms[0, MOUNT], terms[1, MOUNT] = axes[2], -axes[1]
        terms[:, 3:6] = in_world / distance
        terms[:, 6] = (moving := in_world @ velocity) / distance
        terms[:, 7] = terms[:, 6] / math.hypot(*velocity, _MOVING)
        azimuth = math.atan2(-axes[1, 0], axes[1, 1])
        bumps = np.exp(-0.5 * (wrap(_PLACES - azimuth) / _BUMP_WIDTH) ** 2)
        terms[0, 8:] = np.concatenate((bumps, bumps * math.tanh(moving[0] / _MOVING)))

    def expected(self) -> tuple[Floats, Floats]:
        """Return the error across and down [rad], and its variance."""
        return self._terms @ self.mean, (self._terms @ self.covariance * self._terms).sum(axis=1)

    def learn(self, axis: int, surplus: float, variance: float) -> None:
        """Take how far the error along one axis lay beyond that expected [rad]."""
        shared = self.covariance @ self._terms[axis]
        gain = shared / (shared @ self._terms[axis] + variance)
        self.mean = self.mean + gain * surplus
        self.covariance -= np.outer(gain, shared)

    def age(self, step: float) -> None:
        """Let ``step`` seconds pass."""
        kept = math.exp(-step / _KEPT_FOR)
        self.mean = kept * self.mean
        self.covariance = kept**2 * self.covariance + (1 - kept**2) * self._prior

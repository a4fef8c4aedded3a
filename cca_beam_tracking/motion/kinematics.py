"""A moving point, and where it goes if it keeps turning as it is."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cca_beam_tracking.common.types import Floats

_ACCELERATION_LIFE = 1.5
"""Time over which an acceleration is expected to fade [s]. Tuned on the four real scenes."""
_HOVER_SPEED = 2.0
"""Below this, sideways acceleration says little about a turn [m/s]."""


def cross(first: Floats, second: Floats) -> Floats:
    """Return the cross product of two vectors, without the overhead of ``numpy.cross``."""
    x1, y1, z1 = first.tolist()
    x2, y2, z2 = second.tolist()
    return np.array((y1 * z2 - z1 * y2, z1 * x2 - x1 * z2, x1 * y2 - y1 * x2))


@dataclass(frozen=True, eq=False)
class KinematicState:
    """An array's centre at one time, in the world frame and SI units."""

    time: float
    position: Floats
    velocity: Floats
    acceleration: Floats
    position_variance: Floats

    def path(self, ahead: Floats) -> Floats:
        """Return positions, shape (n, 3), at ``n`` times ``ahead`` of this state [s].

        The acceleration turns with the velocity and fades. In its plane of rotation it is
        ``a exp(s t)`` with ``s = -1 / life + i turn_rate``, whose double integral is
        ``a (exp(s t) - 1 - s t) / s²``.
        """
        speed_squared = self.velocity.dot(self.velocity) + _HOVER_SPEED**2
        turn = cross(self.velocity, self.acceleration) / speed_squared
        turn_rate = math.hypot(*turn.tolist())
        quarter_turned = cross(turn, self.acceleration) / (turn_rate or 1.0)
        exponent = complex(-1 / _ACCELERATION_LIFE, turn_rate)
        lever = (np.exp(exponent * ahead) - 1 - exponent * ahead) / exponent**2
        weights = np.array((ahead, lever.real, lever.imag)).T
        return self.position + weights.dot((self.velocity, self.acceleration, quarter_turned))

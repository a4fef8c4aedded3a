"""A frame's name against the size of its numbers, and a body's axes against gravity."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.settings import Settings

GRAVITY = 9.80665
UPSIDE_DOWN = (
    "it flies upside down",
    "if its body is forward-right-down, set source.body_axes or replay.body_axes to frd; if its "
    "world is north-east-down, set world_axes to ned",
)
NOT_UPRIGHT = (
    "its body's z axis is not up against gravity",
    "unless it flies so, set source.body_axes or replay.body_axes, and world_axes; a table whose "
    "quaternion has its scalar first needs a header that says so",
)
TOO_FAST = (
    "it flies faster than sound",
    "positions are not in metres, or times not in seconds; a table's header can say so, as in "
    "x[mm]",
)

_SOUND = 340.0
_EARTH_SHELL = (6.34e6, 6.42e6)
"""How far from the earth's centre anything flies [m]."""
_HIGHEST = 1e5
_INTERVAL = 1.0
"""Of the positions whose differences give the acceleration [s]."""
_LEAST_VOTES = 2
_GENTLE, _STEADY, _STEADY_VOTES = 4.0, 0.85, 15
"""Aerobatics turn the force every way. They are neither gentle [m/s²], nor steady for long."""
_UPRIGHT = 0.6
"""The least mean cosine between body-up and the force that carries it."""


def is_earth_fixed(position: Floats | Sequence[float], frame: str = "") -> bool:
    """Return whether a position [m] is ECEF. Its numbers decide, and its frame's name helps."""
    if not _EARTH_SHELL[0] < math.hypot(*position) < _EARTH_SHELL[1]:
        return False
    # A map projection's northing can be as large, but its third number is a height.
    return abs(position[2]) > _HIGHEST or names_the_earth(frame)


def names_the_earth(frame: str) -> bool:
    """Return whether a frame's name is one that REP 105 or custom gives to ECEF."""
    return frame.rpartition("/")[2].lower() in ("earth", "ecef")


def expects_upright(settings: Settings) -> bool:
    """Return False if an array's mounting already makes up for a sensor that lies on its side."""
    mountings = (settings.leader.mount_rotation, settings.follower.mount_rotation)
    return all(math.cos(roll) * math.cos(pitch) > _UPRIGHT for roll, pitch, _ in mountings)


class Lift:
    """Where, in the body, the force points that holds the vehicle up and moves it about."""

    def __init__(self, memory: float) -> None:
        self._memory = memory
        self._poses: deque[tuple[float, Floats, Floats]] = deque(maxlen=3)
        self._mean = np.zeros(3)
        self._votes, self._acceleration, self._supersonic = 0, 0.0, 0.0

    def add(self, time: float, position: Sequence[float], rotation: Floats) -> None:
        """Take an east-north-up position [m], and the matrix from the body to the world."""
        if self._poses and 0 <= time - self._poses[-1][0] < _INTERVAL:
            return
        self._poses.append((time, np.array(position), rotation))
        if len(self._poses) < 3:
            return
        (start, first, _), (middle, second, rotation), (end, third, _) = self._poses
        if start < middle < end:
            change = (third - second) / (end - middle) - (second - first) / (middle - start)
            acceleration = 2 * change / (end - start)
            force = np.add(acceleration, (0.0, 0.0, GRAVITY))
            self._votes += 1
            direction = force @ rotation / max(math.hypot(*force), 1.0)
            count = min(self._votes, self._memory)
            self._mean += (direction - self._mean) / count
            self._acceleration += (math.hypot(*acceleration) - self._acceleration) / count
            # The slower of two steps, since one may be a reset.
            speeds = (
                math.dist(first, second) / (middle - start),
                math.dist(second, third) / (end - middle),
            )
            self._supersonic += ((min(speeds) > _SOUND) - self._supersonic) / count

    @property
    def is_too_fast(self) -> bool:
        """Whether the numbers are too large for metres and seconds."""
        return self._votes >= _LEAST_VOTES and self._supersonic > 1 / 3

    @property
    def finding(self) -> tuple[str, str] | None:
        """What is wrong with the attitude, and the likely cause."""
        if self._votes < _LEAST_VOTES or self._mean[2] > _UPRIGHT:
            return None
        steady = self._votes >= _STEADY_VOTES and math.hypot(*self._mean) > _STEADY
        if self._acceleration > _GENTLE and not steady:
            return None
        return UPSIDE_DOWN if self._mean[2] < -0.7 else NOT_UPRIGHT

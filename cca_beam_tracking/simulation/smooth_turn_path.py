"""The path of an aircraft in coordinated turns at a steady horizontal speed.

A path is an array of shape (fields, ..., ticks). Each tick holds the state at its start, and the
roll rate and vertical acceleration that apply through it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.constants import g as GRAVITY
from scipy.spatial.transform import Rotation

from cca_beam_tracking.common.types import Floats

TICK = 0.01
"""Turns begin and end on multiples of this, whatever the slot [s]."""

FIELDS = 8
EAST, NORTH, UP, HEADING, ROLL, CLIMB, ROLL_RATE, CLIMB_ACCELERATION = range(FIELDS)
POSITION = slice(EAST, UP + 1)


class Motion(NamedTuple):
    """True motion at a number of times, in the frames of :class:`MotionSample`."""

    position: Floats
    attitude: Floats
    velocity: Floats
    angular_velocity: Floats


def level_lift(speed: float, climb: Floats | float) -> Floats:
    """Return the part of gravity that lies across the flight path [m/s²]."""
    return GRAVITY * speed / np.hypot(speed, climb)


def integrate(path: Floats, speed: float) -> None:
    """Fill in one UAV's heading and position from their first values, its roll and its climb."""
    ticks = path[:, :-1]
    turn = TICK * _heading_rate(ticks, TICK / 2, speed)
    path[HEADING, 1:] = path[HEADING, 0] + np.cumsum(turn)
    path[POSITION, 1:] = path[POSITION, :1] + np.cumsum(_travel(ticks, turn, TICK, speed), axis=1)


def motion_within(ticks: Floats, elapsed: Floats, speed: float) -> Motion:
    """Return the motion ``elapsed`` seconds into each tick, vectors along the last axis."""
    turn = elapsed * _heading_rate(ticks, elapsed / 2, speed)
    heading = ticks[HEADING] + turn
    roll = ticks[ROLL] + elapsed * ticks[ROLL_RATE]
    climb = ticks[CLIMB] + elapsed * ticks[CLIMB_ACCELERATION]
    pitch = -np.arctan2(climb, speed)
    angles = np.stack((heading, pitch, roll), axis=-1)
    attitude = Rotation.from_euler("ZYX", angles.reshape(-1, 3)).as_quat()

    heading_rate = _heading_rate(ticks, elapsed, speed)
    pitch_rate = -ticks[CLIMB_ACCELERATION] * speed / (speed**2 + climb**2)
    about_up = heading_rate * np.cos(pitch)
    body_rates = (
        ticks[ROLL_RATE] - heading_rate * np.sin(pitch),
        pitch_rate * np.cos(roll) + about_up * np.sin(roll),
        about_up * np.cos(roll) - pitch_rate * np.sin(roll),
    )
    return Motion(
        position=np.stack(list(ticks[POSITION] + _travel(ticks, turn, elapsed, speed)), axis=-1),
        attitude=attitude.reshape(*heading.shape, 4),
        velocity=np.stack((speed * np.cos(heading), speed * np.sin(heading), climb), axis=-1),
        angular_velocity=np.stack(body_rates, axis=-1),
    )


def _heading_rate(ticks: Floats, elapsed: Floats | float, speed: float) -> Floats:
    """The rate of turn that leaves no sideways force. A positive roll turns right."""
    lift = level_lift(speed, ticks[CLIMB] + elapsed * ticks[CLIMB_ACCELERATION])
    lift = lift * (1 + ticks[CLIMB_ACCELERATION] / GRAVITY)
    return -np.tan(ticks[ROLL] + elapsed * ticks[ROLL_RATE]) * lift / speed


def _travel(ticks: Floats, turn: Floats, elapsed: Floats | float, speed: float) -> Floats:
    """The chord of an arc: exact for a steady turn, and for a straight line."""
    chord = speed * elapsed * np.sinc(turn / (2 * np.pi))
    course = ticks[HEADING] + turn / 2
    rise = elapsed * (ticks[CLIMB] + elapsed * ticks[CLIMB_ACCELERATION] / 2)
    return np.array((chord * np.cos(course), chord * np.sin(course), rise))

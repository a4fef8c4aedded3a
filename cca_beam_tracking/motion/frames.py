"""Rotations, with quaternions in x, y, z, w order.

These run several times a slot on single quaternions, where plain floats are ten times quicker
than a library call. For whole tracks, use :class:`scipy.spatial.transform.Rotation`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion.state import WorldFrame
from cca_beam_tracking.motion.transforms import euler
from cca_beam_tracking.settings.radio import AirframeSettings

Quaternion = Sequence[float]

_POLAR_STRETCH = (6378137.0 / 6356752.314245) ** 2
"""The squared ratio of WGS 84's axes, which turns a position into the ellipsoid's normal."""


def multiply(first: Quaternion, second: Quaternion) -> Quaternion:
    """Return the Hamilton product: the rotation ``second``, then ``first``."""
    x1, y1, z1, w1 = first
    x2, y2, z2, w2 = second
    return (
        w1 * x2 + x1 * w2 + y1 * z2 - z1 * y2,
        w1 * y2 - x1 * z2 + y1 * w2 + z1 * x2,
        w1 * z2 + x1 * y2 - y1 * x2 + z1 * w2,
        w1 * w2 - x1 * x2 - y1 * y2 - z1 * z2,
    )


def turned(attitude: Quaternion, turn: Sequence[float]) -> Quaternion:
    """Return ``attitude`` after a turn by a rotation vector in its own body frame [rad]."""
    x, y, z = turn
    angle = math.hypot(x, y, z)
    scale = math.sin(angle / 2) / angle if angle else 0.5
    return multiply(attitude, (x * scale, y * scale, z * scale, math.cos(angle / 2)))


def turn_between(start: Quaternion, end: Quaternion) -> tuple[float, float, float]:
    """Return the shortest body-frame rotation vector from ``start`` to ``end`` [rad]."""
    x, y, z, w = multiply((-start[0], -start[1], -start[2], start[3]), end)
    sine = math.hypot(x, y, z)
    scale = math.copysign(2 * math.atan2(sine, abs(w)) / sine, w) if sine else 0.0
    return x * scale, y * scale, z * scale


def rotation_matrix(attitude: Quaternion) -> Floats:
    """Return the matrix that takes body vectors to the world, for a unit quaternion."""
    x, y, z, w = attitude
    return np.array(
        (
            (1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)),
            (2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)),
            (2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)),
        )
    )


def from_euler(roll: float, pitch: float, yaw: float) -> Quaternion:
    """Return the quaternion of Rz(yaw) Ry(pitch) Rx(roll) [rad]."""
    w, x, y, z = euler.euler2quat(roll, pitch, yaw).tolist()
    return x, y, z, w


def to_euler(attitude: Quaternion) -> tuple[float, float, float]:
    """Return roll, pitch and yaw [rad]; the inverse of :func:`from_euler`."""
    roll, pitch, yaw = euler.quat2euler((attitude[3], *attitude[:3]))
    return roll, pitch, yaw


def variance_axes(frame: WorldFrame, position: Floats | Sequence[float]) -> Floats:
    """Return, as columns, the world-frame axes along which variances at ``position`` [m] are given.

    They are east, north and up there. Navigation errors are nearly independent along these, so
    three variances lose little. Along ECEF's own axes they would lose their correlations.
    """
    if frame is WorldFrame.LOCAL:
        return np.eye(3)
    x, y, z = position
    longitude, latitude = math.atan2(y, x), math.atan2(_POLAR_STRETCH * z, math.hypot(x, y))
    sin_lon, cos_lon = math.sin(longitude), math.cos(longitude)
    sin_lat, cos_lat = math.sin(latitude), math.cos(latitude)
    return np.array(
        (
            (-sin_lon, -sin_lat * cos_lon, cos_lat * cos_lon),
            (cos_lon, -sin_lat * sin_lon, cos_lat * sin_lon),
            (0.0, cos_lat, sin_lat),
        )
    )


def wrap(angle: Floats) -> Floats:
    """Bring angles into -pi to pi."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def direction_angles(vectors: Floats) -> tuple[Floats, Floats]:
    """Return azimuth and polar angle [rad] of vectors with shape (..., 3)."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)


@dataclass(frozen=True, eq=False)
class Mounting:
    """Where an array sits on its airframe."""

    offset: Floats
    """The array's centre in the body frame [m]."""
    rotation: Quaternion
    """From the array's frame to the body."""

    @classmethod
    def of(cls, airframe: AirframeSettings) -> Mounting:
        """Read the mounting from the leader's or the followers' settings."""
        return cls(np.array(airframe.mount_offset), from_euler(*airframe.mount_rotation))

"""Where the arrays really are, and the line of sight of each link."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion.frames import Mounting, direction_angles
from cca_beam_tracking.settings import Settings

_MOUNT_STREAM = 1003
"""Sets the mounting errors' draws apart from all others of the same seed."""


class Direction(NamedTuple):
    """Toward the link's other end, in an array's frame, with shape (slots, followers) [rad]."""

    azimuth: Floats
    polar: Floats


class Sightlines(NamedTuple):
    """The true geometry of every link over some slots."""

    distance: Floats
    """Shape (slots, followers) [m]."""
    departure: Direction
    """At the followers."""
    arrival: Direction
    """At the leader."""
    clear: Floats | float = 1.0
    """The part of the power that a blockage lets through."""


def mount_errors(settings: Settings, uavs: int) -> Rotation:
    """Return how each array is turned from where its settings put it, in its own frame."""
    axes = np.random.default_rng((settings.sim.seed, _MOUNT_STREAM)).standard_normal((uavs, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    return Rotation.from_rotvec(settings.sensors.mount_error * axes)


def array_poses(settings: Settings, position: Floats, attitude: Floats) -> tuple[Floats, Floats]:
    """Turn body poses with shapes (slots, UAVs, 3) and (slots, UAVs, 4) into the arrays' poses."""
    slots, uavs, _ = position.shape
    leader, follower = Mounting.of(settings.leader), Mounting.of(settings.follower)
    mountings = [leader] + [follower] * (uavs - 1)
    offsets = np.tile([mounting.offset for mounting in mountings], (slots, 1))
    rotations = np.array([mounting.rotation for mounting in mountings])
    if settings.sensors.mount_error:
        rotations = (Rotation.from_quat(rotations) * mount_errors(settings, uavs)).as_quat()
    rotations = np.tile(rotations, (slots, 1))
    body = Rotation.from_quat(np.array(attitude).reshape(-1, 4))
    return (
        position + body.apply(offsets).reshape(position.shape),
        (body * Rotation.from_quat(rotations)).as_quat().reshape(attitude.shape),
    )


def sightlines(position: Floats, attitude: Floats) -> Sightlines:
    """Return the links' geometry from the arrays' poses, the leader's first."""
    to_world = Rotation.from_quat(attitude.reshape(-1, 4)).as_matrix()
    to_world = to_world.reshape(*attitude.shape[:2], 3, 3)
    outward = position[:, 1:] - position[:, :1]
    at_leader = np.einsum("sji,skj->ski", to_world[:, 0], outward)
    at_followers = np.einsum("skji,skj->ski", to_world[:, 1:], -outward)
    return Sightlines(
        np.linalg.norm(outward, axis=-1),
        Direction(*direction_angles(at_followers)),
        Direction(*direction_angles(at_leader)),
    )

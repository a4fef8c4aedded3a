"""Motion state as it passes between the stages.

Units are SI. The body frame is forward-left-up, and quaternions are x, y, z, w from body to
world. The world frame is east-north-up in simulation and replay, and ECEF in flight: the
tracker assumes only that it is Cartesian and shared.
"""

from __future__ import annotations

import enum
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.common.types import Floats


class WorldFrame(enum.IntEnum):
    """What positions are measured in. Two UAVs can aim at each other only if they agree."""

    LOCAL = 0
    """An east-north-up frame that the swarm shares."""
    EARTH = 1
    """ECEF, from heights above the WGS 84 ellipsoid."""
    EARTH_SEA_LEVEL = 2
    """ECEF, from heights above sea level that no geoid height has corrected."""


@dataclass(frozen=True, eq=False)
class MotionSample:
    """One reading of a UAV's own motion. Whatever was not measured is ``None``."""

    time: float
    """When it was measured [s]."""
    position: Floats | None = None
    """World frame [m]."""
    attitude: Floats | None = None
    velocity: Floats | None = None
    """World frame [m/s]."""
    angular_velocity: Floats | None = None
    """Body frame [rad/s]."""
    acceleration: Floats | None = None
    """From an IMU, in the world frame, without gravity [m/s²]."""
    position_variance: Floats | None = None
    """As the sensor reports it, along east, north and up [m²]."""
    attitude_variance: Floats | None = None
    """As the sensor reports it, about the body axes [rad²]."""
    position_reset: bool = False
    """The estimator says that this position is a step, not motion."""
    attitude_reset: bool = False
    frame: WorldFrame = WorldFrame.LOCAL


class OwnDetail(NamedTuple):
    """What feedback needs beside own state, to tell errors that last from those that pass."""

    velocity: Floats
    """Of the array's centre, in the world frame [m/s]."""
    angular_velocity: Floats
    """About the array's axes [rad/s]."""
    reported_position_variance: Floats
    """The part of own state's variance that the sensor states [m²]."""
    reported_attitude_variance: Floats
    """Likewise [rad²]."""


@dataclass(frozen=True, eq=False)
class OwnState:
    """A UAV's best knowledge of its own array at the time a beam applies."""

    time: float
    position: Floats
    """The array's centre, in the world frame [m]."""
    attitude: Floats
    """From the array's frame to the world."""
    position_variance: Floats
    """Along east, north and up [m²]."""
    attitude_variance: Floats
    """About the array's axes [rad²]."""
    position_age: float
    """Time since the newest position sample [s]."""
    attitude_age: float
    frame: WorldFrame = WorldFrame.LOCAL
    detail: OwnDetail | None = None
    """Present while feedback is on."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """A peer's future, at knots ``step`` apart from ``time`` on."""

    peer: int
    time: float
    """When the peer's newest state held, on the receiver's clock [s]."""
    step: float
    position: Floats
    """Shape (knots, 3), in the world frame [m]: of the peer's array, or of its body where
    ``attitude`` is given."""
    position_variance: Floats
    """Shape (knots, 3), along east, north and up [m²]."""
    attitude: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """Shape (knots, 3) or (0, 3): the body's roll, pitch and yaw, unwrapped [rad]."""
    attitude_variance: Floats = field(default_factory=lambda: np.empty((0, 3)))
    frame: WorldFrame = WorldFrame.LOCAL
    degraded: bool = False
    """The peer's position is overdue or too uncertain for a packet, or its stamps are in doubt."""
    lag: float = 0.0
    """Least recent arrival time less the peer's stamp [s]. Sent back, it aligns the clocks."""

    def velocity(self, time: float) -> list[float]:
        """Return the velocity between the knots on either side of ``time`` [m/s]."""
        knot = min(max(int((time - self.time) / self.step), 0), len(self.position) - 2)
        before, after = self.position[knot : knot + 2].tolist()
        return [(later - now) / self.step for now, later in zip(before, after, strict=True)]

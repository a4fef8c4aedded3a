"""ArduPilot's own DDS topics. Its experimental IMU topic breaks ROS's conventions: not used."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.sources import standard
from cca_beam_tracking.sources.input import Input
from cca_beam_tracking.sources.reading import Place, Reading, is_usable

METRES_PER_DEGREE = 111_318.845
"""On ArduPilot's flat map."""


def inputs(namespace: str) -> list[Input]:
    """List the topics under a namespace such as ``/ap``, best first.

    ``pose/filtered`` counts from home, so the estimator's origin topic cannot place it.
    """
    pose = standard.pose_input(f"{namespace}/pose/filtered")
    home, receiver = _Home(pose), _OneReceiver()
    return [
        Input(
            f"{namespace}/geopose/filtered",
            "geographic_msgs/msg/GeoPoseStamped",
            home.read_geopose,
            ("position", "attitude"),
        ),
        Input(
            f"{namespace}/twist/filtered",
            standard.TWIST,
            _read_twist,
            ("velocity", "angular_velocity"),
        ),
        dataclasses.replace(pose, read=home.read_pose, assists=True),
        *(
            Input(f"{namespace}/{name}", standard.FIX, receiver.read, ("position",), assists=True)
            for name in ("navsat", "navsat/navsat0", "navsat0")
        ),
    ]


def _read_twist(message: Any) -> Reading:
    # The linear part is in world axes, and the angular part in the body's.
    return Reading(
        standard.stamp_of(message),
        velocity=standard.measured(message.twist.linear),
        angular_velocity=standard.measured(message.twist.angular),
    )


class _Home:
    """Places the local pose on the earth, by the mean of where the geoposes put its origin.

    ArduPilot rounds latitude and longitude to float32, in steps of up to 1.7 m. The local pose is
    smooth, and the rounding averages out as the vehicle moves.
    """

    _PAIRED = 0.1
    """Poses further apart in time say nothing of each other [s]."""
    _MEMORY = 300
    _MOVED = 0.05
    """At rest the rounding stays the same, and would draw the mean to itself [m]."""

    def __init__(self, pose: Input) -> None:
        self._pose = pose
        self._stamp = math.nan
        self._local = self._velocity = self._counted = self._home = np.zeros(2)
        self._count = 0

    def read_pose(self, message: Any) -> Reading:
        reading = self._pose.read(message)
        if isinstance(reading.position, np.ndarray) and is_usable(reading.position):
            local, elapsed = reading.position[1::-1], reading.stamp - self._stamp
            steady = 0 < elapsed < 2 * self._PAIRED
            self._velocity = (local - self._local) / elapsed if steady else np.zeros(2)
            self._stamp, self._local = reading.stamp, local
        return reading

    def read_geopose(self, message: Any) -> Reading:
        stamp = standard.stamp_of(message)
        reading = standard.read_point(stamp, message.pose.position, sea_level=True)
        reading.attitude = standard.quaternion_of(message.pose.orientation)
        if isinstance(place := reading.position, Place) and is_usable(place):
            degrees = np.array((place.latitude, place.longitude))
            if np.array_equal(degrees, degrees.astype(np.float32)):
                self._refine(reading, place, degrees)
        return standard.without_identity(reading)

    def _refine(self, reading: Reading, place: Place, degrees: Floats) -> None:
        """Vectors here are north and east."""
        metres = METRES_PER_DEGREE * np.array((1.0, math.cos(math.radians(place.latitude))))
        rounding = np.abs(np.spacing(degrees.astype(np.float32))) * metres
        count = 1
        if abs(ahead := reading.stamp - self._stamp) < self._PAIRED:
            local = self._local + ahead * self._velocity
            # The map's scale is that of the latitude halfway from home.
            halfway = math.radians(place.latitude - local[0] / metres[0] / 2)
            travelled = local / (metres[0], metres[0] * math.cos(halfway))
            surprise = degrees - travelled - self._home
            if not self._count or (np.abs(surprise) * metres > 1.5 * rounding + 0.2).any():
                self._home, self._count = degrees - travelled, 1  # Home moves, as at arming.
            elif math.dist(local, self._counted) > self._MOVED:
                self._count, self._counted = min(self._count + 1, self._MEMORY), local
                self._home = self._home + surprise / self._count
            latitude, longitude = (self._home + travelled).tolist()
            reading.position = dataclasses.replace(place, latitude=latitude, longitude=longitude)
            count = self._count
        reading.position_variance = np.append(rounding[::-1] ** 2 / (12 * count), 0.0)


class _OneReceiver:
    """All receivers share the topic. Keeps to one for as long as it has a fix."""

    _PATIENCE = 1.0

    def __init__(self) -> None:
        self._receiver = ""
        self._fixed = -self._PATIENCE

    def read(self, fix: Any) -> Reading:
        reading = standard.read_fix(fix, sea_level=True)
        receiver = fix.header.frame_id
        if receiver != self._receiver and abs(reading.stamp - self._fixed) < self._PATIENCE:
            return Reading(reading.stamp)
        if reading.position is not None:
            self._receiver, self._fixed = receiver, reading.stamp
            reading.position_resets = receiver
        return reading

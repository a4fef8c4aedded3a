"""ROS's standard messages, read as REP 103, 105 and 145 define them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion import frames
from cca_beam_tracking.sources.faults import NO_FIX
from cca_beam_tracking.sources.input import Input
from cca_beam_tracking.sources.reading import (
    Reading,
    attitude_from_ned,
    attitude_variance,
    from_frd,
    from_ned,
    geodetic_reading,
    position_variance,
    unit_quaternion,
)

POSE = "geometry_msgs/msg/PoseStamped"
POSE_WITH_COVARIANCE = "geometry_msgs/msg/PoseWithCovarianceStamped"
TWIST = "geometry_msgs/msg/TwistStamped"
ODOMETRY = "nav_msgs/msg/Odometry"
IMU = "sensor_msgs/msg/Imu"
FIX = "sensor_msgs/msg/NavSatFix"

_GRAVITY = 9.80665


def pose_input(topic: str, yaw: float = 0.0, message_type: str = POSE) -> Input:
    """Describe a pose topic whose x axis lies ``yaw`` [rad] from east."""
    return Input(
        topic, message_type, lambda pose: _turned(read_pose(pose), yaw), ("position", "attitude")
    )


def odometry_input(topic: str, yaw: float = 0.0) -> Input:
    """Describe an Odometry topic whose x axis lies ``yaw`` [rad] from east."""
    # This MAVROS topic's twist is in world axes, with z down or up according to the version.
    twist = not topic.endswith("global_position/local")
    return Input(
        topic,
        ODOMETRY,
        lambda odometry: _turned(_read_odometry(odometry, twist=twist), yaw),
        ("position", "attitude", "velocity", "angular_velocity"),
    )


def imu_input(topic: str, yaw: float = 0.0) -> Input:
    """Describe an Imu topic whose heading counts from ``yaw`` [rad] off east."""
    reader = _ImuReader()
    gives = ("attitude", "angular_velocity", "acceleration")
    return Input(topic, IMU, lambda imu: _turned(reader.read(imu), yaw), gives)


def fix_input(topic: str) -> Input:
    """Describe a NavSatFix topic with heights above the ellipsoid."""
    return Input(topic, FIX, read_fix, ("position",))


def stamp_of(message: Any) -> float:
    """Return a message's header stamp [s]."""
    stamp = message.header.stamp
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def vector_of(vector: Any) -> Floats:
    """Return a Point or Vector3 as an array."""
    return np.array((vector.x, vector.y, vector.z), dtype=float)


def measured(vector: Any) -> Floats | None:
    """Return a Vector3 as an array, unless it was left at zero and so never filled in."""
    return vector_of(vector) if vector.x or vector.y or vector.z else None


def quaternion_of(quaternion: Any) -> frames.Quaternion:
    """Return a Quaternion message as x, y, z, w."""
    return quaternion.x, quaternion.y, quaternion.z, quaternion.w


def read_point(stamp: float, point: Any, *, sea_level: bool) -> Reading:
    """Read a message's latitude, longitude and altitude."""
    numbers = point.latitude, point.longitude, point.altitude
    return geodetic_reading(stamp, *numbers, sea_level=sea_level)


def read_fix(fix: Any, *, sea_level: bool = False) -> Reading:
    """Read a NavSatFix."""
    if fix.status.status < 0:
        cause = NO_FIX[1] if fix.status.status == -1 else "the driver leaves status.status unset"
        return Reading(stamp_of(fix), faults=[(NO_FIX[0], cause)])
    if math.isnan(fix.altitude):
        return Reading(stamp_of(fix), faults=[("it has no altitude", "a two-dimensional fix")])
    reading = read_point(stamp_of(fix), fix, sea_level=sea_level)
    if fix.position_covariance_type:
        reading.position_variance = position_variance(fix.position_covariance[::4])
    return reading


def read_pose(message: Any) -> Reading:
    """Read the pose of a PoseStamped, a PoseWithCovarianceStamped or an Odometry."""
    pose = getattr(message.pose, "pose", message.pose)
    position, attitude = vector_of(pose.position), quaternion_of(pose.orientation)
    reading = Reading(stamp_of(message), position, attitude=attitude)
    reading.earth_fixed = message.header.frame_id.rpartition("/")[2].lower() in ("earth", "ecef")
    ned = _is_ned(message)
    if ned:
        reading.position, reading.attitude = from_ned(*position), attitude_from_ned(attitude)
    if pose is not message.pose:
        diagonal = np.asarray(message.pose.covariance[::7])[[1, 0, 2, 4, 3, 5] if ned else ...]
        reading.position_variance = position_variance(diagonal[:3].tolist())
        # The message gives it about the world's axes.
        about_world = attitude_variance(diagonal[3:].tolist())
        if about_world is not None and (unit := unit_quaternion(reading.attitude or ())):
            reading.attitude_variance = about_world.dot(frames.rotation_matrix(unit) ** 2)
    return reading


def _read_odometry(odometry: Any, *, twist: bool) -> Reading:
    reading = read_pose(odometry)
    if not twist or odometry.twist.covariance[0] < 0:
        reading.faults.append(
            ("its twist is not used", "marked unknown, or MAVROS's, whose vertical sign varies")
        )
        return reading
    linear, angular = measured(odometry.twist.twist.linear), measured(odometry.twist.twist.angular)
    if _is_ned(odometry):
        linear, angular = (None if part is None else from_frd(*part) for part in (linear, angular))
    reading.angular_velocity = angular
    if linear is not None and (attitude := unit_quaternion(reading.attitude or ())):
        reading.velocity = frames.rotation_matrix(attitude).dot(linear)
    return reading


class _ImuReader:
    """Reads an Imu, and checks that its accelerometer feels gravity as REP 145 says."""

    def __init__(self) -> None:
        self._count = 0
        self._mean_upward = 0.0

    def read(self, imu: Any) -> Reading:
        reading = Reading(stamp_of(imu))
        rate, force = measured(imu.angular_velocity), measured(imu.linear_acceleration)
        attitude = quaternion_of(imu.orientation)
        if _is_ned(imu):
            attitude = attitude_from_ned(attitude)
            rate, force = (None if part is None else from_frd(*part) for part in (rate, force))
        if imu.angular_velocity_covariance[0] >= 0:
            reading.angular_velocity = rate
        if imu.orientation_covariance[0] < 0:
            reading.faults.append(
                ("it has no orientation", "a raw IMU topic; use an attitude filter's output")
            )
            return reading
        reading.attitude = attitude
        reading.attitude_variance = attitude_variance(imu.orientation_covariance[::4])
        unit = unit_quaternion(attitude)
        if unit and force is not None and imu.linear_acceleration_covariance[0] >= 0:
            self._add_acceleration(reading, frames.rotation_matrix(unit).dot(force))
        return reading

    def _add_acceleration(self, reading: Reading, acceleration: Floats) -> None:
        acceleration[2] -= _GRAVITY
        if not math.isfinite(acceleration.sum()):
            return
        self._count = min(self._count + 1, 500)
        self._mean_upward += (acceleration[2] - self._mean_upward) / self._count
        if abs(self._mean_upward) < _GRAVITY / 2:
            reading.acceleration = acceleration
        else:
            reading.faults.append(
                ("its acceleration is not used", "gravity is missing, inverted or not in m/s²")
            )


def _is_ned(message: Any) -> bool:
    return bool(message.header.frame_id.lower().rpartition("/")[2].rpartition("_")[2] == "ned")


def _turned(reading: Reading, yaw: float) -> Reading:
    if not yaw or reading.earth_fixed:
        return reading
    turn = (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    rotation = frames.rotation_matrix(turn)
    for name in ("position", "velocity", "acceleration", "position_variance"):
        if (vector := getattr(reading, name)) is not None:
            setattr(reading, name, (rotation**2 if "variance" in name else rotation).dot(vector))
    if reading.attitude is not None:
        reading.attitude = frames.multiply(turn, reading.attitude)
    return reading

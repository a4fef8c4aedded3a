"""ROS's standard messages, read as REP 103, 105 and 145 define them."""

from __future__ import annotations

import functools
import math
import re
from typing import Any

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion import frames
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.sources.axes import NamedAxes
from cca_beam_tracking.sources.faults import NO_ATTITUDE, NO_FIX, PLACEHOLDER
from cca_beam_tracking.sources.input import Input
from cca_beam_tracking.sources.physics.frames import GRAVITY, is_earth_fixed, names_the_earth
from cca_beam_tracking.sources.reading import (
    Fix,
    Reading,
    attitude_variance,
    geodetic_reading,
    level_variance,
    position_variance,
    unit_quaternion,
)

POSE = "geometry_msgs/msg/PoseStamped"
POSE_WITH_COVARIANCE = "geometry_msgs/msg/PoseWithCovarianceStamped"
TWIST = "geometry_msgs/msg/TwistStamped"
ODOMETRY = "nav_msgs/msg/Odometry"
IMU = "sensor_msgs/msg/Imu"
FIX = "sensor_msgs/msg/NavSatFix"

_RTK_VARIANCE = 0.01
"""Drivers give DGPS and floating RTK the status of fixed RTK; only the variance differs [m²]."""
_AUTOPILOT_POSES = re.compile(r"/((local|global)_position/\w+|pose/filtered)$")
"""MAVROS's and ArduPilot's topics, which hold the identity until an attitude arrives."""
_STANDARD = SourceSettings()


def pose_input(topic: str, settings: SourceSettings = _STANDARD, message_type: str = POSE) -> Input:
    """Describe a pose topic in the axes that the settings give."""
    return Input(topic, message_type, _PoseReader(topic, settings).read, ("position", "attitude"))


def odometry_input(topic: str, settings: SourceSettings = _STANDARD) -> Input:
    """Describe an Odometry topic in the axes that the settings give."""
    gives = ("position", "attitude", "velocity", "angular_velocity")
    return Input(topic, ODOMETRY, _PoseReader(topic, settings).read, gives)


def imu_input(topic: str, settings: SourceSettings = _STANDARD) -> Input:
    """Describe an Imu topic in the axes that the settings give."""
    gives = ("attitude", "angular_velocity", "acceleration")
    return Input(topic, IMU, functools.partial(_read_imu, NamedAxes(settings)), gives)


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
        variance = reading.position_variance = position_variance(fix.position_covariance[::4])
        # Lesser statuses say nothing: MAVROS reports RTK as a plain fix.
        if fix.status.status == 2 and variance is not None:
            reading.fix = Fix(rtk=bool(variance[0] < _RTK_VARIANCE))
    return reading


def in_frame(reading: Reading, frame: str, axes: NamedAxes) -> Reading:
    """Turn a reading from the axes of the frame called ``frame`` into the standard ones."""
    if isinstance(position := reading.position, np.ndarray):
        reading.earth_fixed = is_earth_fixed(position, frame)
        if names_the_earth(frame) and not position.any():
            return Reading(reading.stamp, faults=[PLACEHOLDER])
    vars(reading).update(axes.of(frame, earth_fixed=reading.earth_fixed).changes(reading))
    return reading


def without_identity(reading: Reading) -> Reading:
    """Take out an attitude that is exactly the identity, which no autopilot's estimate is."""
    if reading.attitude is not None and not any(reading.attitude[:3]):
        reading.attitude = None
        reading.faults.append(NO_ATTITUDE)
    return reading


class _PoseReader:
    """Reads a PoseStamped, a PoseWithCovarianceStamped or an Odometry."""

    def __init__(self, topic: str, settings: SourceSettings) -> None:
        self._axes = NamedAxes(settings)
        self._from_autopilot = bool(_AUTOPILOT_POSES.search(topic))
        # This MAVROS topic's twist is in world axes, with z down or up according to the version.
        self._twist_usable = not topic.endswith("global_position/local")

    def read(self, message: Any) -> Reading:
        pose = getattr(message.pose, "pose", message.pose)
        attitude = quaternion_of(pose.orientation)
        reading = Reading(stamp_of(message), vector_of(pose.position), attitude=attitude)
        if self._from_autopilot:
            without_identity(reading)
        unit = unit_quaternion(reading.attitude or ())
        rotation = frames.rotation_matrix(unit) if unit else None
        if pose is not message.pose:
            _add_variances(reading, message, rotation)
        if hasattr(message, "twist"):
            self._add_twist(reading, message, rotation)
        return in_frame(reading, message.header.frame_id, self._axes)

    def _add_twist(self, reading: Reading, odometry: Any, rotation: Floats | None) -> None:
        if not self._twist_usable or odometry.twist.covariance[0] < 0:
            reading.faults.append(
                ("its twist is not used", "marked unknown, or MAVROS's, whose vertical sign varies")
            )
            return
        if rotation is None:
            return
        twist = odometry.twist.twist
        linear, angular = measured(twist.linear), measured(twist.angular)
        # The twist is in the child frame, which may be the world's own.
        child = odometry.child_frame_id.strip("/")
        if child and child == odometry.header.frame_id.strip("/"):
            reading.velocity = linear
            reading.angular_velocity = None if angular is None else angular.dot(rotation)
        else:
            reading.velocity = None if linear is None else rotation.dot(linear)
            reading.angular_velocity = angular


def _add_variances(reading: Reading, message: Any, rotation: Floats | None) -> None:
    """Read a pose's covariance, which is along and about its world's axes."""
    covariance = np.reshape(message.pose.covariance, (6, 6))
    diagonal = covariance.diagonal().tolist()
    position = vector_of(message.pose.pose.position)
    along = reading.position_variance = position_variance(diagonal[:3])
    if along is not None and is_earth_fixed(position, message.header.frame_id):
        reading.position_variance = level_variance(_stated(covariance[:3, :3], along), position)
    if (about := attitude_variance(diagonal[3:])) is not None and rotation is not None:
        in_body = rotation.T @ _stated(covariance[3:, 3:], about) @ rotation
        reading.attitude_variance = in_body.diagonal().clip(min=0.0)


def _stated(covariance: Floats, variances: Floats) -> Floats:
    """Return a covariance with these variances, and only the correlations that they allow."""
    greatest = np.sqrt(np.outer(variances, variances))
    stated = np.where(np.abs(covariance) <= 1.001 * greatest, covariance, 0.0)
    np.fill_diagonal(stated, variances)
    return stated


def _read_imu(axes: NamedAxes, imu: Any) -> Reading:
    reading = Reading(stamp_of(imu))
    if imu.angular_velocity_covariance[0] >= 0:
        reading.angular_velocity = measured(imu.angular_velocity)
    if imu.orientation_covariance[0] < 0:
        reading.faults.append(
            ("it has no orientation", "a raw IMU topic; use an attitude filter's output")
        )
    else:
        reading.attitude = quaternion_of(imu.orientation)
        reading.attitude_variance = attitude_variance(imu.orientation_covariance[::4])
        unit, force = unit_quaternion(reading.attitude), measured(imu.linear_acceleration)
        if unit and force is not None and imu.linear_acceleration_covariance[0] >= 0:
            reading.acceleration = frames.rotation_matrix(unit).dot(force)
    in_frame(reading, imu.header.frame_id, axes)
    if reading.acceleration is not None:
        reading.acceleration[2] -= GRAVITY
    return reading

"""PX4's uORB messages, as ``px4_msgs`` publishes them and as ULog stores them.

Fields that some firmware lacks are read with a default.
"""

from __future__ import annotations

import math
from typing import Any

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion import frames
from cca_beam_tracking.sources.input import Input
from cca_beam_tracking.sources.reading import (
    Fix,
    LocalMap,
    Place,
    Reading,
    attitude_from_ned,
    attitude_variance,
    from_frd,
    from_ned,
    geodetic_reading,
    is_usable,
    position_variance,
    unit_quaternion,
)

EARTH_RADIUS = 6_371_000.0
"""Of the sphere on which PX4 draws its local map [m]."""
_OLDEST_SAMPLE = 500_000
"""A ``timestamp_sample`` further behind ``timestamp`` is junk [µs]."""
_BODY_FRAME = 3
_NOT_VALID = ("its position is marked not valid", "the estimator has no satellite fix or vision")


def inputs(prefix: str) -> list[Input]:
    """List the topics whose names begin with a prefix such as ``/fmu/out/``, best first."""
    motion = ("position", "velocity")
    turning = ("attitude", "angular_velocity")
    table = (
        ("vehicle_local_position", "VehicleLocalPosition", _read_local_position, motion),
        ("vehicle_odometry", "VehicleOdometry", _read_odometry, motion + turning),
        ("vehicle_attitude", "VehicleAttitude", _read_attitude, turning),
        ("vehicle_angular_velocity", "VehicleAngularVelocity", _read_rates, turning[1:]),
        ("vehicle_global_position", "VehicleGlobalPosition", _read_global_position, motion),
        ("vehicle_gps_position", "SensorGps", _read_gps, motion),
    )
    return [
        Input(
            prefix + name,
            f"px4_msgs/msg/{kind}",
            read,
            gives,
            versioned=True,
            assists=read is _read_gps,
        )
        for name, kind, read, gives in table
    ]


def truth_inputs() -> list[Input]:
    """List a simulator's topics of what really happened, whose validity flags may be unset."""
    table = (
        ("global_position", _read_true_place, "position"),
        ("local_position", _read_true_position, "position"),
        ("attitude", _read_attitude, "attitude"),
    )
    return [
        Input(f"vehicle_{name}_groundtruth", "uORB", read, (gives,)) for name, read, gives in table
    ]


def _read_true_place(message: Any) -> Reading:
    return geodetic_reading(_stamp(message), message.lat, message.lon, message.alt, sea_level=True)


def _read_true_position(message: Any) -> Reading:
    reading = Reading(_stamp(message), from_ned(message.x, message.y, message.z))
    if getattr(message, "ref_lat", 0) or getattr(message, "ref_lon", 0):
        reading.origin = _local_map(message)
    return reading


def _local_map(message: Any) -> LocalMap | None:
    place = Place(message.ref_lat, message.ref_lon, message.ref_alt, sea_level=True)
    return LocalMap(place, EARTH_RADIUS) if is_usable(place) else None


def _stamp(message: Any) -> float:
    published = int(message.timestamp)
    sampled = int(getattr(message, "timestamp_sample", 0))
    return 1e-6 * (sampled if sampled and 0 <= published - sampled < _OLDEST_SAMPLE else published)


def _counters(message: Any, *names: str) -> tuple[int, ...]:
    return tuple(int(getattr(message, f"{name}_reset_counter", 0)) for name in names)


def _attitude(message: Any) -> frames.Quaternion:
    w, x, y, z = message.q
    return attitude_from_ned((x, y, z, w))


def _accuracy(message: Any) -> Floats | None:
    # eph is the radial deviation, which two axes share.
    return position_variance((message.eph**2 / 2, message.eph**2 / 2, message.epv**2))


def _read_local_position(message: Any) -> Reading:
    reading = Reading(_stamp(message))
    if not (message.xy_valid and message.z_valid):
        reading.faults.append(_NOT_VALID)
        reading.position_disowned = True
        return reading
    reading.position = from_ned(message.x, message.y, message.z)
    reading.position_variance = _accuracy(message)
    reading.position_resets = _counters(message, "xy", "z")
    if message.v_xy_valid and message.v_z_valid:
        reading.velocity = from_ned(message.vx, message.vy, message.vz)
    if message.xy_global and message.z_global:
        reading.origin = _local_map(message)
    return reading


def _read_odometry(message: Any) -> Reading:
    reading = Reading(_stamp(message), attitude=_attitude(message))
    if hasattr(message, "pose_frame"):
        north_frame, pose_frame = 1, message.pose_frame
        position, velocity, rates = message.position, message.velocity, message.angular_velocity
        variances = [*message.position_variance, *message.orientation_variance]
    else:  # Up to 1.13.
        north_frame, pose_frame = 0, message.local_frame
        position, velocity = (message.x, message.y, message.z), (message.vx, message.vy, message.vz)
        rates = message.rollspeed, message.pitchspeed, message.yawspeed
        variances = [message.pose_covariance[index] for index in (0, 6, 11, 15, 18, 20)]
    if pose_frame != north_frame:
        fault = ("its frame is not north-east-down", "the estimator's heading is arbitrary")
        return Reading(reading.stamp, faults=[fault])
    reading.position, reading.angular_velocity = from_ned(*position), from_frd(*rates)
    reading.position_variance = position_variance((variances[1], variances[0], variances[2]))
    reading.attitude_variance = attitude_variance(variances[3:])
    reading.position_resets = reading.attitude_resets = int(getattr(message, "reset_counter", 0))
    # Up to 1.13 the estimator labelled its north-east-down velocity FRD, which was 1 then.
    if message.velocity_frame in (north_frame, 1):
        reading.velocity = from_ned(*velocity)
    elif message.velocity_frame == _BODY_FRAME and (unit := unit_quaternion(_attitude(message))):
        reading.velocity = frames.rotation_matrix(unit).dot(from_frd(*velocity))
    return reading


def _read_attitude(message: Any) -> Reading:
    reading = Reading(_stamp(message), attitude=_attitude(message))
    reading.attitude_resets = _counters(message, "quat")
    if hasattr(message, "rollspeed"):  # Up to 1.9.
        reading.angular_velocity = from_frd(message.rollspeed, message.pitchspeed, message.yawspeed)
    return reading


def _read_rates(message: Any) -> Reading:
    return Reading(_stamp(message), angular_velocity=from_frd(*message.xyz))


def _read_global_position(message: Any) -> Reading:
    reading = Reading(_stamp(message))
    valid = getattr(message, "lat_lon_valid", True) and getattr(message, "alt_valid", True)
    if not valid or message.lat == 0 == message.lon:
        reading.faults.append(_NOT_VALID)
        return reading
    reading.position = Place(message.lat, message.lon, message.alt, sea_level=True)
    reading.position_variance = _accuracy(message)
    reading.position_resets = _counters(message, "lat_lon", "alt")
    if hasattr(message, "vel_n"):
        reading.velocity = from_ned(message.vel_n, message.vel_e, message.vel_d)
    return reading


def _read_gps(message: Any) -> Reading:
    # Drivers have left timestamp_sample unset, or on another clock.
    reading = Reading(1e-6 * int(message.timestamp))
    reading.fix = Fix.of(message.fix_type, message.eph, message.epv)
    if hasattr(message, "latitude_deg"):
        numbers = message.latitude_deg, message.longitude_deg, message.altitude_msl_m
    else:  # Up to 1.14.
        numbers = 1e-7 * message.lat, 1e-7 * message.lon, 1e-3 * message.alt
    if message.fix_type < 3 or math.hypot(*numbers[:2]) == 0:
        reading.faults.append(("it has no three-dimensional fix", "too few satellites"))
        return reading
    reading.position = Place(*numbers, sea_level=True)
    reading.position_variance = _accuracy(message)
    if message.vel_ned_valid:
        reading.velocity = from_ned(message.vel_n_m_s, message.vel_e_m_s, message.vel_d_m_s)
    return reading

"""MAVROS's topics. It has already turned everything to east-north-up and forward-left-up."""

from __future__ import annotations

from typing import Any

import pymap3d

from cca_beam_tracking.sources import standard
from cca_beam_tracking.sources.input import Input
from cca_beam_tracking.sources.reading import LocalMap, Place, Reading, is_usable


def inputs(namespace: str) -> list[Input]:
    """List the topics under a namespace such as ``/mavros``, best first."""
    return [
        standard.fix_input(f"{namespace}/global_position/global"),
        standard.imu_input(f"{namespace}/imu/data"),
        Input(
            f"{namespace}/local_position/velocity_local",
            standard.TWIST,
            _read_velocity,
            ("velocity",),
        ),
        Input(
            f"{namespace}/global_position/gp_origin",
            "geographic_msgs/msg/GeoPointStamped",
            _read_origin,
            latched=True,
        ),
        standard.odometry_input(f"{namespace}/local_position/odom"),
        standard.pose_input(f"{namespace}/local_position/pose"),
        standard.fix_input(f"{namespace}/global_position/raw/fix"),
    ]


def _read_velocity(message: Any) -> Reading:
    # In world axes, though labelled base_link.
    return Reading(standard.stamp_of(message), velocity=standard.vector_of(message.twist.linear))


def _read_origin(message: Any) -> Reading:
    point = message.position
    numbers = point.latitude, point.longitude, point.altitude
    if max(map(abs, numbers)) > 1e6:  # Before 2.8 the three fields held ECEF.
        numbers = pymap3d.ecef2geodetic(*numbers)
    place = Place(float(numbers[0]), float(numbers[1]), float(numbers[2]), sea_level=False)
    return Reading(standard.stamp_of(message), origin=LocalMap(place) if is_usable(place) else None)

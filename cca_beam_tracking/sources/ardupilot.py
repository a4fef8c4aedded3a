"""ArduPilot's own DDS topics. Its experimental IMU topic breaks ROS's conventions: not used."""

from __future__ import annotations

from typing import Any

from cca_beam_tracking.sources import standard
from cca_beam_tracking.sources.input import Input
from cca_beam_tracking.sources.reading import Reading


def inputs(namespace: str) -> list[Input]:
    """List the topics under a namespace such as ``/ap``, best first.

    ``pose/filtered`` counts from home, so the estimator's origin topic cannot place it.
    """
    return [
        Input(
            f"{namespace}/geopose/filtered",
            "geographic_msgs/msg/GeoPoseStamped",
            _read_geopose,
            ("position", "attitude"),
        ),
        Input(
            f"{namespace}/twist/filtered",
            standard.TWIST,
            _read_twist,
            ("velocity", "angular_velocity"),
        ),
        standard.pose_input(f"{namespace}/pose/filtered"),
        Input(f"{namespace}/navsat", standard.FIX, _OneReceiver().read, ("position",)),
    ]


def _read_geopose(message: Any) -> Reading:
    stamp = standard.stamp_of(message)
    reading = standard.read_point(stamp, message.pose.position, sea_level=True)
    reading.attitude = standard.quaternion_of(message.pose.orientation)
    return reading


def _read_twist(message: Any) -> Reading:
    # The linear part is in world axes, and the angular part in the body's.
    return Reading(
        standard.stamp_of(message),
        velocity=standard.measured(message.twist.linear),
        angular_velocity=standard.measured(message.twist.angular),
    )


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

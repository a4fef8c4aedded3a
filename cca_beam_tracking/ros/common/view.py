"""The live view: one UAV, its beams and its error cones as RViz markers."""

from __future__ import annotations

import dataclasses
import math
import time

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Quaternion, Vector3
from rclpy.qos import QoSProfile
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.beams.command import BeamCommand, Role, TrackingState
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion import frames
from cca_beam_tracking.motion.state import OwnState, WorldFrame
from cca_beam_tracking.ros.common.host import StageNode
from cca_beam_tracking.ros.common.standard import world_frame_id
from cca_beam_tracking.ros.common.topics import Topic

MARKERS = Topic("/markers", MarkerArray, QoSProfile(depth=10))

_PERIOD = 0.2
_LEADER_PLACE = np.array((0.0, 0.0, 100.0))
"""Where the leader is drawn in flight: the point that config/swarm.rviz looks at [m]."""
_LIFETIME = Duration(sec=1)
"""A beam that is no longer commanded leaves the picture by itself."""
_WHITE = ColorRGBA(r=0.9, g=0.9, b=0.9, a=1.0)
_CONE = ColorRGBA(r=0.35, g=0.7, b=0.9, a=0.6)
_BEAM = {
    TrackingState.TRACKING: ColorRGBA(r=0.0, g=0.75, b=0.5, a=1.0),
    TrackingState.COASTING: ColorRGBA(r=0.9, g=0.6, b=0.0, a=1.0),
}


class LiveView:
    """Draws what a UAV believes and commands, a few times a second, while someone watches."""

    def __init__(self, node: StageNode) -> None:
        self._role = node.host.role
        self._leader: Floats | None = None
        self._name = node.get_namespace().strip("/")
        self._publisher = MARKERS.publisher(node)
        self._next = 0.0

    def show(self, own: OwnState | None, command: BeamCommand) -> None:
        """Offer a slot. Call it after the command has gone out, which it must not delay."""
        if own is None or time.monotonic() < self._next:
            return
        self._next = time.monotonic() + _PERIOD
        if self._publisher.get_subscription_count():
            if own.frame is not WorldFrame.LOCAL:
                self._find_leader(own, command)
                own = about_leader(own, own.position if self._leader is None else self._leader)
            self._publisher.publish(markers(self._name, own, command))

    def _find_leader(self, own: OwnState, command: BeamCommand) -> None:
        if self._role is Role.FOLLOWER and (seen := command.links[0].bearing):
            apart = _toward(seen.azimuth, seen.polar, seen.distance)
            turn = Rotation.from_quat(own.attitude)
            self._leader = own.position + turn.apply((apart.x, apart.y, apart.z))


def about_leader(own: OwnState, leader: Floats) -> OwnState:
    """Return an earth-fixed pose in east, north and up about the ``leader``, which is in ECEF [m].

    RViz could neither find nor resolve points 6,400 km from its origin, and the leader is the one
    place that every UAV knows.
    """
    to_map = Rotation.from_matrix(frames.variance_axes(own.frame, leader).T)
    position = _LEADER_PLACE + to_map.apply(own.position - leader)
    attitude = (to_map * Rotation.from_quat(own.attitude)).as_quat()
    return dataclasses.replace(own, position=position, attitude=attitude, frame=WorldFrame.LOCAL)


def markers(name: str, own: OwnState, command: BeamCommand) -> MarkerArray:
    """Return the picture of one UAV. Each marker has the array's pose, and points in its frame."""

    def marker(part: str, index: int, kind: int, scale: Vector3, color: ColorRGBA) -> Marker:
        made = Marker(ns=f"{name}/{part}", id=index, type=kind, scale=scale, color=color)
        made.lifetime = _LIFETIME
        made.header.frame_id = world_frame_id(own.frame)
        made.pose.position = Point(**dict(zip("xyz", own.position.tolist(), strict=True)))
        made.pose.orientation = Quaternion(**dict(zip("xyzw", own.attitude.tolist(), strict=True)))
        return made

    label = marker("name", 0, Marker.TEXT_VIEW_FACING, Vector3(z=2.0), _WHITE)
    label.text = name
    label.pose.position.z += 3.0
    # Far larger than life, to be seen from the distance of a link.
    drawn = [marker("array", 0, Marker.CYLINDER, Vector3(x=1.0, y=1.0, z=2.0), _WHITE), label]
    for link in command.links:
        if link.beam and link.bearing:
            beam = marker("beams", link.peer, Marker.LINE_LIST, Vector3(x=0.15), _BEAM[link.state])
            tip = _toward(link.beam.azimuth, link.beam.polar, link.bearing.distance)
            beam.points = [Point(), tip]
            cone = marker("cones", link.peer, Marker.LINE_LIST, Vector3(x=0.04), _CONE)
            cone.points = _cone(link.bearing)
            drawn += [beam, cone]
    return MarkerArray(markers=drawn)


def _cone(bearing: Bearing) -> list[Point]:
    """Return the ends of the lines from the array to the bounds' rim, and round that rim."""
    steps = ((-1, -1), (0, -1), (1, -1), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0))
    rim = [
        _toward(
            bearing.azimuth + across * bearing.azimuth_bound,
            bearing.polar + down * bearing.polar_bound,
            bearing.distance,
        )
        for across, down in steps
    ]
    apex = Point()
    return [end for at, point in enumerate(rim) for end in (apex, point, point, rim[at - 1])]


def _toward(azimuth: float, polar: float, distance: float) -> Point:
    level = distance * math.sin(polar)
    return Point(
        x=level * math.cos(azimuth), y=level * math.sin(azimuth), z=distance * math.cos(polar)
    )

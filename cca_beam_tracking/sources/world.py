"""Putting a UAV's readings in the frame that the swarm shares."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
import pymap3d

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion import frames
from cca_beam_tracking.motion.state import MotionSample, WorldFrame
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.sources.reading import LocalMap, Place, Reading

_LEVEL = (0.0, 0.0, 0.0, 1.0)


class World:
    """Turns east-north-up readings into ECEF samples, or leaves them in a shared local frame."""

    def __init__(self, settings: SourceSettings) -> None:
        self._heights = settings.heights
        self._geoid = settings.geoid
        self.shared = settings.shared_frame
        self.origin: LocalMap | None = None
        """Of local positions whose messages name none."""
        if point := settings.origin_point:
            self.origin = LocalMap(Place(point[0], point[1], point[2], sea_level=False))
        self.place: Place | None = None
        """Where east, north and up were last taken."""
        self._frame = WorldFrame.LOCAL
        self._turn: frames.Quaternion = _LEVEL
        self._rotation = np.eye(3)
        self._centre = np.zeros(3)
        if self.origin:
            self.move_to(self.origin.place)

    def can_place(self, reading: Reading) -> bool:
        """Whether the reading's position means anything in the shared frame."""
        if isinstance(reading.position, Place) or reading.earth_fixed:
            return not self.shared
        return self.shared or (reading.origin or self.origin) is not None

    def move_to(self, place: Place) -> None:
        """Take east, north and up at ``place`` from now on."""
        if place == self.place:
            return
        self.place = place
        height, self._frame = place.height, WorldFrame.EARTH
        if self._heights == "sea_level" or (self._heights == "auto" and place.sea_level):
            if self._geoid is None:
                self._frame = WorldFrame.EARTH_SEA_LEVEL
            else:
                height += self._geoid
        self._centre = dataclasses.replace(place, height=height).position
        self._turn = frames.multiply(
            frames.turned(_LEVEL, (0.0, 0.0, math.radians(place.longitude + 90))),
            frames.turned(_LEVEL, (math.radians(90 - place.latitude), 0.0, 0.0)),
        )
        self._rotation = frames.rotation_matrix(self._turn)

    def sample(self, time: float, reading: Reading) -> MotionSample | None:
        """Return the reading in the shared frame; None until it is known where up is."""
        position = self._position(reading)
        turn, rotation, frame = self._turn, self._rotation, self._frame
        if reading.earth_fixed:
            turn, rotation, frame = _LEVEL, np.eye(3), WorldFrame.EARTH
        elif self.place is None and not self.shared:
            return None

        def rotated(matrix: Floats, vector: Floats | None) -> Floats | None:
            return None if vector is None else matrix.dot(vector)

        attitude = reading.attitude
        return MotionSample(
            time,
            position,
            None if attitude is None else np.array(frames.multiply(turn, attitude)),
            rotated(rotation, reading.velocity),
            reading.angular_velocity,
            rotated(rotation, reading.acceleration),
            None if position is None else reading.position_variance,
            None if attitude is None else reading.attitude_variance,
            frame=frame,
        )

    def _position(self, reading: Reading) -> Floats | None:
        position, origin = reading.position, reading.origin or self.origin
        if isinstance(position, Place):
            self.move_to(position)
            return self._centre
        if position is None or origin is None or self.shared or reading.earth_fixed:
            return position
        if origin.radius is None:
            self.move_to(origin.place)
            return self._centre + self._rotation.dot(position)
        self.move_to(unproject(origin, position))
        return self._centre


def unproject(origin: LocalMap, local: Floats) -> Place:
    """Return the place at a local position [m]."""
    east, north, up = local.tolist()
    start = origin.place
    if origin.radius is None:
        found = pymap3d.enu2geodetic(east, north, up, start.latitude, start.longitude, start.height)
        return Place(float(found[0]), float(found[1]), float(found[2]), start.sea_level)
    # An azimuthal-equidistant map keeps the bearing and the distance along the sphere.
    arc, bearing = math.hypot(east, north) / origin.radius, math.atan2(east, north)
    sine, cosine = math.sin(math.radians(start.latitude)), math.cos(math.radians(start.latitude))
    northward, eastward = math.sin(arc) * math.cos(bearing), math.sin(arc) * math.sin(bearing)
    outward = cosine * math.cos(arc) - sine * northward
    latitude = math.atan2(sine * math.cos(arc) + cosine * northward, math.hypot(outward, eastward))
    return dataclasses.replace(
        start,
        latitude=math.degrees(latitude),
        longitude=start.longitude + math.degrees(math.atan2(eastward, outward)),
        height=start.height + up,
    )

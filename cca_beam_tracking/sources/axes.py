"""Turning a source's own axes into forward-left-up and east-north-up."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from cca_beam_tracking.motion import frames
from cca_beam_tracking.settings.source import SourceSettings, read_axes


class Axes:
    """Where a source's x, y and z point, in the letters of the settings ``source.*_axes``."""

    def __init__(self, body: str = "flu", world: str = "enu", yaw: float = 0.0) -> None:
        self._standard = (body, world, yaw) == ("flu", "enu", 0.0)
        heading = frames.rotation_matrix((0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))
        to_body = np.array(read_axes("body_axes", body), float).T
        to_world = heading @ np.array(read_axes("world_axes", world), float).T
        self._turns = Rotation.from_matrix([to_world, to_body.T]).as_quat().tolist()
        self._matrices = {
            "position": to_world,
            "velocity": to_world,
            "acceleration": to_world,
            "position_variance": to_world**2,
            "angular_velocity": to_body,
            "attitude_variance": to_body**2,
        }

    def changes(self, motion: Any) -> dict[str, Any]:
        """Return the fields of a reading or a sample that differ in the standard axes."""
        if self._standard:
            return {}
        with np.errstate(invalid="ignore"):
            changed = {
                field: matrix @ vector
                for field, matrix in self._matrices.items()
                if (vector := getattr(motion, field)) is not None
            }
        if motion.attitude is not None:
            world, body = self._turns
            attitude = frames.multiply([*map(float, motion.attitude)], body)
            changed["attitude"] = np.array(frames.multiply(world, attitude))
        return changed


class NamedAxes:
    """A source's axes as the settings give them, or else as the name of its frame does."""

    def __init__(self, settings: SourceSettings) -> None:
        body, world, yaw = settings.body_axes, settings.world_axes, settings.yaw_offset
        self._plain = Axes(body, world, yaw)
        self._ned = Axes(body.replace("flu", "frd"), world.replace("enu", "ned"), yaw)
        self._earth = Axes(body)

    def of(self, frame: str, *, earth_fixed: bool = False) -> Axes:
        """Return the axes of a message in the frame called ``frame``."""
        if earth_fixed:
            return self._earth
        is_ned = frame.lower().rpartition("/")[2].rpartition("_")[2] == "ned"
        return self._ned if is_ned else self._plain

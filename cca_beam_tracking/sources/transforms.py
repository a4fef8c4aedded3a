"""A body's pose from TF, through however many frames lie between it and the world."""

from __future__ import annotations

from typing import Any

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion import frames
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.sources import standard
from cca_beam_tracking.sources.axes import NamedAxes
from cca_beam_tracking.sources.input import Input
from cca_beam_tracking.sources.reading import Reading

TRANSFORMS = "tf2_msgs/msg/TFMessage"
_MOST_FRAMES = 1000


def inputs(namespace: str, body: str, world: str, settings: SourceSettings) -> list[Input]:
    """List the two TF topics under a namespace. An empty ``world`` is the root of the tree."""
    tree = _Tree(body.strip("/"), world.strip("/"), NamedAxes(settings))
    return [
        Input(f"{namespace}/tf", TRANSFORMS, tree.read, ("position", "attitude")),
        Input(f"{namespace}/tf_static", TRANSFORMS, tree.read_static, latched=True, assists=True),
    ]


def link_of(transform: Any) -> tuple[str, str]:
    """Return a transform's child and parent. ROS 1 may put a slash before either."""
    return transform.child_frame_id.strip("/"), transform.header.frame_id.strip("/")


class _Tree:
    """The newest transform of each frame. The moving one nearest to the body dates a pose."""

    def __init__(self, body: str, world: str, axes: NamedAxes) -> None:
        self._body, self._world, self._axes = body, world, axes
        self._links: dict[str, tuple[str, Floats, frames.Quaternion, bool]] = {}

    def read_static(self, message: Any) -> Reading:
        self._store(message, moving=False)
        return Reading(0.0)

    def read(self, message: Any) -> Reading:
        stamps = self._store(message, moving=True)
        frame, chain = self._body, []
        while frame != self._world and frame in self._links and frame not in chain:
            chain.append(frame)
            frame = self._links[frame][0]
        moving = next((child for child in chain if self._links[child][3]), None)
        if moving is None or frame != (self._world or frame):
            fault = f"it has no transform from {self._world or 'any frame'} to {self._body}"
            cause = "see source.world_frame and source.body_frame"
            return Reading(max(stamps.values(), default=0.0), faults=[(fault, cause)])
        if moving not in stamps:
            return Reading(0.0)
        _, position, attitude, _ = self._links[chain[0]]
        for child in chain[1:]:
            _, shift, turn, _ = self._links[child]
            position = shift + frames.rotation_matrix(turn).dot(position)
            attitude = frames.multiply(turn, attitude)
        reading = Reading(stamps[moving], position, attitude=attitude)
        reading.position_resets = reading.attitude_resets = frame
        return standard.in_frame(reading, frame, self._axes)

    def _store(self, message: Any, *, moving: bool) -> dict[str, float]:
        stamps = {}
        for stamped in message.transforms:
            child, parent = link_of(stamped)
            if child in self._links or len(self._links) < _MOST_FRAMES:
                shift = standard.vector_of(stamped.transform.translation)
                turn = standard.quaternion_of(stamped.transform.rotation)
                self._links[child] = parent, shift, turn, moving
                stamps[child] = standard.stamp_of(stamped)
        return stamps

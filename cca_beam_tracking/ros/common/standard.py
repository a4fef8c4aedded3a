"""What a UAV believes, as standard messages for ROS's tools: TF, and a path for each peer."""

from __future__ import annotations

import contextlib
import math

from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Path
from rclpy.qos import QoSProfile
from std_msgs.msg import Header

from cca_beam_tracking.motion.state import Forecast, OwnState, WorldFrame
from cca_beam_tracking.ros.common.host import StageNode
from cca_beam_tracking.ros.common.messages import stamp
from cca_beam_tracking.ros.common.names import namespace
from cca_beam_tracking.ros.common.topics import Topic, WatchedPublisher

_TF_PERIOD = 0.05
_PATH_STEP = 0.1
"""Between a path's poses [s]."""


class ArrayFrame:
    """Broadcasts the array's pose on ``/tf``, while someone listens."""

    def __init__(self, node: StageNode, frame_id: str) -> None:
        self._frame_id = frame_id
        self._settings = settings = node.settings
        self._sent = -math.inf
        self._publisher = None
        # ROS's wheels on PyPI have no TF, and so nothing that could listen.
        with contextlib.suppress(ImportError):
            from tf2_msgs.msg import TFMessage

            self._message = TFMessage
            source = settings.source
            reads_tf = node.host.in_flight and source.kind == "tf" and not source.namespace
            topic = Topic("/tf", TFMessage, QoSProfile(depth=100))
            self._publisher = WatchedPublisher(node, topic, ours=int(reads_tf))

    def show(self, own: OwnState | None) -> None:
        """Offer a slot's state. Call it after the command has gone out."""
        if not (self._publisher and own and self._publisher.watched()):
            return
        # A pose that aims no beam is not shown as if it were known. TF refuses negative times.
        known = max(own.position_age, own.attitude_age) <= self._settings.tracking.lost_after
        due = abs(own.time - self._sent) > _TF_PERIOD - self._settings.timing.slot / 2
        if known and due and own.time >= 0:
            self._sent = own.time
            self._publisher.publish(self._message(transforms=[transform(own, self._frame_id)]))


class ForecastPaths:
    """Publishes each peer's forecasts as paths, while someone listens."""

    def __init__(self, node: StageNode) -> None:
        self._publishers = {
            peer: WatchedPublisher(
                node, Topic(f"forecast_path/{namespace(peer)}", Path, QoSProfile(depth=10))
            )
            for peer in node.host.peers
        }

    def show(self, forecast: Forecast) -> None:
        """Offer a forecast."""
        publisher = self._publishers[forecast.peer]
        if publisher.watched() and forecast.time >= 0:
            publisher.publish(path(forecast))


def transform(own: OwnState, frame_id: str) -> TransformStamped:
    """Return the pose of the array, whose frame is ``frame_id``, in the world."""
    message = TransformStamped(header=_header(own.time, own.frame), child_frame_id=frame_id)
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z = own.position.tolist()
    turn.x, turn.y, turn.z, turn.w = own.attitude.tolist()
    return message


def path(forecast: Forecast) -> Path:
    """Return where a peer is expected, and when. The poses have no orientation."""
    message = Path(header=_header(forecast.time, forecast.frame))
    for knot in range(0, len(forecast.position), max(round(_PATH_STEP / forecast.step), 1)):
        pose = PoseStamped(header=_header(forecast.time + knot * forecast.step, forecast.frame))
        point = pose.pose.position
        point.x, point.y, point.z = forecast.position[knot].tolist()
        message.poses.append(pose)
    return message


def world_frame_id(frame: WorldFrame) -> str:
    """Return a world frame's name under REP 105."""
    return "map" if frame is WorldFrame.LOCAL else "earth"


def _header(time: float, frame: WorldFrame) -> Header:
    return Header(stamp=stamp(round(time * 1e9)), frame_id=world_frame_id(frame))

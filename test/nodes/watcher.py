"""Looks at a running graph as a user's tools do, and prints what it saw."""

import contextlib
import json
import sys

import numpy as np
import rclpy
from nav_msgs.msg import Path
from rcl_interfaces.srv import GetParameters
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import MarkerArray

import cca_beam_tracking.msg as msg

seen = {}


def on_markers(message):
    """Note where each marker ends, in the world."""
    for marker in message.markers:
        at, turn = marker.pose.position, marker.pose.orientation
        end = [getattr(marker.points[-1], axis) for axis in "xyz"] if marker.points else [0, 0, 0]
        end = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).apply(end)
        seen[marker.ns] = np.add([at.x, at.y, at.z], end).tolist()


def watch(name, kind, topic, read):
    """Wait for a message of which ``read`` makes something."""

    def note(message):
        if value := read(message):
            seen[name] = value

    wanted.add(name)
    node.create_subscription(kind, topic, note, qos_profile_sensor_data)


def xyz(point):
    return [point.x, point.y, point.z]


def follower_frame(message):
    (one,) = message.transforms
    names = one.header.frame_id, one.child_frame_id
    return names == ("map", "uav1/array") and xyz(one.transform.translation)


rclpy.init()
node = rclpy.create_node("watcher")
client = node.create_client(GetParameters, "/uav0/predictor/get_parameters")
client.wait_for_service()
while "slot_parameter" not in seen:
    # An answer is lost if the server has not yet found the client.
    answer = client.call_async(GetParameters.Request(names=["timing.slot"]))
    rclpy.spin_until_future_complete(node, answer, timeout_sec=2)
    if answer.done():
        seen["slot_parameter"] = answer.result().values[0].double_value
node.create_subscription(MarkerArray, "/markers", on_markers, 1)
node.create_subscription(Clock, "/clock", lambda tick: seen.update(clock=tick.clock.sec), 1)
wanted = {"clock", "uav0/beams", "uav0/cones", "uav1/array"}
watch("path", Path, "/uav0/forecast_path/uav1", lambda path: xyz(path.poses[0].pose.position))
watch("own_state", msg.OwnState, "/uav1/own_state", lambda one: one.known and list(one.position))
watch("forecast", msg.Forecast, "/uav1/forecast", lambda one: len(one.position))
with contextlib.suppress(ImportError):
    from tf2_msgs.msg import TFMessage

    watch("tf", TFMessage, "/tf", follower_frame)
if "feedback" in sys.argv:
    watch("detail", msg.OwnDetail, "/uav1/own_detail", lambda one: bool(one.velocity.any()))
    watch("signal", msg.LinkSignal, "/uav1/link_signal", lambda one: one.snr_db)
    # Only readings move the mounting from zero.
    watch("mounting", msg.Correction, "/uav1/correction", lambda one: bool(one.mounting.any()))
while not wanted <= set(seen):
    rclpy.spin_once(node)
seen["nodes"] = [f"{space}/{name}" for name, space in node.get_node_names_and_namespaces()]
print(json.dumps(seen))

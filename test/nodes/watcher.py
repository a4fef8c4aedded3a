"""Looks at a running graph as a user's tools do, and prints what it saw."""

import json

import numpy as np
import rclpy
from rcl_interfaces.srv import GetParameters
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import MarkerArray

seen = {}


def on_markers(message):
    """Note where each marker ends, in the world."""
    for marker in message.markers:
        at, turn = marker.pose.position, marker.pose.orientation
        end = [getattr(marker.points[-1], axis) for axis in "xyz"] if marker.points else [0, 0, 0]
        end = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).apply(end)
        seen[marker.ns] = np.add([at.x, at.y, at.z], end).tolist()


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
while not {"clock", "uav0/beams", "uav0/cones", "uav1/array"} <= set(seen):
    rclpy.spin_once(node)
print(json.dumps(seen))

"""How a run is laid out in a bag.

A tracker's samples are not the truth: they are noisy and late, and hold any mix of quantities.
So each UAV has its true pose in every slot, and beside it a topic for each field of its samples.
A message's stamp says when it was measured, and its receive time when the tracker got it.
"""

from __future__ import annotations

import math

FORMAT_VERSION = 1
RUN_TOPIC = "/run"
"""One String of JSON: the format's version, the names, the first slot and the settings."""

_VECTOR = "geometry_msgs/msg/Vector3Stamped"
# By field: its type, and whether it is in the body's axes. A sample's fields come in this order.
SAMPLE_FIELDS = {
    "position": ("geometry_msgs/msg/PointStamped", False),
    "attitude": ("geometry_msgs/msg/QuaternionStamped", False),
    "velocity": (_VECTOR, False),
    "angular_velocity": (_VECTOR, True),
    "acceleration": (_VECTOR, False),
    "position_variance": (_VECTOR, False),
    "attitude_variance": (_VECTOR, True),
    "position_reset": ("std_msgs/msg/Header", False),
    "attitude_reset": ("std_msgs/msg/Header", False),
}


def truth_topic(uav: int) -> str:
    """Return the topic of a UAV's true pose, which is NaN where it is unknown."""
    return f"/uav{uav}/pose"


def sample_topic(uav: int, field: str) -> str:
    """Return the topic of one field of a UAV's samples."""
    return f"/uav{uav}/sample/{field}"


def to_nanoseconds(time: float) -> int:
    """Convert seconds without losing the last digits of a Unix time."""
    seconds = math.floor(time)
    return seconds * 10**9 + round((time - seconds) * 1e9)

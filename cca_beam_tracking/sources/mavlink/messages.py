"""What MAVLink's messages mean, on a live link and in a tlog."""

from __future__ import annotations

import math
from typing import Any

from cca_beam_tracking.motion import frames
from cca_beam_tracking.sources.input import Input
from cca_beam_tracking.sources.reading import (
    Fix,
    Reading,
    attitude_from_ned,
    from_frd,
    from_ned,
    geodetic_reading,
)

POSITIONS = ("GLOBAL_POSITION_INT", "LOCAL_POSITION_NED")
ATTITUDES = ("ATTITUDE_QUATERNION", "ATTITUDE")
RECEIVER = "GPS_RAW_INT"

_LEAST_HOME_HEIGHT = 5000
"""[mm]"""


class Heights:
    """What a sender's GLOBAL_POSITION_INT messages have shown of their own meaning."""

    def __init__(self) -> None:
        self.climb_agreement = 0.0
        """Positive if the vertical speed points down, as the standard says."""
        self.has_home = False
        """Its heights above sea level and above home are ever seen to differ."""
        self._height: int | None = None

    def add(self, message: Any) -> None:
        """Take the next GLOBAL_POSITION_INT."""
        if self._height is not None and abs(fall := self._height - message.alt) < 1e4:
            self.climb_agreement += fall * message.vz
        self._height = message.alt
        self.has_home |= abs(message.alt - message.relative_alt) > _LEAST_HOME_HEIGHT


def inputs(heights: Heights, attitudes: tuple[str, ...] = ATTITUDES) -> list[Input]:
    """List the messages, best first.

    ArduPlane's ATTITUDE is a pilot's view, less the pitch trim; its quaternion is the body's.
    """
    moving, turning = ("position", "velocity"), ("attitude", "angular_velocity")
    readers = dict(zip(ATTITUDES, (_read_quaternion, _read_euler), strict=True))
    return [
        Input(POSITIONS[0], "MAVLink", lambda message: _read_global(heights, message), moving),
        Input(POSITIONS[1], "MAVLink", _read_local, moving),
        *(Input(name, "MAVLink", readers[name], turning) for name in attitudes),
        Input(RECEIVER, "MAVLink", _read_receiver, assists=True),
    ]


def _read_global(heights: Heights, message: Any) -> Reading:
    numbers = 1e-7 * message.lat, 1e-7 * message.lon, 1e-3 * message.alt
    reading = geodetic_reading(1e-3 * message.time_boot_ms, *numbers, sea_level=True)
    if reading.position is None:
        return reading
    if heights.has_home and message.alt == message.relative_alt:
        fault = ("its height is not above sea level, so it is left out", "home is not set yet")
        return Reading(reading.stamp, faults=[fault])
    if message.vx or message.vy or message.vz:
        # Old ArduCopter sent its vertical speed upward.
        down = message.vz if heights.climb_agreement >= 0 else -message.vz
        reading.velocity = 1e-2 * from_ned(message.vx, message.vy, down)
    return reading


def _read_local(message: Any) -> Reading:
    return Reading(
        1e-3 * message.time_boot_ms,
        from_ned(message.x, message.y, message.z),
        velocity=from_ned(message.vx, message.vy, message.vz),
    )


def _read_euler(message: Any) -> Reading:
    angles = message.roll, message.pitch, message.yaw
    return _turning(message, frames.from_euler(*angles) if math.isfinite(sum(angles)) else [0] * 4)


def _read_quaternion(message: Any) -> Reading:
    return _turning(message, (message.q2, message.q3, message.q4, message.q1))


def _turning(message: Any, attitude: frames.Quaternion) -> Reading:
    return Reading(
        1e-3 * message.time_boot_ms,
        attitude=attitude_from_ned(attitude),
        angular_velocity=from_frd(message.rollspeed, message.pitchspeed, message.yawspeed),
    )


def _read_receiver(message: Any) -> Reading:
    # Its own time may be UTC or since boot, and is not needed. MAVLink 1 has no accuracies.
    level, vertical = (1e-3 * getattr(message, name, 0) for name in ("h_acc", "v_acc"))
    return Reading(0.0, fix=Fix.of(message.fix_type, level, vertical))

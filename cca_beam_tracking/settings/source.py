"""Settings that say where a UAV's own motion comes from, live or in a log."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.text import parse_number
from cca_beam_tracking.settings.declaration import Section, setting

_GEOID_LIMIT = 120.0
_ORIGIN_LIMITS = {"latitude": 90.0, "longitude": 180.0, "height": 1e5}


@dataclass(frozen=True)
class SourceSettings(Section):
    """A UAV's own motion: live topics, or the same in a log."""

    prefix = "source"
    kind: str = setting(
        "auto",
        "What publishes the motion. In a bag, auto takes the richest; on board it must be named.",
        choices=("auto", "pose", "odometry", "imu_navsat", "mavros", "px4", "ardupilot"),
    )
    namespace: str = setting(
        "",
        "On board, what comes before the source's topics, such as /px4_1, /uav1/mavros or /ap/v2. "
        "Empty gives the autopilot's own default.",
    )
    topic: str = setting(
        "",
        "The PoseStamped or Odometry topic. Empty is pose or odom on board, and any in a bag, "
        "where the end of the name is enough.",
    )
    imu_topic: str = setting("", "The Imu topic. Empty is imu/data on board, and any in a bag.")
    fix_topic: str = setting(
        "", "The NavSatFix topic. Empty is gps/fix on board, and any in a bag."
    )
    origin: str = setting(
        "",
        "Where local positions count from, if the source does not say: latitude [°], "
        "longitude [°], height [m].",
    )
    shared_frame: bool = setting(
        False,
        "Every UAV's local positions count from one point, as under motion capture. "
        "Latitude and longitude are then ignored.",
    )
    yaw_offset: float = setting(
        0.0,
        "From true east to the source's own x axis, anticlockwise, for pose, odometry and "
        "imu_navsat. For a compass it is minus the magnetic declination.",
        unit="rad",
        within=(-2 * math.pi, 2 * math.pi),
    )
    heights: str = setting(
        "auto",
        "What heights are above. With auto, PX4's and ArduPilot's are above sea level, and "
        "the others and source.origin above the WGS 84 ellipsoid.",
        choices=("auto", "ellipsoid", "sea_level"),
    )
    geoid_height: str = setting(
        "",
        "Sea level's height above the ellipsoid at the site. Needed where UAVs' heights are "
        "not all above the same one.",
        unit="m",
    )

    @property
    def geoid(self) -> float | None:
        """The geoid height [m], if it is set."""
        if not self.geoid_height:
            return None
        return _number("geoid_height", self.geoid_height, _GEOID_LIMIT)

    @property
    def origin_point(self) -> tuple[float, ...] | None:
        """The origin's latitude [°], longitude [°] and height [m], if it is set."""
        if not self.origin:
            return None
        parts = re.split(r";" if ";" in self.origin else r"[\s,]+", self.origin.strip("[]() "))
        if len(parts) != len(_ORIGIN_LIMITS):
            raise InputError(
                f"setting source.origin: {self.origin!r} is not three numbers "
                "(latitude, longitude, height); with decimal commas, put ; between them"
            )
        return tuple(
            _number(f"origin ({name})", part, limit)
            for part, (name, limit) in zip(parts, _ORIGIN_LIMITS.items(), strict=True)
        )

    def check(self) -> None:
        """Refuse text that is not a number, and two answers to where positions count from."""
        _ = self.geoid
        if self.origin_point and self.shared_frame:
            raise InputError("settings source.origin and source.shared_frame: set only one")


def _number(name: str, text: str, limit: float) -> float:
    try:
        number = parse_number(text)
    except InputError as error:
        raise InputError(f"setting source.{name}: {error}") from None
    if not abs(number) <= limit:
        raise InputError(f"setting source.{name}: {text} is outside {-limit:g} to {limit:g}")
    return number

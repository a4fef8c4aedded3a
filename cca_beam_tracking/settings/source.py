"""Settings that say where a UAV's own motion comes from, live or in a log."""

from __future__ import annotations

import contextlib
import ipaddress
import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.text import parse_number
from cca_beam_tracking.settings.declaration import Section, setting

_LETTERS = {"body_axes": ("flu", "brd"), "world_axes": ("enu", "wsd")}
_BAUDS = (57600, 115200, 230400, 460800, 500000, 921600, 1000000, 1500000, 2000000, 3000000)
_GEOID_LIMIT = 120.0
_ORIGIN_LIMITS = {"latitude": 90.0, "longitude": 180.0, "height": 1e5}


class Address(NamedTuple):
    """Where an autopilot's MAVLink is."""

    scheme: str
    place: str
    """A device, or a numeric network address."""
    number: int
    """A baud rate, or a port."""


@dataclass(frozen=True)
class SourceSettings(Section):
    """A UAV's own motion: live topics, or the same in a log."""

    prefix = "source"
    kind: str = setting(
        "auto",
        "What publishes the motion. In a bag, auto takes the richest; on board it must be named.",
        choices=(
            "auto",
            "pose",
            "odometry",
            "imu_navsat",
            "mavros",
            "px4",
            "ardupilot",
            "mavlink",
            "tf",
        ),
    )
    address: str = setting(
        "",
        "For mavlink, the link to the autopilot: serial:DEVICE:BAUD, udpin:ADDRESS:PORT to "
        "listen, udpout:ADDRESS:PORT or tcp:ADDRESS:PORT. There is no default.",
    )
    system_id: int = setting(
        0, "For mavlink, the autopilot's system id. 0 takes the only one heard.", within=(0, 255)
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
    body_frame: str = setting(
        "",
        "For tf, the vehicle's frame. Empty is base_link on board. In a bag it is each frame "
        "that ends in base_link, or else each outermost one that moves.",
    )
    world_frame: str = setting("", "For tf, the frame it flies in. Empty is the root of the tree.")
    body_axes: str = setting(
        "flu",
        "Where the body's x, y and z point, for pose, odometry, imu_navsat, tf and tables: three "
        "of forward, back, left, right, up and down, such as `frd`, or `rdf` for a camera.",
    )
    world_axes: str = setting(
        "enu", "The same for the world: east, west, north, south, up and down, such as `ned`."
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
        "From true east to the source's own x axis, anticlockwise, for pose, odometry, "
        "imu_navsat and tf. For a compass it is minus the magnetic declination.",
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
    delay: float = setting(
        0.0,
        "How much older the samples are than their stamps, live or in a log.",
        unit="s",
        within=(0, 2),
    )
    delay_error: float = setting(
        0.02,
        "How late a live sample may be whose stamp cannot be vouched for. It widens the bound, "
        "and source.delay takes up to three quarters of it away.",
        unit="s",
        within=(0, 2),
    )
    fix: str = setting(
        "auto",
        "The fix to assume while the source names none, which chooses the floors on accuracy. "
        "With auto it is gps, but none for motion capture and tables, which then have no floors.",
        choices=("auto", "gps", "rtk", "none"),
    )
    gps_error: tuple[float, float, float] = setting(
        (1.5, 1.5, 3.0),
        "Least standard deviation of position without RTK: east, north, up.",
        unit="m",
        within=(0, 100),
    )
    rtk_error: tuple[float, float, float] = setting(
        (0.1, 0.1, 0.15), "The same with a fixed RTK solution.", unit="m", within=(0, 100)
    )
    tilt_error: float = setting(
        0.005, "Least standard deviation of roll and of pitch.", unit="rad", within=(0, 1)
    )
    heading_error: float = setting(
        0.02, "The same of heading. The default is a compass's.", unit="rad", within=(0, 1)
    )

    def changed(self, *names: str) -> list[str]:
        """Return those of the named settings that are not at their defaults."""
        declared = self.declarations()
        return [name for name in names if getattr(self, name) != declared[name].default]

    @property
    def link_address(self) -> Address | None:
        """The MAVLink address, if it is set. Host names are refused: a look-up can stall."""
        if not self.address:
            return None
        found = re.fullmatch(r"(?i)(serial|udpin|udpout|tcp):(.+):(\d{1,7})", self.address)
        problem = "is not serial:DEVICE:BAUD, or udpin, udpout or tcp with :ADDRESS:PORT"
        if found and found[1].lower() == "serial":
            if int(found[3]) in _BAUDS:
                return Address("serial", found[2], int(found[3]))
            problem = f"has a baud rate that is none of {', '.join(map(str, _BAUDS))}"
        elif found:
            problem = "needs a numeric address, and a port from 1 to 65535"
            with contextlib.suppress(ValueError):
                host = str(ipaddress.ip_address(found[2].strip("[]")))
                if 0 < int(found[3]) < 65536:
                    return Address(found[1].lower(), host, int(found[3]))
        raise InputError(f"setting source.address: {self.address!r} {problem}")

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
        _ = self.geoid, self.link_address
        check_axes(self)
        if self.origin_point and self.shared_frame:
            raise InputError("settings source.origin and source.shared_frame: set only one")


def check_axes(section: Section) -> None:
    """Refuse a section's ``body_axes`` or ``world_axes``, or put them in lower case."""
    for name in _LETTERS:
        word = getattr(section, name).lower()
        object.__setattr__(section, name, word)
        try:
            read_axes(name, word)
        except InputError as error:
            raise InputError(f"setting {section.prefix}.{name}: {error}") from None


def read_axes(name: str, word: str) -> list[list[int]]:
    """Return the x, y and z that ``word`` spells, in forward-left-up or east-north-up."""
    ahead, behind = _LETTERS[name]
    axes = [
        [(letter == ahead[axis]) - (letter == behind[axis]) for axis in range(3)] for letter in word
    ]
    if len(axes) == 3:
        x, y, z = axes
        if any(z) and z == [x[i - 2] * y[i - 1] - x[i - 1] * y[i - 2] for i in range(3)]:
            return axes
    raise InputError(
        f"{word!r} is not a right-handed frame in three of the letters {ahead}{behind}, "
        f"such as {ahead}"
    )


def _number(name: str, text: str, limit: float) -> float:
    try:
        number = parse_number(text)
    except InputError as error:
        raise InputError(f"setting source.{name}: {error}") from None
    if not abs(number) <= limit:
        raise InputError(f"setting source.{name}: {text} is outside {-limit:g} to {limit:g}")
    return number

"""Settings that say how logs are read and put together."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.text import parse_number
from cca_beam_tracking.settings.declaration import Section, setting
from cca_beam_tracking.settings.source import check_axes

MAX_DURATION = 86_400.0
"""The longest flight that is read [s]."""


@dataclass(frozen=True)
class ReplaySettings(Section):
    """Recorded flights."""

    prefix = "replay"
    vehicles: str = setting(
        "",
        "Vehicles by name, the leader first, with commas between: any number from one log, or "
        "one from each log. Empty takes all of one log, or the only one of each.",
    )
    align_time: str = setting(
        "logged",
        "Keep the logged times (UTC where known), or start every vehicle with the leader.",
        choices=("logged", "start"),
    )
    time_shifts: str = setting(
        "", "Then added to each vehicle's times, the leader's first, as in `0; -12.5`.", unit="s"
    )
    align_space: str = setting(
        "logged",
        "Keep the logged places (on the earth where known), or start every vehicle at 0, 0, 0.",
        choices=("logged", "start"),
    )
    offsets: str = setting(
        "",
        "Then added to each vehicle's east, north and up, the leader's first, as in "
        "`0,0,0; 50,0,10`.",
        unit="m",
    )
    site: str = setting(
        "",
        "Adds a fixed ground site at this east, north and up from where the first vehicle's "
        "track begins, as in `100,0,2`.",
        unit="m",
    )
    site_geodetic: str = setting(
        "",
        "Adds a fixed ground site at this latitude and longitude in degrees, and height in "
        "metres as the first vehicle's log counts it.",
    )
    site_role: str = setting("leader", "The ground site's role.", choices=("leader", "follower"))
    skip: float = setting(
        0.0, "Left out at the start of the common time.", unit="s", within=(0, MAX_DURATION)
    )
    duration: float = setting(
        0.0, "The most to replay; 0 is all.", unit="s", within=(0, MAX_DURATION)
    )
    part: int = setting(
        0,
        "Which part of a log whose clock restarts, from 1. 0 takes the longest in which the "
        "vehicle moves, and those that UTC and GPS join to it.",
        within=(0, 1000),
    )
    max_gap: float = setting(
        0.5,
        "Truth is not interpolated across a longer gap. A slow log is allowed 2.5 of its usual "
        "intervals.",
        unit="s",
        within=(0.01, 3600),
    )
    reported_errors: bool = setting(
        False, "Give the trackers the log's accuracy, as in flight, even without a truth."
    )
    body_axes: str = setting(
        "flu", "Takes the place of source.body_axes in logs, unless it is flu."
    )
    world_axes: str = setting("enu", "The same for source.world_axes, unless it is enu.")

    def check(self) -> None:
        """Refuse lists and axes that cannot be read."""
        check_axes(self)
        self.numbers("time_shifts")
        self.points("offsets")
        sites = self.points("site") + self.points("site_geodetic")
        if len(sites) > 1:
            raise InputError("settings replay.site and replay.site_geodetic take one site in all")
        for latitude, longitude, _ in self.points("site_geodetic"):
            if abs(latitude) > 90 or abs(longitude) > 360:
                raise InputError("setting replay.site_geodetic: not a latitude and a longitude")

    def numbers(self, name: str) -> list[float]:
        """Read a list. Where semicolons part the numbers, a comma is a decimal mark."""
        text = getattr(self, name)
        return _numbers(name, text, r"[;\s]+" if ";" in text else r"[,\s]+")

    def points(self, name: str) -> list[list[float]]:
        """Read a list of points, three numbers each."""
        numbers = _numbers(name, getattr(self, name), r"[;,\s]+")
        groups = [_numbers(name, group, r"[,\s]+") for group in getattr(self, name).split(";")]
        sizes = {len(group) for group in groups if group}
        if len(numbers) % 3 or (sizes != {1} and any(size % 3 for size in sizes)):
            raise InputError(
                f"setting replay.{name}: a point takes three numbers with decimal points, "
                "as in 50,0,2.5"
            )
        return [numbers[first : first + 3] for first in range(0, len(numbers), 3)]


def _numbers(name: str, text: str, separators: str) -> list[float]:
    words = re.split(separators, re.sub(r"[\[\]()]", " ", text))
    try:
        numbers = [parse_number(word) for word in words if word]
    except InputError as error:
        raise InputError(f"setting replay.{name}: {error}") from None
    if not all(math.isfinite(number) and abs(number) < 1e10 for number in numbers):
        raise InputError(f"setting replay.{name}: numbers must be finite and under 1e10")
    return numbers

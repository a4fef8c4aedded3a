"""What the reader of a log format provides."""

from __future__ import annotations

import abc
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cca_beam_tracking.motion.origin import Origin
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.settings.replay import MAX_DURATION, ReplaySettings
from cca_beam_tracking.sources.adapter import AXES_SETTINGS

TOPIC_SETTINGS = ("topic", "imu_topic", "fix_topic", "body_frame", "world_frame")
TOO_LONG = (
    f"a flight may last at most {MAX_DURATION / 3600:.0f} hours; if a table's times are not "
    "seconds, put the unit in the header, as in t[ms]"
)


@dataclass(frozen=True)
class Topic:
    """One kind of message in a log."""

    name: str
    type: str
    count: int


@dataclass(frozen=True)
class Vehicle:
    """Something in a log whose position and attitude can be read."""

    name: str
    """What the user types to choose it: a namespace, a topic, a system id."""
    source: str = ""
    """The topics or messages that its samples come from."""
    own_origin: bool = False
    """Its local positions count from where its estimator started, not from a shared point."""


@dataclass(frozen=True)
class UtcOffset:
    """Added to this boot's sample times, earlier ones too, it gives Unix time. The last counts."""

    seconds: float


@dataclass(frozen=True)
class Reboot:
    """The vehicle's clock starts again. Time that jumps back says the same."""


Event = MotionSample | UtcOffset | Reboot | Origin


class Log(abc.ABC):
    """An open log. What cannot be read at all raises :class:`InputError`.

    The caller puts the path before each error and warning. It also finds gaps, reboots, jumps
    and non-finite values, so a reader need not.
    """

    format: str
    """The format's name, for people."""
    why_no_vehicle = "it holds no position with attitude"
    """The reason for refusing a log whose :meth:`vehicles` is empty."""
    why_twins = "two vehicles or publishers share the name {}; record each under its own"
    """What to say of a vehicle, by its name, whose positions are those of two."""
    usual_fix: str | None = None
    """For samples that no adapter has given floors on accuracy, what ``source.fix=auto`` means."""
    truth: Vehicle | None = None
    """What a simulator says that the vehicle did. Set by :meth:`vehicles`, and read like one."""

    def __init__(self, path: Path, settings: Settings) -> None:
        self.path = path
        axes = {
            f"source.{name}": word
            for name in ("body_axes", "world_axes")
            if (word := getattr(settings.replay, name)) != getattr(ReplaySettings, name)
        }
        self.settings = settings.updated(axes)
        self.warnings: list[str] = []
        self.progress: Callable[[float], None] = lambda fraction: None
        """To be told now and then what fraction of the log a pass has read."""

    @classmethod
    @abc.abstractmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell the format by content. ``head`` is a file's first 64 KiB, and empty for a folder."""

    @abc.abstractmethod
    def topics(self) -> Sequence[Topic]:
        """List everything in the log, whether it is used or not."""

    @abc.abstractmethod
    def vehicles(self) -> Sequence[Vehicle]:
        """List the vehicles, always in the same order."""

    @abc.abstractmethod
    def read(self, vehicle: Vehicle) -> Iterator[Event]:
        """Stream one vehicle's samples in logged order, on the log's own clock.

        A sample's ``frame`` says what it is measured in: ECEF wherever the log places the vehicle
        on the earth, else east-north-up. Times past the year 2001 are taken as Unix time.
        """

    def idle_settings(self, vehicle: Vehicle) -> Sequence[str]:
        """List the ``source`` settings that mean nothing to this format and vehicle."""
        return (*AXES_SETTINGS, *TOPIC_SETTINGS)

    def warn(self, text: str) -> None:
        """Note something that the user should know, once."""
        if text not in self.warnings:
            self.warnings.append(text)

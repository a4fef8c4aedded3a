"""What can be wrong with any topic, each with its likely cause."""

from dataclasses import dataclass

NO_ORIGIN = (
    "its local position has no origin on the earth",
    "wait for a satellite fix, set source.origin, or set source.shared_frame if all UAVs share one",
)
NOT_LOCAL = ("its position is on the earth", "source.shared_frame asks for local positions")
SILENT = ("silent", "no publisher, another name or namespace, or another version of the message")
NO_STAMP = ("its stamps are 0, so receive time is used", "the driver does not fill them in")
OTHER_CLOCK = (
    "its stamps are on another clock, so they are moved to receive time",
    "time since boot, no time synchronisation, or use_sim_time differs",
)
STUCK = ("its stamps do not advance", "the source has stopped, or sends old messages again")
FROZEN = (
    "its position stands still while the vehicle moves",
    "the estimate is lost, and the last one is sent as a placeholder",
)
UNREADABLE = ("its messages cannot be read", "damage, or a version with other fields")
NO_ATTITUDE = ("its attitude is the identity, and is not used", "no attitude has arrived yet")
PLACEHOLDER = (
    "it holds a placeholder for a measurement, which is not used",
    "a hidden marker, or an estimator that has lost track",
)
NEVER_SET = (
    "its pose has only ever been a round number and the identity",
    "unless it stands just so, a marker is hidden or the estimator has not started",
)
NO_FIX = ("it has no fix", "too few satellites, or the estimator has no origin yet")


@dataclass(frozen=True)
class Fault:
    """Something wrong with a topic."""

    topic: str
    fault: str
    cause: str
    blocking: bool = False
    """Position or attitude is missing because of it."""

    def __str__(self) -> str:
        return f"{self.topic}: {self.fault} ({self.cause})"

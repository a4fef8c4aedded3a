"""One topic of a source."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cca_beam_tracking.sources.reading import Reading


@dataclass(frozen=True)
class Input:
    """A topic to subscribe to, best-effort and volatile: that matches every publisher."""

    topic: str
    type: str
    """Such as ``sensor_msgs/msg/Imu``. An input whose package is not installed can be left out."""
    read: Callable[[Any], Reading]
    gives: tuple[str, ...] = ()
    """The quantities that are taken from it, unless an earlier input gives them."""
    latched: bool = False
    """It may be sent only once: subscribe transient-local as well."""
    versioned: bool = False
    assists: bool = False
    """It is read even while others give all its quantities, as a receiver is for its fix type."""

    def reading(self, message: Any) -> Reading | None:
        """Read a message; None if it is damaged, or its fields are not the expected ones."""
        try:
            with np.errstate(all="ignore"):
                return self.read(message)
        except (AttributeError, LookupError, TypeError, ValueError, ArithmeticError):
            return None

    def names(self, message_class: object) -> list[str]:
        """Return the names that the topic may go by, given the installed message class."""
        version = getattr(message_class, "MESSAGE_VERSION", 0) if self.versioned else 0
        return [self.topic, f"{self.topic}_v{version}"] if version else [self.topic]

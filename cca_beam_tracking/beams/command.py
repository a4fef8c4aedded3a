"""What the codeword selector tells the radio."""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cca_beam_tracking.antenna.beam import Beam, Bearing


class Role(enum.Enum):
    """Followers transmit to the one leader."""

    LEADER = "leader"
    FOLLOWER = "follower"

    @property
    def other(self) -> Role:
        """The role at the other end of a link."""
        return Role.FOLLOWER if self is Role.LEADER else Role.LEADER


class TrackingState(enum.IntEnum):
    """How far a link's beam can be trusted."""

    ACQUIRING = 0
    """No beam yet: own state or the peer's has never arrived."""
    TRACKING = 1
    """Both are fresh."""
    COASTING = 2
    """One is overdue. The beam follows the forecast, and widens with its error."""
    LOST = 3
    """No beam: one is too old or unusable. The link's elements serve the others."""


NO_CHAIN = 255
"""The ``rf_chain`` of a link that has none in this slot, where links take turns."""


class LinkCommand(NamedTuple):
    """One link's part of a command.

    Only a tracking or coasting link has a beam and a bearing, and only in a slot that is its turn.
    """

    peer: int
    rf_chain: int
    state: TrackingState
    beam: Beam | None = None
    bearing: Bearing | None = None


class BeamCommand(NamedTuple):
    """One UAV's beams for one slot, a link for each peer. No two share an element."""

    time: float
    """When the beams apply [s]."""
    valid_until: float
    links: tuple[LinkCommand, ...]


class Correction(NamedTuple):
    """What feedback has learnt by one slot. It is for showing: the beams already hold it."""

    mounting: Sequence[float]
    """The turn from the array's set frame to its true one, as a rotation vector [rad]."""
    mounting_deviation: Sequence[float]
    delay: float
    """How much older own samples are than their stamps [s]."""
    delay_deviation: float
    links: Mapping[int, tuple[float, float]]
    """By peer, the arcs that were added to its bearing: across, and down [rad]."""

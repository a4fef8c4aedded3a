"""What both kinds of feedback ask of a signal reading before they use it."""

from __future__ import annotations

import math
from typing import Any, Protocol

from cca_beam_tracking.common.health import Health
from cca_beam_tracking.estimation.feedback.cadence import Cadence


class ReadLink(Protocol):
    """A link that keeps the slots that it has flown."""

    cadence: Cadence

    def flown_at(self, time: float) -> Any: ...
    def add_reading(self, now: float, flown: Any, snr_db: float, /) -> None: ...


def deliver_signal(
    link: ReadLink | None,
    reading: tuple[int, float, float],
    now: float,
    slot: float,
    health: Health,
) -> None:
    """Hand a reading's peer, time [s] and level [dB] to its link, or note why it is dropped."""
    peer, time, snr_db = reading
    if link is None:
        kind, cause = "signal_unknown_peer", f"UAV {peer} is not a peer"
    elif not (abs(snr_db) < 1e3 and math.isfinite(time)):
        kind, cause = "signal_unusable", "it is NaN or out of range"
    elif time > now + slot * 3 / 4:
        kind, cause = "signal_future", "no command has its stamp yet: is it on another clock?"
    elif not (flown := link.flown_at(time)) or flown.time <= link.cadence.newest:
        kind, cause = "signal_stale", "it is late, repeated, or of a slot that had no beam"
    else:
        link.add_reading(now, flown, snr_db)
        return
    health.note(now, kind, f"a signal reading was dropped: {cause}")

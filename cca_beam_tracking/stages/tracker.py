"""One UAV's whole tracker: the three stages, joined without ROS."""

from __future__ import annotations

import numbers
from collections.abc import Iterable

from cca_beam_tracking.beams.command import BeamCommand, Correction
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.stages.arguments import (
    checked_id,
    checked_number,
    checked_peers,
    checked_role,
    checked_sample,
    checked_time,
)
from cca_beam_tracking.stages.predictor import Predictor
from cca_beam_tracking.stages.publisher import MsiPublisher
from cca_beam_tracking.stages.selector import Selector, selector_rng


class Tracker:
    """Turns one UAV's samples, packets and signal readings into its beams and its own packets.

    It reads no clock and starts no thread, so the same calls give the same beams. All times are
    seconds on this UAV's clock. A wrong argument raises :class:`InputError`. Bad data, such as a
    NaN from a sensor or a damaged packet, is dropped and shows in :meth:`faults`.

    Parameters
    ----------
    uav
        This UAV's id, from 0 to 255.
    role
        ``"leader"`` or ``"follower"``.
    peers
        The ids of a leader's followers, in the order of their RF chains; or of a follower's leader.
    shared_clock
        Every UAV reads one clock, as in a simulation, so no offset between clocks is estimated.
    """

    def __init__(
        self,
        settings: Settings,
        uav: int,
        role: str,
        peers: Iterable[int],
        *,
        shared_clock: bool = False,
    ) -> None:
        if not isinstance(settings, Settings):
            raise InputError(f"settings must come from load_settings, not be {settings!r:.40}")
        uav, own_role = checked_id("uav", uav), checked_role(role)
        ids = checked_peers(uav, own_role, peers)
        self._publisher = MsiPublisher(settings, uav, own_role)
        self._predictor = Predictor(settings, uav, own_role, ids)
        self._selector = Selector(settings, own_role, ids, selector_rng(settings, uav))
        self._selector.keep_mounting(uav)
        self._healths = [self._publisher.health, self._predictor.health, self._selector.health]
        # A history is stamped with its newest pose, so its lag would pass for a clock's offset.
        self._aligns_clocks = not shared_clock and settings.exchange.method != "history"
        self._time = 0.0

    def add_sample(self, sample: MotionSample) -> None:
        """Take a reading of this UAV's own motion. Its vectors may be arrays or sequences."""
        self._publisher.add_sample(checked_sample(sample))

    def receive(self, packet: bytes, time: float) -> None:
        """Take the bytes of a peer's packet, which arrived at ``time``."""
        if not isinstance(packet, (bytes, bytearray, memoryview)):
            raise InputError(f"a packet must be bytes, not {type(packet).__name__}")
        if forecast := self._predictor.receive(bytes(packet), checked_time(time)):
            self._selector.add_forecast(forecast)
            if self._aligns_clocks:
                self._publisher.note_lag(forecast.peer, forecast.lag)

    def add_signal(self, peer: int, time: float, snr_db: float) -> None:
        """Take a reading [dB] of the link to ``peer``, under the command that had this ``time``.

        It does nothing while feedback is off.
        """
        time, snr_db = checked_number("a reading's time", time), checked_number("a reading", snr_db)
        if not isinstance(peer, numbers.Integral):
            raise InputError(f"peer: {peer!r} is not a UAV's id")
        self._selector.add_signal(int(peer), time, snr_db)

    def step(self, time: float) -> tuple[BeamCommand, bytes | None]:
        """Return the beams from ``time`` on, and any packet to send to every peer."""
        self._time = checked_time(time)
        own, packet = self._publisher.step(self._time)
        return self._selector.select(self._time, own), packet

    def correction(self) -> Correction | None:
        """Return what feedback has learnt, if it is on."""
        return self._selector.feedback.correction() if self._selector.feedback else None

    def faults(self) -> list[str]:
        """Return what has been wrong in the last two seconds, each with its likely cause."""
        return [fault for health in self._healths for fault in health.current(self._time)]

    def counts(self) -> dict[str, int]:
        """Return how often each kind of fault has been met."""
        return {kind: count for health in self._healths for kind, count in health.counts.items()}

"""The predictor and error bounder: packets in, forecasts with honest variances out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.common.health import Health
from cca_beam_tracking.estimation.calibration import Calibrator
from cca_beam_tracking.estimation.motion_filter import POSITION
from cca_beam_tracking.exchange.clock import PeerClock
from cca_beam_tracking.exchange.packets import EPOCHS, Packet, PacketCodec, RefusedPacketError
from cca_beam_tracking.motion.frames import Mounting
from cca_beam_tracking.motion.history import History
from cca_beam_tracking.motion.kinematics import KinematicState
from cca_beam_tracking.motion.state import Forecast, WorldFrame
from cca_beam_tracking.prediction.forecasters import (
    Forecaster,
    KinematicForecaster,
    ResidualForecaster,
)
from cca_beam_tracking.prediction.window_forecaster import WindowForecaster
from cca_beam_tracking.settings import Settings

KNOT_STEP = 0.025
"""Between a forecast's knots [s]. A straight line between two is under 4 mm off at 5 g."""
_TIME_JUMP = 0.1
_NOTABLE_OFFSET = 0.1
"""A clock offset is corrected in silence up to this size [s]."""
_JUMP_DISTANCE, _JUMP_ACCELERATION = 8.0, 100.0
"""A packet further from the forecast than these explain is not the same flight [m, m/s²]."""


class Predictor:
    """Checks each packet that arrives, and forecasts its sender.

    Parameters
    ----------
    peers
        The ids whose packets are wanted.
    background
        Where GPs fit their hyperparameters, so that no packet waits for a fit. Without it they
        fit inline, and runs repeat exactly.
    """

    def __init__(
        self,
        settings: Settings,
        uav: int,
        role: Role,
        peers: Sequence[int],
        background: Executor | None = None,
    ) -> None:
        self.health = Health()
        self._settings = settings
        self._uav = uav
        self._role = role
        self._peers = frozenset(peers)
        self._background = background
        self._codec = PacketCodec(settings)
        self._tracks: dict[int, _PeerTrack] = {}
        self._time = -math.inf

    def receive(self, packet: bytes, time: float) -> Forecast | None:
        """Take a packet that arrived at ``time`` [s]. A refused one is counted in ``health``."""
        if time < self._time - _TIME_JUMP:
            self._tracks.clear()
        self._time = time
        try:
            decoded = self._codec.decode(packet, time)
            track = self._track_of(decoded, time)
            forecast = track.forecast(decoded, time)
        except RefusedPacketError as refusal:
            self.health.note(time, refusal.kind, str(refusal), refusal.sender)
            return None
        if abs(track.clock.offset) > _NOTABLE_OFFSET:
            message = _clock_message(decoded.sender, track.clock.offset)
            self.health.note(time, "clock_corrected", message, decoded.sender)
        return forecast

    def _track_of(self, packet: Packet, time: float) -> _PeerTrack:
        sender, lag = packet.sender, time - packet.motion.time
        if sender == self._uav:
            raise RefusedPacketError("duplicate_id", f"another UAV sends with our id, {sender}")
        if sender not in self._peers:
            raise RefusedPacketError("unknown_sender", f"UAV {sender} sends, but is not a peer")
        if abs(lag) > self._settings.exchange.max_clock_offset:
            message = f"{_clock_message(sender, lag)}, or old packets are being replayed"
            raise RefusedPacketError("clock_offset", message, sender)
        if sender not in self._tracks or self._tracks[sender].frame is not packet.frame:
            self._tracks[sender] = _PeerTrack(
                self._settings, self._uav, self._role, packet.frame, self._background
            )
        return self._tracks[sender]


class _PeerTrack:
    """All that is known of one peer."""

    def __init__(
        self,
        settings: Settings,
        uav: int,
        role: Role,
        frame: WorldFrame,
        background: Executor | None,
    ) -> None:
        self.frame = frame
        self.clock = PeerClock()
        self._settings = settings
        self._uav = uav
        self._mounting = Mounting.of(getattr(settings, role.other.value))
        self._forecaster = _forecaster(settings, frame, background)
        self._calibrator = Calibrator(settings.bounds.confidence)
        steps = math.ceil(settings.tracking.lost_after / KNOT_STEP)
        self._ahead = np.linspace(0, steps * KNOT_STEP, steps + 1)
        self._last: Packet | None = None
        self._usual_gap = settings.exchange.heartbeat

    def forecast(self, packet: Packet, time: float) -> Forecast:
        history: History | None = None
        if isinstance(packet.motion, History):
            history, motion = packet.motion, packet.motion.newest_state(self._mounting)
        else:
            motion = packet.motion
        continues = self._check(packet, motion, history)
        self._last = packet
        echoed = packet.echo[1] if packet.echo and packet.echo[0] == self._uav else None
        self.clock.add(time - motion.time, echoed)
        self._forecaster.update(motion, history, stepped=not continues)
        mean, variance = self._forecaster.predict(self._ahead)
        position_variance = variance[:, :3]
        if self._settings.bounds.calibrate:
            position_variance = position_variance * self._calibrator.factors
            # Errors seen between packets do not vouch for a much longer silence.
            overdue = np.maximum(self._ahead - 2 * self._usual_gap, 0.0)[:, None]
            position_variance += (POSITION.usual_acceleration * overdue**2 / 2) ** 2
            position_variance += motion.position_variance
        has_attitude = mean.shape[1] > 3
        return Forecast(
            packet.sender,
            motion.time + self.clock.offset,
            KNOT_STEP,
            mean[:, :3],
            position_variance,
            mean[:, 3:] if has_attitude else np.empty((0, 3)),
            variance[:, 3:] if has_attitude else np.empty((0, 3)),
            packet.frame,
            packet.degraded,
            self.clock.lag,
        )

    def _check(self, packet: Packet, state: KinematicState, history: History | None) -> bool:
        """Refuse a packet, or learn from its error. Return whether it continues the last."""
        if self._last is None:
            return False
        sender, gap = packet.sender, state.time - self._last.motion.time
        if gap <= 0:
            message = f"a packet of UAV {sender} is not its newest: repeated, reordered or replayed"
            raise RefusedPacketError("packet_stale", message, sender)
        if gap > self._settings.tracking.lost_after:
            return False
        mean, variance = self._forecaster.predict(np.array([gap]))
        # A forecast with attitude is of the body, not of the array.
        position = history.poses[-1, :3] if history and mean.shape[1] > 3 else state.position
        error = position - mean[0, :3]
        steps = (packet.epoch - self._last.epoch) % EPOCHS
        reach = _JUMP_DISTANCE + _JUMP_ACCELERATION * gap**2 / 2
        jumped = np.linalg.norm(error) > reach + 5 * math.sqrt(state.position_variance.sum())
        # Stay with the flight we know while it is fresh, unless its sender announces the step.
        if jumped and steps != 1 and gap < self._settings.tracking.coast_after:
            message = f"UAV {sender} reports two places at once: two UAVs may have that id"
            raise RefusedPacketError("duplicate_id", message, sender)
        if jumped or steps:
            return False
        self._usual_gap += 0.1 * (gap - self._usual_gap)
        self._calibrator.add((error**2 / variance[0, :3]).tolist())
        return True


def _forecaster(settings: Settings, frame: WorldFrame, background: Executor | None) -> Forecaster:
    method = settings.predictor.method
    if method == "window_gp":
        return WindowForecaster(settings, background)
    if method == "residual_gp":
        return ResidualForecaster(settings.predictor, frame, background)
    return KinematicForecaster(straight=method == "dead_reckoning")


def _clock_message(peer: int, offset: float) -> str:
    side = "behind" if offset > 0 else "ahead of"
    return f"the clock of UAV {peer} is {abs(offset):.2f} s {side} ours: not synchronised"

"""The predictor and error bounder: packets in, forecasts with honest variances out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.common.health import Health
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.calibration import Calibrator
from cca_beam_tracking.estimation.motion_filter import POSITION
from cca_beam_tracking.exchange.agreement import Agreement
from cca_beam_tracking.exchange.clock import NOTABLE, PeerClock
from cca_beam_tracking.exchange.packets import LAG_SPAN, Packet, PacketCodec, RefusedPacketError
from cca_beam_tracking.exchange.schedule import peer_timeouts
from cca_beam_tracking.motion.frames import Mounting, variance_axes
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
_DOUBT_SHARE = 2 / 3
"""Of the way flown in a doubtful time, as a deviation on each axis. Bounds then hold all of it."""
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
        self._report(decoded.sender, track, time)
        return forecast

    def _report(self, peer: int, track: _PeerTrack, time: float) -> None:
        clock, health = track.clock, self.health
        if clock.doubt > NOTABLE:
            message = (
                f"the stamps of UAV {peer} may be {clock.doubt:.2f} s off: a clock has stepped, "
                "or the link is slower than control.delay"
            )
            health.note(time, "clock_doubted", message, peer)
        elif abs(clock.offset) > NOTABLE:
            health.note(time, "clock_corrected", _clock_message(peer, clock.offset), peer)
        if differing := track.agreement.differing:
            message = f"UAV {peer} and we differ in the settings of {', '.join(differing)}"
            health.note(time, "settings_differ", message, peer)
        health.readings[f"uav{peer}.frame"] = int(track.frame)
        for section, same in track.agreement.same.items():
            health.readings[f"uav{peer}.same_{section}"] = int(same)
        if clock.delay is not None:
            health.readings[f"uav{peer}.clock_offset_s"] = clock.offset
            health.readings[f"uav{peer}.delay_s"] = clock.delay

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
        self.clock = PeerClock(settings)
        self.agreement = Agreement(settings)
        self._settings = settings
        self._uav = uav
        self._mounting = Mounting.of(getattr(settings, role.other.value))
        self._forecaster = _forecaster(settings, frame, background)
        self._calibrator = Calibrator(settings.bounds.confidence)
        self._coast_after, self._lost_after = peer_timeouts(settings)
        steps = math.ceil(self._lost_after / KNOT_STEP)
        self._ahead = np.linspace(0, steps * KNOT_STEP, steps + 1)
        self._last: Packet | None = None
        self._state: KinematicState
        self._heard = -math.inf
        self._left: tuple[int, KinematicState] | None = None
        """The epoch and the state that the last announced jump led away from."""
        self._rival = (-1, -math.inf)
        """The epoch of another UAV with this id, and when it was last heard [s]."""
        self._usual_gap = settings.exchange.heartbeat

    def forecast(self, packet: Packet, time: float) -> Forecast:
        history: History | None = None
        if isinstance(packet.motion, History):
            history, motion = packet.motion, packet.motion.newest_state(self._mounting)
        else:
            motion = packet.motion
        axes = variance_axes(self.frame, motion.position)
        continues = self._check(packet, motion, history, axes, time)
        self._last, self._state, self._heard = packet, motion, time
        self.agreement.add(packet.digest)
        self.clock.add(time - motion.time, self._echo(packet))
        self._forecaster.update(motion, history, stepped=not continues)
        mean, variance = self._forecaster.predict(self._ahead)
        position_variance = variance[:, :3].dot(axes**2)
        if self._settings.bounds.calibrate:
            position_variance = position_variance * self._calibrator.factors
            # Errors seen between packets do not vouch for a much longer silence.
            overdue = np.maximum(self._ahead - 2 * self._usual_gap, 0.0)[:, None]
            position_variance += (POSITION.usual_acceleration * overdue**2 / 2) ** 2
            # The first release gave variances along ECEF's axes. Only their sum holds along any.
            along_ours = self.frame is WorldFrame.LOCAL or self.agreement.same
            reported = motion.position_variance
            reported = reported if along_ours else np.full(3, reported.sum())
            # It was rounded up by as much as twice, and the errors seen already hold a part of it.
            position_variance = np.maximum(position_variance + reported / 2, reported)
        if self.clock.doubt:
            velocity = np.gradient(mean[:, :3], KNOT_STEP, axis=0).dot(axes)
            position_variance += (_DOUBT_SHARE * self.clock.doubt * velocity) ** 2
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
            packet.degraded or self.clock.doubt > NOTABLE,
            self.clock.lag,
        )

    def _echo(self, packet: Packet) -> float | None:
        if packet.echo is None or packet.echo[0] != self._uav:
            return None
        # The first release, which sends no digests, held a greater lag at the field's end.
        held = not self.agreement.same and abs(packet.echo[1]) > 0.499 * LAG_SPAN
        return None if held else packet.echo[1]

    def _check(
        self,
        packet: Packet,
        state: KinematicState,
        history: History | None,
        axes: Floats,
        time: float,
    ) -> bool:
        """Refuse a packet, or learn from its error. Return whether it continues the last."""
        if self._last is None:
            return False
        sender, gap = packet.sender, state.time - self._last.motion.time
        if gap <= 0:
            message = f"a packet of UAV {sender} is not its newest: repeated, reordered or replayed"
            raise RefusedPacketError("packet_stale", message, sender)
        # Once the sender's clock has stepped back, more time has passed than its stamps say.
        passed = max(gap, time - self._heard - self._settings.control.jitter)
        if gap > self._lost_after:
            return False
        mean, variance = self._forecaster.predict(np.array([gap]))
        # A forecast with attitude is of the body, not of the array.
        position = history.poses[-1, :3] if history and mean.shape[1] > 3 else state.position
        error = position - mean[0, :3]
        if _is_jump(error, passed, state):
            if passed < self._coast_after:
                self._judge_jump(packet, self._last.epoch, state, time)
            return False
        if packet.epoch != self._last.epoch or (history is None and passed > gap + 2 * NOTABLE):
            return False
        self._usual_gap += 0.1 * (gap - self._usual_gap)
        self._calibrator.add((error.dot(axes) ** 2 / variance[0, :3].dot(axes**2)).tolist())
        return True

    def _judge_jump(self, packet: Packet, epoch: int, state: KinematicState, time: float) -> None:
        """Stay with the flight that we know, of ``epoch``, unless its sender announces a step."""
        rival, heard = self._rival
        if packet.epoch == rival and time - heard < self._lost_after:
            self._rival = (rival, time)
        elif packet.epoch != epoch:
            # Another UAV's epoch looks like a step too, until the flight that we left goes on.
            if self._left and self._left[0] == packet.epoch:
                since = state.time - self._left[1].time
                error = state.position - self._left[1].path(np.array([since]))[0]
                if since < self._lost_after and not _is_jump(error, since, state):
                    self._rival = (epoch, time)
            self._left = (epoch, self._state)
            return
        message = f"UAV {packet.sender} reports two places at once: two UAVs may have that id"
        raise RefusedPacketError("duplicate_id", message, packet.sender)


def _is_jump(error: Floats, passed: float, state: KinematicState) -> bool:
    reach = _JUMP_DISTANCE + _JUMP_ACCELERATION * passed**2 / 2
    return bool(np.linalg.norm(error) > reach + 5 * math.sqrt(state.position_variance.sum()))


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

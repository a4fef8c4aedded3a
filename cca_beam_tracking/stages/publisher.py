"""The MSI publisher: a UAV's own samples in, its own state and its packets out."""

from __future__ import annotations

import dataclasses
import itertools
import math

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.common.health import Health
from cca_beam_tracking.estimation.motion_filter import MotionFilter, SampleClass
from cca_beam_tracking.estimation.own_state import OwnStateEstimator
from cca_beam_tracking.estimation.screening import screen, without
from cca_beam_tracking.exchange.agreement import digests
from cca_beam_tracking.exchange.packets import EPOCHS, GREATEST_VARIANCE, TICK, Packet, PacketCodec
from cca_beam_tracking.exchange.schedule import FrameSchedule, TriggeredSchedule
from cca_beam_tracking.motion.frames import Mounting
from cca_beam_tracking.motion.history import History, HistoryRecorder
from cca_beam_tracking.motion.kinematics import KinematicState
from cca_beam_tracking.motion.state import MotionSample, OwnState, WorldFrame
from cca_beam_tracking.settings import Settings

_TIME_JUMP = 0.5
"""Samples this far back, or this far ahead of the slot, belong to another run of time [s]."""
_WAIT_FOR_VELOCITY = 0.1
"""Longest that the first packet waits for a velocity to put in it [s]."""
_HISTORY_FRAMES = 1.2
"""Histories overlap a little, so that they join up however the samples fall in a frame."""
_DIGEST_EVERY = 3
"""At least one packet in this many has a digest of the settings in the place of an echo."""


class MsiPublisher:
    """Estimates a UAV's own state for each slot, and decides what its peers are told."""

    def __init__(self, settings: Settings, uav: int, role: Role) -> None:
        self.health = Health()
        self._settings = settings
        self._uav = uav
        self._mounting = Mounting.of(getattr(settings, role.value))
        self._codec = PacketCodec(settings)
        self._time = -math.inf
        self._epoch = 0
        self._stepped = self._estimator_is_used = False
        self._served: float | None = None
        self._last_stamp = -math.inf
        self._frame: WorldFrame | None = None
        self._restart_estimator()
        self._restart_exchange()

    def add_sample(self, sample: MotionSample) -> None:
        """Take one of the UAV's own samples. What is unusable in it is dropped and counted."""
        if not math.isfinite(sample.time):
            self.health.note(self._time, "sample_unusable", "own sample dropped: its time is NaN")
            return
        sample = self._in_order(self._usable(sample))
        if sample.position is not None:
            taken_for = self._estimator.add_position(sample, sample.position)
            if taken_for in (SampleClass.STEP, SampleClass.RESTART):
                self._stepped = True
            elif taken_for is SampleClass.OUTLIER:
                sample = without(sample, ["position"])
                self._note(sample, "position_jump", "own position jumped: a GPS glitch, or a reset")
        if sample.attitude is not None:
            taken_for = self._estimator.add_attitude(sample, sample.attitude)
            if taken_for is SampleClass.STEP and not sample.attitude_reset:
                self._note(sample, "attitude_jump", "own attitude jumped: an estimator reset")
        self._estimator.add_rates(sample)
        if self._recorder:
            self._recorder.add(sample)

    def note_lag(self, peer: int, lag: float) -> None:
        """Take a forecast's lag, which is echoed so that the peer can align its clock."""
        self._lags[peer] = lag

    def step(self, time: float) -> tuple[OwnState | None, bytes | None]:
        """Return own state at the slot's ``time`` [s], and any packet to broadcast."""
        if time < self._time:
            self._restart_exchange()
            # However small the step, the samples so far are on the old clock.
            if self._estimator_is_used:
                self.health.note(time, "time_jump", "own clock stepped back: starting afresh")
                self._restart_estimator()
        self._time = time
        filters = (self._estimator.position, self._estimator.turn)
        if any(
            motion_filter and motion_filter.time > time + _TIME_JUMP for motion_filter in filters
        ):
            self.health.note(
                time, "time_jump", "own samples lie ahead of the clock: it jumped back, or differs"
            )
            self._restart_estimator()
        self._estimator_is_used = True
        estimate = self._estimator.at(time)
        self._watch_source(estimate[0] if estimate else None)
        if estimate is None:
            return None, None
        own, motion = estimate
        return own, self._packet(own, motion)

    def _watch_source(self, own: OwnState | None) -> None:
        if own is not None:
            self._served = self._time - max(own.position_age, own.attitude_age)
        elif self._served is None or self._served > self._time:
            self._served = self._time
        if self._time - self._served > self._settings.tracking.lost_after:
            message = "own position or attitude is missing: is the source dead?"
            self.health.note(self._time, "source_dead", message)
            self.health.fail(self._time)

    def _packet(self, own: OwnState, state: KinematicState) -> bytes | None:
        if own.position_age > self._settings.tracking.lost_after:
            return None
        shows_velocity = (self._recorder or self._estimator).shows_velocity
        if not shows_velocity and own.position_age < _WAIT_FOR_VELOCITY:
            return None
        if not self._schedule.send_now(state):
            return None
        motion: KinematicState | History = (
            self._recorder.history() if self._recorder else _on_tick(state)
        )
        if motion.time <= self._last_stamp:
            return None
        self._last_stamp = motion.time
        # One count for all the steps since the last packet, so that four are not taken for none.
        self._epoch, self._stepped = (self._epoch + self._stepped) % EPOCHS, False
        echo = None
        if next(self._packets) % _DIGEST_EVERY and self._lags:
            # The oldest goes first, so that each peer has its turn.
            peer = next(iter(self._lags))
            echo = peer, self._lags.pop(peer)
        degraded = own.position_age > self._settings.own_state.position_timeout
        degraded |= bool(state.position_variance.max() > GREATEST_VARIANCE)
        digest = 0 if echo else next(self._digests)
        packet = Packet(self._uav, motion, own.frame, degraded, self._epoch, echo, digest)
        return self._codec.encode(packet)

    def _usable(self, sample: MotionSample) -> MotionSample:
        sample, unusable = screen(sample)
        if unusable:
            fields = " and ".join(unusable).replace("_", " ")
            self._note(sample, "sample_unusable", f"own {fields} dropped: NaN or out of range")
        if sample.position is not None or sample.attitude is not None:
            if self._frame not in (None, sample.frame):
                self._note(sample, "frame_changed", "own world frame changed: starting afresh")
                self._restart_estimator()
            self._frame = sample.frame
        return sample

    def _in_order(self, sample: MotionSample) -> MotionSample:
        position = self._age_of(sample, "position", self._estimator.position)
        attitude = self._age_of(sample, "attitude", self._estimator.turn)
        ages = {"position": position, "attitude": attitude}
        if max(position, attitude) > _TIME_JUMP:
            self._note(sample, "time_jump", "own samples' time jumped back: starting afresh")
            self._restart_estimator()
        elif max(position, attitude) >= 0:
            # Sources repeat a stamp as a matter of course; going back is a fault.
            if max(position, attitude) > 0:
                self._note(sample, "sample_late", "own sample dropped: older than the last")
            return without(sample, [name for name, age in ages.items() if age >= 0])
        return sample

    @staticmethod
    def _age_of(sample: MotionSample, field: str, motion_filter: MotionFilter | None) -> float:
        """Return how far the field lies behind the newest of its kind [s]."""
        if motion_filter is None or getattr(sample, field) is None:
            return -math.inf
        return motion_filter.time - sample.time

    def _note(self, sample: MotionSample, kind: str, message: str) -> None:
        self.health.note(self._time if math.isfinite(self._time) else sample.time, kind, message)

    def _restart_estimator(self) -> None:
        settings = self._settings
        self._estimator = OwnStateEstimator(settings, self._mounting)
        self._estimator_is_used = False
        self._frame = None
        self._recorder: HistoryRecorder | None = None
        if settings.exchange.method == "history":
            slots = round(_HISTORY_FRAMES * settings.timing.frame_slots)
            self._recorder = HistoryRecorder(settings.timing.slot, slots)

    def _restart_exchange(self) -> None:
        triggered = self._settings.exchange.method == "triggered"
        self._schedule = (TriggeredSchedule if triggered else FrameSchedule)(self._settings)
        self._last_stamp = -math.inf
        self._lags: dict[int, float] = {}
        self._packets = itertools.count()
        self._digests = itertools.cycle(digests(self._settings))


def _on_tick(state: KinematicState) -> KinematicState:
    """Move a state to a time that a packet's stamp can hold."""
    time = round(state.time / TICK) * TICK
    position = state.position + (time - state.time) * state.velocity
    return dataclasses.replace(state, time=time, position=position)

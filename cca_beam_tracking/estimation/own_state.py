"""A UAV's estimate of its own array's pose, from its samples so far."""

from __future__ import annotations

import math

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.feedback.smoothing import FixSmoother
from cca_beam_tracking.estimation.filter_bank import ACCELERATION, RATE
from cca_beam_tracking.estimation.motion_filter import (
    POSITION,
    TURN,
    MotionEstimate,
    MotionFilter,
    SampleClass,
)
from cca_beam_tracking.motion import frames
from cca_beam_tracking.motion.kinematics import KinematicState, cross
from cca_beam_tracking.motion.state import MotionSample, OwnDetail, OwnState, WorldFrame
from cca_beam_tracking.settings import Settings

_ALIGNMENT = 0.0004
"""No array follows its airframe's attitude more closely than this, whatever the sensors [rad]."""


class OwnStateEstimator:
    """Carries position and attitude from their newest samples to the time a beam applies.

    Attitude is followed as the sum of the body-frame turns between samples. That sum never
    wraps, has no poles, and its rate is what a gyro measures.
    """

    def __init__(self, settings: Settings, mounting: frames.Mounting) -> None:
        self._extrapolate = settings.own_state.extrapolate
        self._counts_error = settings.bounds.calibrate
        self._confidence = settings.bounds.confidence
        self._mounting = mounting
        self._has_offset = bool(mounting.offset.any())
        self._gives_detail = bool(settings.feedback.rate)
        self._smoother = FixSmoother() if settings.feedback.rate else None
        self._body_to_array = frames.rotation_matrix(mounting.rotation).T
        self._body_to_array_variance = self._body_to_array**2
        self._attitude: frames.Quaternion = (0.0, 0.0, 0.0, 1.0)
        self._frame = WorldFrame.LOCAL
        self.position: MotionFilter | None = None
        self.turn: MotionFilter | None = None

    @property
    def shows_velocity(self) -> bool:
        """Whether velocity has been measured, or can be told from two positions."""
        return self.position is not None and self.position.shows_rate

    def add_position(self, sample: MotionSample, position: Floats) -> SampleClass:
        """Take a sample's position, which must be newer than the last."""
        if self._smoother:
            position = self._smoother.smoothed(sample, position)
        taken_for = SampleClass.MOTION
        if self.position is None:
            # East, north and up turn by less than a degree in 100 km, so the first ones serve.
            local = sample.frame is WorldFrame.LOCAL
            axes = None if local else frames.variance_axes(sample.frame, position)
            self.position = MotionFilter(POSITION, self._confidence, sample.time, position, axes)
        else:
            taken_for = self.position.add_value(sample.time, position, reset=sample.position_reset)
        if sample.position_variance is not None:
            self.position.reported_variance = sample.position_variance.tolist()
        self._frame = sample.frame
        return taken_for

    def add_attitude(self, sample: MotionSample, quaternion: Floats) -> SampleClass:
        """Take a sample's attitude, which must be newer than the last."""
        x, y, z, w = quaternion.tolist()
        norm = math.hypot(x, y, z, w)
        attitude = (x / norm, y / norm, z / norm, w / norm)
        taken_for = SampleClass.MOTION
        if self.turn is None:
            self.turn = MotionFilter(TURN, self._confidence, sample.time, np.zeros(3))
        else:
            total = self.turn.value + frames.turn_between(self._attitude, attitude)
            taken_for = self.turn.add_value(sample.time, total, reset=sample.attitude_reset)
        if sample.attitude_variance is not None:
            self.turn.reported_variance = sample.attitude_variance.tolist()
        self._attitude = attitude
        return taken_for

    def add_rates(self, sample: MotionSample) -> None:
        """Take whatever derivatives a sample holds."""
        if self.position is not None:
            if sample.velocity is not None:
                self.position.add_derivative(sample.time, RATE, sample.velocity)
            if sample.acceleration is not None:
                self.position.add_derivative(sample.time, ACCELERATION, sample.acceleration)
        if self.turn is not None and sample.angular_velocity is not None:
            self.turn.add_derivative(sample.time, RATE, sample.angular_velocity)

    def at(self, time: float) -> tuple[OwnState, KinematicState] | None:
        """Return the array's pose for own use and its motion for peers, once both are known."""
        if self.position is None or self.turn is None:
            return None
        body, turn = self.position.at(time), self.turn.at(time)
        sampled_turn = self.turn.value.tolist()
        since_sample = [turn.value[axis] - sampled_turn[axis] for axis in range(3)]
        attitude = frames.turned(self._attitude, since_sample)
        motion = self._array_motion(time, body, attitude, turn)
        position, position_variance = motion.position, motion.position_variance
        attitude_variance = np.array(turn.variance) + _ALIGNMENT**2
        if not self._extrapolate:
            attitude = self._attitude
            position = self.position.value + frames.rotation_matrix(attitude).dot(
                self._mounting.offset
            )
            behind = (position - motion.position).dot(frames.variance_axes(self._frame, position))
            position_variance = position_variance + behind**2
            attitude_variance += np.square(since_sample)
        if not self._counts_error:
            position_variance = attitude_variance = np.zeros(3)
        detail = None
        if self._gives_detail:
            detail = OwnDetail(
                motion.velocity,
                self._body_to_array.dot(turn.rate),
                np.array(self.position.reported_variance),
                self._body_to_array_variance.dot(self.turn.reported_variance),
            )
        own = OwnState(
            time,
            position,
            np.array(frames.multiply(attitude, self._mounting.rotation)),
            position_variance,
            self._body_to_array_variance.dot(attitude_variance),
            time - self.position.time,
            time - self.turn.time,
            self._frame,
            detail,
        )
        return own, motion

    def _array_motion(
        self, time: float, body: MotionEstimate, attitude: frames.Quaternion, turn: MotionEstimate
    ) -> KinematicState:
        position, velocity, acceleration, variance = np.array(body)
        if self._has_offset:
            offset, rotation = self._mounting.offset, frames.rotation_matrix(attitude)
            position += rotation.dot(offset)
            velocity += rotation.dot(cross(np.array(turn.rate), offset))
            # A turn error about each body axis swings the offset along that axis's cross product.
            swings = np.array([rotation.dot(cross(axis, offset)) for axis in np.eye(3)])
            if self._frame is not WorldFrame.LOCAL:
                swings = swings.dot(frames.variance_axes(self._frame, position))
            variance += np.dot(turn.variance, swings**2)
        return KinematicState(time, position, velocity, acceleration, variance)

"""A UAV's recent poses, one a slot: what the paper exchanges."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion import frames
from cca_beam_tracking.motion.kinematics import KinematicState
from cca_beam_tracking.motion.state import MotionSample

_FIT_SPAN = 0.2
"""How much history gives the newest velocity and acceleration [s]."""


@dataclass(frozen=True, eq=False)
class History:
    """Poses ``step`` apart, the last at ``time`` [s]."""

    time: float
    step: float
    poses: Floats
    """Shape (n, 6): body position [m], then roll, pitch and yaw, unwrapped [rad]."""

    def derivatives(self) -> Floats:
        """Return the newest rate and acceleration of each coordinate, shape (2, 6)."""
        recent = self.poses[-max(round(_FIT_SPAN / self.step), 3) :]
        # A parabola through only a few quantised poses would be mostly noise.
        degree = 2 if len(recent) > 9 else min(len(recent) - 1, 1)
        times = np.arange(1 - len(recent), 1) * self.step
        powers = np.vander(times, degree + 1, increasing=True)
        coefficients = np.zeros((3, recent.shape[1]))
        coefficients[: degree + 1] = np.linalg.lstsq(powers, recent - recent[-1], rcond=None)[0]
        return coefficients[1:] * [[1.0], [2.0]]

    def newest_state(self, mounting: frames.Mounting) -> KinematicState:
        """Return the motion of the array at the end of the history."""
        rotation = frames.rotation_matrix(frames.from_euler(*self.poses[-1, 3:]))
        position = self.poses[-1, :3] + rotation @ mounting.offset
        velocity, acceleration = self.derivatives()[:, :3]
        return KinematicState(self.time, position, velocity, acceleration, np.zeros(3))


class HistoryRecorder:
    """Keeps a UAV's own recent samples, and lays them on the grid of slots."""

    def __init__(self, slot: float, slots: int) -> None:
        self._slot = slot
        self._slots = slots
        self._positions: deque[tuple[float, ...]] = deque()
        self._angles: deque[tuple[float, ...]] = deque()

    @property
    def shows_velocity(self) -> bool:
        """Whether the history is long enough to show which way the UAV is going."""
        return self._positions[-1][0] - self._positions[0][0] > 2.5 * self._slot

    def add(self, sample: MotionSample) -> None:
        """Keep a sample's position and attitude, each newer than the last of its kind."""
        if sample.position is not None:
            self._keep(self._positions, (sample.time, *sample.position))
        if sample.attitude is not None:
            self._keep(self._angles, (sample.time, *frames.to_euler(sample.attitude.tolist())))

    def history(self) -> History:
        """Return the poses up to the newest position. Needs one position and one attitude."""
        positions, angles = np.array(self._positions), np.array(self._angles)
        angles[:, 1:] = np.unwrap(angles[:, 1:], axis=0)
        last = math.floor(positions[-1, 0] / self._slot + 1e-3)
        first = max(last - self._slots + 1, math.ceil(positions[0, 0] / self._slot - 1e-3))
        times = np.arange(min(first, last), last + 1) * self._slot
        poses = [
            np.interp(times, samples[:, 0], samples[:, axis])
            for samples in (positions, angles)
            for axis in (1, 2, 3)
        ]
        return History(times[-1], self._slot, np.array(poses).T)

    def _keep(self, samples: deque[tuple[float, ...]], sample: tuple[float, ...]) -> None:
        samples.append(sample)
        while len(samples) > 2 and samples[1][0] < sample[0] - self._slot * (self._slots + 1):
            samples.popleft()

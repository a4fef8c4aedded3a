"""The paper's predictor: for each coordinate, a GP from a window of its past to its future."""

from __future__ import annotations

from concurrent.futures import Executor

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion.frames import wrap
from cca_beam_tracking.motion.history import History
from cca_beam_tracking.motion.kinematics import KinematicState
from cca_beam_tracking.prediction.forecasters import Prediction, drift_variance
from cca_beam_tracking.prediction.gaussian_process import GaussianProcess
from cca_beam_tracking.settings import Settings

_EXAMPLES_A_FRAME = 5
_FRAMES_AHEAD = 1.4
"""A forecast outlasts its frame by the link's delay and the age of the sender's last sample."""


class WindowForecaster:
    """Predicts position and attitude from the last frame's poses, as in Section IV-B.

    Windows and futures are taken relative to the window's last pose. An angle's input also
    holds the velocity and acceleration. Until the GPs have examples, and beyond their last
    output, each coordinate goes on at its latest rate.
    """

    def __init__(self, settings: Settings, background: Executor | None) -> None:
        self._slot = settings.timing.slot
        self._window = settings.timing.frame_slots
        self._future = round(_FRAMES_AHEAD * self._window)
        self._stride = max(self._window // _EXAMPLES_A_FRAME, 1)
        self._processes = [GaussianProcess(settings.predictor, background) for _ in range(6)]
        self._state: KinematicState | None = None
        self._poses = np.empty((0, 6))
        self._unlearned = 0
        """Index in the poses at which the next example's window starts."""

    def update(self, state: KinematicState, history: History | None, *, stepped: bool) -> None:
        last = None if stepped else self._state
        fresh = round(state.time / self._slot) - round(last.time / self._slot) if last else 0
        poses = self._between(last, state, fresh) if history is None else history.poses
        self._append(poses, fresh if last else None)
        self._state = state
        self._learn()
        self._knots = self._forecast(state)

    def predict(self, ahead: Floats) -> Prediction:
        mean, variance = self._knots
        place = ahead / self._slot
        before = np.minimum(place.astype(int), self._future - 1)
        fraction = (place - before)[:, None]
        beyond = np.maximum(place / self._future, 1.0)[:, None]
        rate = (mean[-1] - mean[-1 - self._stride]) / self._stride
        inside = np.minimum(fraction, 1.0)
        return Prediction(
            mean[before] + inside * np.diff(mean, axis=0)[before] + (fraction - inside) * rate,
            (variance[before] + inside * np.diff(variance, axis=0)[before]) * beyond**4,
        )

    def _between(self, last: KinematicState | None, state: KinematicState, slots: int) -> Floats:
        """Make a history from two states, for peers that send no history."""
        if last is None or not 0 < slots <= 2 * self._window:
            return state.position[None]
        fraction = np.arange(1, slots + 1) / slots
        path = last.path(fraction * (state.time - last.time))
        return path + fraction[:, None] ** 2 * (state.position - path[-1])

    def _append(self, poses: Floats, fresh: int | None) -> None:
        """Add the last ``fresh`` poses, or start again if they do not reach back to ours."""
        if fresh is None or fresh > len(poses) or poses.shape[1] != self._poses.shape[1]:
            self._poses, self._unlearned = poses, 0
        elif fresh > 0:
            new = poses[-fresh:].copy()
            jump = new[0, 3:] - self._poses[-1, 3:]
            new[:, 3:] += wrap(jump) - jump
            self._poses = np.vstack((self._poses, new))

    def _learn(self) -> None:
        while self._unlearned + self._window + self._future <= len(self._poses):
            end = self._unlearned + self._window
            futures = self._poses[end : end + self._future] - self._poses[end - 1]
            for axis, features in enumerate(self._features(self._poses[self._unlearned : end])):
                self._processes[axis].add(features, futures[:, axis])
            self._unlearned += self._stride
        self._poses, self._unlearned = self._poses[self._unlearned :], 0

    def _features(self, window: Floats) -> list[Floats]:
        relative = (window - window[-1]).T
        # Scaled to about the size of an angle's window, so that neither drowns the other.
        motion = History(0.0, self._slot, window[:, :3]).derivatives().ravel() / 50
        return [*relative[:3], *(np.concatenate((angle, motion)) for angle in relative[3:])]

    def _forecast(self, state: KinematicState) -> tuple[Floats, Floats]:
        window = self._poses[-self._window :]
        ahead = np.linspace(0, self._future * self._slot, self._future + 1)
        rates = History(state.time, self._slot, window).derivatives()[0]
        rates[:3] = state.velocity
        mean = window[-1] + np.outer(ahead, rates)
        variance = drift_variance(ahead).repeat(window.shape[1], axis=1)
        if len(window) == self._window:
            for axis, features in enumerate(self._features(window)):
                if self._processes[axis].ready:
                    change, variance[1:, axis] = self._processes[axis].predict(state.time, features)
                    mean[1:, axis] = window[-1, axis] + change
                    variance[0, axis] = variance[1, axis]
        return mean, variance

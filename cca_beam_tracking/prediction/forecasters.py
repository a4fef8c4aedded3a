"""Forecasts of a peer's motion from a kinematic model, alone or corrected by a GP."""

from __future__ import annotations

import dataclasses
from concurrent.futures import Executor
from typing import NamedTuple, Protocol

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion.history import History
from cca_beam_tracking.motion.kinematics import KinematicState, cross
from cca_beam_tracking.motion.state import WorldFrame
from cca_beam_tracking.prediction.gaussian_process import GaussianProcess
from cca_beam_tracking.settings.tracking import PredictorSettings

_HEADING_SPEED = 0.5
"""Slower than this, the course is noise and the last heading is kept [m/s]."""
_TRUST_MEMORY = 0.99
"""For each packet, so that trust rests on about as many as the GP keeps."""


class Prediction(NamedTuple):
    """Mean and variance at each time asked for: 3 columns of position, or 6 with attitude."""

    mean: Floats
    variance: Floats


class Forecaster(Protocol):
    """Turns what one peer has sent into its future."""

    def update(self, state: KinematicState, history: History | None, *, stepped: bool) -> None:
        """Take the peer's newest report. ``stepped`` says that it does not continue the last."""

    def predict(self, ahead: Floats) -> Prediction:
        """Return the motion at times ``ahead`` of the newest report [s]."""


def drift_variance(ahead: Floats) -> Floats:
    """Return the variance [m²], shape (n, 1), of a kinematic forecast before any calibration.

    Its parts are errors of 2 cm in position, 0.2 m/s in velocity and 2 m/s² in acceleration.
    """
    return (0.02**2 + (0.2 * ahead) ** 2 + (2.0 * ahead**2 / 2) ** 2)[:, None]


class KinematicForecaster:
    """Follows the newest state: along its turn, or with ``straight`` by dead reckoning."""

    def __init__(self, *, straight: bool = False) -> None:
        self._straight = straight

    def update(self, state: KinematicState, history: History | None, *, stepped: bool) -> None:
        if self._straight:
            state = dataclasses.replace(state, acceleration=np.zeros(3))
        self._state = state

    def predict(self, ahead: Floats) -> Prediction:
        return Prediction(self._state.path(ahead), drift_variance(ahead).repeat(3, axis=1))


class ResidualForecaster:
    """The kinematic forecast, plus a GP's forecast of what that will leave over.

    The GP works along heading, left and up, so that what it learns holds on any course. Its
    inputs are the acceleration, its last change and the last residual; its output is the next
    residual, as the acceleration that would explain it. The correction counts only as far as
    earlier corrections, made before their answers were known, turned out right. So a cold or
    misled GP leaves the kinematic forecast almost alone.
    """

    def __init__(
        self, settings: PredictorSettings, frame: WorldFrame, background: Executor | None
    ) -> None:
        self._process = GaussianProcess(settings, background)
        self._frame = frame
        self._state: KinematicState | None = None
        self._axes = np.eye(3)
        self._features = np.zeros(9)
        self._correction = np.zeros(3)
        self._agreement = self._boldness = 0.0
        self._trust = 0.0

    def update(self, state: KinematicState, history: History | None, *, stepped: bool) -> None:
        residual = change = np.zeros(3)
        if self._state is not None and not stepped:
            gap = np.array([state.time - self._state.time])
            residual = (state.position - self._state.path(gap)[0]) / _lever(gap, floor=True)
            change = state.acceleration - self._state.acceleration
            self._learn(self._axes @ residual)
        self._state = state
        self._turn_axes(state)
        self._features = (np.array((state.acceleration, change, residual)) @ self._axes.T).ravel()
        if self._process.ready:
            self._correction = self._process.predict(state.time, self._features)[0]

    def predict(self, ahead: Floats) -> Prediction:
        assert self._state is not None
        correction = self._trust * self._correction @ self._axes
        mean = self._state.path(ahead) + np.outer(_lever(ahead), correction)
        return Prediction(mean, drift_variance(ahead).repeat(3, axis=1))

    def _learn(self, residual: Floats) -> None:
        self._process.add(self._features, residual)
        # Trust is the least-squares factor from past corrections to the residuals that followed.
        # A small share of the residual's own energy keeps it low while the evidence is thin.
        self._agreement = _TRUST_MEMORY * self._agreement + float(self._correction @ residual)
        boldness = float(self._correction @ self._correction + 0.01 * residual @ residual)
        self._boldness = _TRUST_MEMORY * self._boldness + boldness
        self._trust = min(max(self._agreement / (self._boldness + 1e-12), 0.0), 1.0)

    def _turn_axes(self, state: KinematicState) -> None:
        up = np.array((0.0, 0.0, 1.0))
        if self._frame is not WorldFrame.LOCAL and state.position.any():
            up = state.position / np.linalg.norm(state.position)
        left = cross(up, state.velocity)
        speed = np.linalg.norm(left)
        if speed > _HEADING_SPEED:
            self._axes = np.array((cross(left / speed, up), left / speed, up))


def _lever(ahead: Floats, *, floor: bool = False) -> Floats:
    """Return the displacement for a unit residual acceleration [s²].

    It levels off, since the GP has seen little beyond a second. With ``floor``, it stays large
    enough that noise between two close reports does not read as a huge acceleration.
    """
    lever = ahead**2 / (2 * (1 + ahead**2))
    return np.maximum(lever, 0.005) if floor else lever

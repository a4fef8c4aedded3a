"""An autoregression on the part of the next attitude sample that the Kalman filters miss.

The filters expect a turn to go on, but an attitude controller ends it and swings back: the
airframe rings. How fast depends on the airframe, so it is learnt in flight. On each axis, with r
the mean rate over one interval between samples and e the innovation over that interval::

    e[n+1] = c . u[n],   u[n] = (r[n], r[n-1], r[n-2], e[n])

The coefficients are those of ridge regression with exponential forgetting::

    c = (S_uu + caution mean(e²) I)^-1 S_ue,   S <- memory S + (u, e) (u, e)'

The order, memory and caution were tuned on the four scenes of docs/results.md.
"""

from __future__ import annotations

import numpy as np

from cca_beam_tracking.common.types import Floats

_MEMORY = 0.995
"""For each sample, so about 200 count."""
_SOLVE_EVERY = 8
"""Samples between two solves. The coefficients move slowly, and a solve is most of the cost."""
_FEATURES = 4
_CAUTION = 10.0
"""The coefficients are drawn toward zero with the weight of this many samples."""


class InnovationRegression:
    """Predicts the filters' next innovation from the last one and the last three rates."""

    def __init__(self) -> None:
        # By axis: three rates, newest first; the last innovation; the next one. All are per second.
        self._row = np.zeros((3, _FEATURES + 1))
        self._rows = np.zeros((3, _SOLVE_EVERY, _FEATURES + 1))
        self._moments = np.zeros((3, _FEATURES + 1, _FEATURES + 1))
        self._coefficients = np.zeros((3, _FEATURES + 1))
        self._count = 0
        self._weight = 0.0
        self.drift = [0.0, 0.0, 0.0]
        """The rate at which the quantity is expected to leave the filters' course."""

    def add(self, rate: Floats, innovation_rate: Floats) -> None:
        """Take a sample's change and its innovation, each over the time since the last sample."""
        row = self._row
        row[:, -1] = innovation_rate
        self._rows[:, self._count % _SOLVE_EVERY] = row
        self._count += 1
        if self._count % _SOLVE_EVERY == 0:
            self._solve()
        row[:, 1:] = row[:, (0, 1, 4, 4)]
        row[:, 0] = rate
        self.drift = (row * self._coefficients).sum(axis=1).tolist()

    def _solve(self) -> None:
        kept = _MEMORY**_SOLVE_EVERY
        self._moments = kept * self._moments + self._rows.transpose(0, 2, 1) @ self._rows
        self._weight = kept * self._weight + _SOLVE_EVERY
        ridge = _CAUTION * self._moments[:, -1:, -1:] / self._weight + 1e-9
        inputs = self._moments[:, :-1, :-1] + ridge * np.eye(_FEATURES)
        self._coefficients[:, :-1] = np.linalg.solve(inputs, self._moments[:, :-1, -1:])[..., 0]

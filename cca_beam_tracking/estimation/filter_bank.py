"""A bank of Kalman filters on one three-axis quantity: multiple-model estimation.

No one tuning suits motion capture at 100 Hz, an autopilot's estimate at 20 Hz and raw GPS at
1 Hz. So 135 tunings run at once, and each counts by how well it has lately predicted the next
sample. The whole bank is one matrix with a column for each filter, which makes a step hardly
dearer than a single filter's.

Each axis has the state x = (value, rate, acceleration), and white noise drives all three::

    dx/dt = A x + w,   A = [[0, 1, 0], [0, 0, 1], [0, 0, 0]],   w ~ diag(q0, q1, 1)
    x <- F x,   P <- F P F' + integral of F(s) diag(q0, q1, 1) F(s)' ds,   F = exp(A dt)

A measurement z of order k (0 to 2), with variance r_k, has the innovation v = z - x_k::

    K = P[:, k] / (P[k, k] + r_k),   x <- x + K v,   P <- P - K P[k, :]

The axes share P, since they share their noise and their times. Filter i keeps, on each axis, a
score of its innovations of the value, and the estimate is the weighted mean of all filters::

    s_i <- (1 - 1 / memory) s_i + |v_i|,   weight_i ~ (min(s) / s_i) ** sharpness

With Laplace errors of unknown scale, that is the likelihood of ``sharpness`` samples. The grid of
tunings, the memory and the sharpness were tuned on the four scenes of docs/results.md.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import deque

import numpy as np

from cca_beam_tracking.common.types import Floats

VALUE, RATE, ACCELERATION = range(3)

# A column holds, for each of the three orders, its three covariances and its mean on three
# axes; and then the density of the white noise that drives each order.
_ESTIMATE_ROWS = 18
_ORDER_OF_ROW, _PLACE_OF_ROW = np.divmod(np.arange(_ESTIMATE_ROWS), 6)
_IGNORED = 1e12
_SCORE_MEMORY = 100
"""Samples over which a filter's error is averaged. Squares would let a few jumps decide."""
_SHARPNESS = 24
"""A filter's weight falls with this power of its mean absolute error."""
_REWEIGH_EVERY, _REWEIGH_FIRST = 4, 40
"""Weights drift slowly, so after the first samples they are renewed only now and then."""
_MAX_PENDING = 1000
"""Bounds memory while values are overdue: two seconds of a 500 Hz IMU."""


def _tunings() -> tuple[Floats, Floats]:
    """Return process and measurement noise, each (order, filter), relative to unit jerk noise.

    Only ratios matter to a Kalman gain, so each is written as a time scale [s].
    """
    grid = itertools.product(
        (0.0, 0.1, 0.6),  # the value wanders by itself, as when an estimator corrects it
        (0.0, 0.1, 1.0),  # the rate does, so that acceleration is hard to tell
        (0.003, 0.02, 0.06, 0.2, 0.7),  # noise on the value
        (0.003, 0.1, math.inf),  # noise on measured derivatives
    )
    value_drift, rate_drift, value_noise, derivative_noise = np.array(list(grid)).T
    process = np.stack((value_drift**4, rate_drift**2, np.ones_like(value_drift)))
    measurement = np.stack((value_noise**5, derivative_noise**3, derivative_noise))
    return process, np.minimum(measurement, _IGNORED)


def _transition_polynomial() -> Floats:
    """Return the matrix that steps a column, as coefficients of powers of the time step."""
    coefficients = np.zeros((21, 21, 6))
    pairs = [(to, source) for to in range(3) for source in range(to, 3)]
    for to, source in pairs:
        power = source - to
        for axis in range(3, 6):
            coefficients[6 * to + axis, 6 * source + axis, power] = 1 / math.factorial(power)
        for other_to, other_source in pairs:
            other_power = other_source - other_to
            both = power + other_power
            product = 1 / (math.factorial(power) * math.factorial(other_power))
            coefficients[6 * to + other_to, 6 * source + other_source, both] = product
            if source == other_source:
                noise_row = _ESTIMATE_ROWS + source
                coefficients[6 * to + other_to, noise_row, both + 1] = product / (both + 1)
    coefficients[_ESTIMATE_ROWS:, _ESTIMATE_ROWS:, 0] = np.eye(3)
    return coefficients.reshape(-1, 6)


_PROCESS_NOISE, _MEASUREMENT_NOISE = _tunings()
_TRANSITION = _transition_polynomial()


@functools.lru_cache(maxsize=64)
def _transition(microseconds: int) -> Floats:
    step = microseconds * 1e-6
    return _TRANSITION.dot((1.0, step, step**2, step**3, step**4, step**5)).reshape(21, 21)


def _advance(columns: Floats, step: float) -> Floats:
    return _transition(round(step * 1e6)).dot(columns)


def _by_order(columns: Floats) -> Floats:
    return columns[:_ESTIMATE_ROWS].reshape(3, 6, -1)


def _correct(columns: Floats, order: int, measured: Floats) -> Floats:
    """Apply one measurement in place. Return each filter's prediction less it, (axis, filter)."""
    row = columns[6 * order : 6 * order + 6].copy()
    errors = row[3:]
    errors -= measured[:, None]
    gain = row[:3] / (row[order] + _MEASUREMENT_NOISE[order])
    # An outer product for each filter. Repeating the rows is quicker than broadcasting them.
    columns[:_ESTIMATE_ROWS] -= gain.take(_ORDER_OF_ROW, 0) * row.take(_PLACE_OF_ROW, 0)
    return errors


class FilterBank:
    """Estimates a quantity's value, rate and acceleration from uneven samples of any of them."""

    def __init__(self, time: float, value: Floats) -> None:
        columns = np.zeros((21, _PROCESS_NOISE.shape[1]))
        columns[_ESTIMATE_ROWS:] = _PROCESS_NOISE
        estimate = _by_order(columns)
        estimate[VALUE, 3:] = value[:, None]
        estimate[VALUE, VALUE] = _MEASUREMENT_NOISE[VALUE]
        # The rate is unknown, but a first guess of no acceleration beats one from three samples.
        estimate[RATE, RATE] = 1e3
        estimate[ACCELERATION, ACCELERATION] = 0.1
        # Values often arrive later than derivatives measured after them, as GPS does after an
        # IMU. So the bank is also kept as it stood at the last value, to be run again from there.
        self._settled = self._columns = columns
        self._settled_time = self.time = time
        self._pending: deque[tuple[float, int, Floats]] = deque(maxlen=_MAX_PENDING)
        self._scores = np.zeros((3, columns.shape[1]))
        self._weights = np.full((columns.shape[1], 3), 1 / columns.shape[1])
        self._scored = 0
        self._trial = columns
        self._trial_time = time

    def estimate(self) -> list[list[float]]:
        """Return value, rate and acceleration at :attr:`time`, each on three axes."""
        # One product that weighs every row for every axis is quicker than picking rows first.
        weighed = self._columns.dot(self._weights).ravel().tolist()
        return [weighed[9:18:4], weighed[27:36:4], weighed[45:54:4]]

    def add_derivative(self, time: float, order: int, measured: Floats) -> None:
        """Take a measured rate or acceleration. One older than the bank counts as current."""
        if time > self.time:
            self._columns = _advance(self._columns, time - self.time)
            self.time = time
        if order == RATE and not self._scored:
            # Even filters that ignore measured rates have nothing better to start from.
            _by_order(self._settled)[RATE, 3:] = _by_order(self._columns)[RATE, 3:] = measured[
                :, None
            ]
        if self._columns is not self._settled:
            self._pending.append((self.time, order, measured))
        _correct(self._columns, order, measured)

    def innovation(self, time: float, value: Floats) -> Floats:
        """Return ``value`` less what was expected. :meth:`accept` may then take it."""
        columns, reached = self._settled, self._settled_time
        for measured_at, order, measured in self._pending:
            if measured_at > time:
                break
            columns, reached = _advance(columns, measured_at - reached), measured_at
            _correct(columns, order, measured)
        self._trial, self._trial_time = _advance(columns, time - reached), time
        return value - self._trial[3:6].dot(self._weights).diagonal()

    def accept(self, value: Floats, *, step: bool) -> None:
        """Take the value last shown to :meth:`innovation`. A ``step`` says nothing of the rate."""
        columns, time = self._trial, self._trial_time
        if step:
            columns[3:6] = value[:, None]
        else:
            self._score(_correct(columns, VALUE, value))
        later = [entry for entry in self._pending if entry[0] > time]
        self._pending.clear()
        self._settled = self._columns = columns
        self._settled_time = self.time = time
        for entry in later:
            self.add_derivative(*entry)

    def _score(self, errors: Floats) -> None:
        self._scores *= 1 - 1 / _SCORE_MEMORY
        self._scores += np.abs(errors)
        self._scored += 1
        if self._scored < _REWEIGH_FIRST or self._scored % _REWEIGH_EVERY == 0:
            scores = self._scores.T + 1e-12
            weights = (scores.min(axis=0) / scores) ** _SHARPNESS
            self._weights = weights / weights.sum(axis=0)

"""Following one of a UAV's own quantities, position or accumulated turn, between its samples."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.autoregression import InnovationRegression
from cca_beam_tracking.estimation.calibration import Calibrator
from cca_beam_tracking.estimation.filter_bank import RATE, FilterBank

# The limits below are round figures for small aircraft. The floor was tuned on the four scenes of
# docs/results.md.
_STEP_DEVIATIONS = 8.0
"""An innovation of fewer deviations is motion: real errors have heavy tails."""
_ERROR_FLOOR = 0.3
"""A fresh sample is taken to be as far off as one this many intervals old."""
_NO_DRIFT = [0.0, 0.0, 0.0]
_OUTAGE = 1.0
"""The least gap after which the filters start again [s]."""
_LEAST_FOLLOWED = 0.1
"""A turn is followed for three intervals, and at least this long: fast samples are late too [s]."""
_RATE_STEP = 20.0
"""Outliers that part faster than this many usual rates are no new motion, even in a line."""
_SAMPLES_TO_JUDGE = 3
"""With fewer, the rate is unknown, and no innovation can be called a step."""


@dataclass(frozen=True)
class MotionLimits:
    """What an airframe can do to a quantity, in the quantity's own unit."""

    least_step: float
    """A smaller innovation is never taken for a step."""
    greatest_acceleration: float
    usual_acceleration: float
    """Sets the error while nothing better is known: at first, and when samples are overdue."""
    usual_rate: float
    confirm_steps: bool
    """Whether an unannounced step is believed only when the next sample agrees with it."""
    coasts: bool
    """Whether the rate is worth following when samples stop. Velocity lasts; a roll does not."""


POSITION = MotionLimits(1.0, 50.0, 5.0, 10.0, confirm_steps=True, coasts=True)
TURN = MotionLimits(0.02, 50.0, 2.0, 0.3, confirm_steps=False, coasts=False)


class SampleClass(enum.Enum):
    """What a sample was taken for."""

    MOTION = enum.auto()
    STEP = enum.auto()
    OUTLIER = enum.auto()
    RESTART = enum.auto()


class MotionEstimate(NamedTuple):
    """A quantity at one time, on three axes."""

    value: list[float]
    rate: list[float]
    acceleration: list[float]
    variance: list[float]


class MotionFilter:
    """Filters a quantity's samples, tells steps from motion, and extrapolates with an error.

    It learns each axis's behaviour apart. ``axes`` has, as columns, those to use in place of the
    samples' own. All variances, given and returned, lie along them.
    """

    def __init__(
        self,
        limits: MotionLimits,
        confidence: float,
        time: float,
        value: Floats,
        axes: Floats | None = None,
    ) -> None:
        self._limits = limits
        self._axes = axes
        self._bank = FilterBank(time, self._along_axes(value))
        self._regression = None if limits.coasts else InnovationRegression()
        self._drift = _NO_DRIFT
        self._calibrator = Calibrator(confidence)
        self._interval = 0.0
        self._rate_measured = False
        self._doubted: list[tuple[float, Floats]] = []
        """The times and innovations of the last two samples, while none is believed."""
        self.count = 1
        self.time = time
        """Of the newest value taken [s]."""
        self.value = value
        self.reported_variance = [0.0, 0.0, 0.0]

    @property
    def shows_rate(self) -> bool:
        """Whether the rate has been measured, or can be told from two values."""
        return self._rate_measured or self.count > 1

    def add_derivative(self, time: float, order: int, measured: Floats) -> None:
        """Take a measured rate or acceleration."""
        self._rate_measured |= order == RATE
        self._bank.add_derivative(time, order, self._along_axes(measured))

    def add_value(self, time: float, value: Floats, *, reset: bool) -> SampleClass:
        """Take a sample newer than :attr:`time`. ``reset`` announces a step."""
        gap = time - self.time
        measured = self._along_axes(value)
        unexpected = self._bank.innovation(time, measured)
        reach = min(gap, 1.5 * self._interval)
        innovation = [
            error - drift * reach
            for error, drift in zip(unexpected.tolist(), self._drift, strict=True)
        ]
        impossible = self._is_impossible(innovation, gap) and not reset
        if impossible and self._limits.confirm_steps and not self._is_confirmed(time, unexpected):
            self._doubted = [*self._doubted[-1:], (time, unexpected)]
            return SampleClass.OUTLIER
        # Where steps need no confirmation, two impossible samples in a row are motion after all.
        first_doubt, long_doubted = impossible and not self._doubted, len(self._doubted) > 1
        step = reset or (impossible if self._limits.confirm_steps else first_doubt)
        self._doubted = [(time, unexpected)] if first_doubt else []
        outage = self.count > 1 and gap > max(_OUTAGE, 5 * self._interval)
        if outage or (impossible and long_doubted):
            # The rate is in doubt too, and its errors would cloud the scores for a long time.
            self._bank = FilterBank(time, measured)
            self.count, self.time, self.value, self._drift = 1, time, value, _NO_DRIFT
            self._rate_measured, self._doubted = False, []
            return SampleClass.RESTART
        self._bank.accept(measured, step=step)
        self._drift = _NO_DRIFT
        if not step and self.count > 1:
            if self._regression and gap < 3 * self._interval:
                # Two samples that come close together would make their noise look like a rate.
                span = max(gap, self._interval / 2)
                self._regression.add(self._along_axes(value - self.value) / span, unexpected / span)
                self._drift = self._regression.drift
            model = self._model_variance(gap)
            self._calibrator.add([error * error / model for error in innovation])
        # A gap moves the usual interval only a little.
        usual = self._interval or gap
        self._interval = usual + 0.1 * (min(gap, 3 * usual) - usual)
        self.count += 1
        self.time, self.value = time, value
        return SampleClass.STEP if step else SampleClass.MOTION

    def at(self, time: float) -> MotionEstimate:
        """Extrapolate to ``time``. The variance includes what the sensor reports."""
        value, rate, acceleration = self._bank.estimate()
        ahead = time - self._bank.time
        accelerating = min(ahead, 1.5 * self._interval)
        if not self._limits.coasts:
            ahead = min(
                ahead, max(3 * self._interval, _LEAST_FOLLOWED) if self._interval else ahead
            )
        lever = accelerating * (ahead - accelerating / 2)
        age = abs(time - self.time)
        model, unforeseen = self._model_variance(age), self._unforeseen_variance(age)
        reach = min(age, 1.5 * self._interval)
        variance = []
        for axis, factor in enumerate(self._calibrator.factors):
            value[axis] += (
                rate[axis] * ahead + acceleration[axis] * lever + self._drift[axis] * reach
            )
            rate[axis] += acceleration[axis] * accelerating
            variance.append(factor * model + unforeseen + self.reported_variance[axis])
        if self._axes is not None:
            value, rate, acceleration = np.dot((value, rate, acceleration), self._axes.T).tolist()
        return MotionEstimate(value, rate, acceleration, variance)

    def _along_axes(self, vector: Floats) -> Floats:
        return vector if self._axes is None else vector.dot(self._axes)

    def _is_confirmed(self, time: float, innovation: Floats) -> bool:
        """Whether a sample is where the doubted one was, or in line with the doubted two."""
        if not self._doubted:
            return False
        (first_time, first), (last_time, last) = self._doubted[0], self._doubted[-1]
        misses = [innovation - last]
        fastest = _RATE_STEP * self._limits.usual_rate
        if math.hypot(*(last - first)) < fastest * (last_time - first_time):
            # The rate may have stepped too.
            misses.append(
                misses[0] - (last - first) * (time - last_time) / (last_time - first_time)
            )
        gap = time - last_time
        return gap > 0 and not all(self._is_impossible(miss.tolist(), gap) for miss in misses)

    def _model_variance(self, age: float) -> float:
        """Return the error's variance before calibration: a floor, and a part that grows."""
        drift = self._limits.usual_acceleration * self._interval / 2
        return drift**2 * (age**2 + (_ERROR_FLOOR * self._interval) ** 2) + 1e-12

    def _unforeseen_variance(self, age: float) -> float:
        """Return what no past error speaks for: an unknown rate, or overdue samples."""
        if not self.shows_rate:
            return (self._limits.usual_rate * age) ** 2
        overdue = max(age - 1.5 * self._interval, 0.0)
        return (self._limits.usual_acceleration * overdue**2 / 2) ** 2

    def _is_impossible(self, innovation: list[float], gap: float) -> bool:
        size = math.hypot(*innovation)
        reachable = self._limits.least_step + self._limits.greatest_acceleration * gap**2 / 2
        if size < reachable or self.count < _SAMPLES_TO_JUDGE:
            return False
        usual = np.sum(self._calibrator.factors) * self._model_variance(gap)
        return size > _STEP_DEVIATIONS * math.sqrt(usual + sum(self.reported_variance))

"""A simulated UAV's satellite receiver and attitude estimator."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings.swarm import SensorSettings
from cca_beam_tracking.simulation.smooth_turn_path import Motion

Readings = dict[str, Floats]
"""Fields of :class:`MotionSample`, a row for each sample."""


def sensor_samples(
    truth: Callable[[Floats], Motion],
    settings: SensorSettings,
    slot: float,
    rng: np.random.Generator,
) -> Iterator[tuple[float, MotionSample]]:
    """Yield samples of ``truth`` from time 0 on, each with the time it becomes available."""
    position_error = _Error(settings.position_noise, settings.position_bias, settings, rng)
    attitude_error = _Error(settings.attitude_noise, settings.attitude_bias, settings, rng)

    def fixes(motion: Motion, period: float) -> Readings:
        error, variance = position_error.draw(len(motion.position), period)
        readings = {"position": motion.position + error, "position_variance": variance}
        noisy = rng.normal(motion.velocity, settings.velocity_noise)
        return readings | {"velocity": noisy} if settings.velocity else readings

    def attitudes(motion: Motion, period: float) -> Readings:
        error, variance = attitude_error.draw(len(motion.attitude), period)
        attitude = motion.attitude
        if error.any():
            attitude = (Rotation.from_quat(attitude) * Rotation.from_rotvec(error)).as_quat()
        readings = {"attitude": attitude, "attitude_variance": variance}
        noisy = rng.normal(motion.angular_velocity, settings.gyro_noise)
        return readings | {"angular_velocity": noisy} if settings.gyro else readings

    def poses(motion: Motion, period: float) -> Readings:
        return fixes(motion, period) | attitudes(motion, period)

    def timing(rate: float, delay: float) -> tuple[float, float]:
        return 1 / rate if rate else slot, delay

    fix_timing = timing(settings.position_rate, settings.position_delay)
    attitude_timing = timing(settings.attitude_rate, settings.attitude_delay)
    if fix_timing == attitude_timing:
        return _stream(truth, poses, *fix_timing)
    return heapq.merge(
        _stream(truth, attitudes, *attitude_timing),
        _stream(truth, fixes, *fix_timing),
        key=lambda timed: timed[0],
    )


def _stream(
    truth: Callable[[Floats], Motion],
    measure: Callable[[Motion, float], Readings],
    period: float,
    delay: float,
) -> Iterator[tuple[float, MotionSample]]:
    count = math.ceil(1 / period)  # About a second's samples are computed at a time.
    for first in itertools.count(0, count):
        times = np.arange(first, first + count, dtype=float) * period
        readings = measure(truth(times), period)
        for time, *values in zip(times.tolist(), *readings.values(), strict=True):
            fields: dict[str, Any] = dict(zip(readings, values, strict=True))
            yield time + delay, MotionSample(time, **fields)


class _Error:
    """White noise plus a first-order Gauss-Markov bias, on three axes."""

    def __init__(
        self,
        noise: tuple[float, float, float],
        bias: tuple[float, float, float],
        settings: SensorSettings,
        rng: np.random.Generator,
    ) -> None:
        self._noise, self._bias = np.array(noise), np.array(bias)
        self._bias_time, self._rng = settings.bias_time, rng
        self._present = rng.standard_normal(3)

    def draw(self, count: int, period: float) -> tuple[Floats, Floats]:
        """Return the next errors, and the variance that the sensor reports with each."""
        white, wander = self._rng.standard_normal((2, count, 3))
        if self._bias.any():
            memory = math.exp(-period / self._bias_time)
            wander *= math.sqrt(1 - memory**2)
            for step in wander:
                step += memory * self._present
                self._present = step
        variance = np.tile(self._noise**2 + self._bias**2, (count, 1))
        return self._noise * white + self._bias * wander, variance

"""Keeping unusable values in a UAV's own samples away from its estimator."""

from __future__ import annotations

import dataclasses
import math

from cca_beam_tracking.motion.state import MotionSample

# The greatest size of each field, far beyond any flight. Position's is what a packet can carry.
_LIMITS = {
    "position": 1.07e7,
    "velocity": 1e3,
    "angular_velocity": 1e2,
    "acceleration": 1e3,
    "position_variance": 1e12,
    "attitude_variance": 1e6,
}
_NORM_RANGE = (0.9, 1.1)


def screen(sample: MotionSample) -> tuple[MotionSample, list[str]]:
    """Return the sample without its unusable fields, and their names."""
    unusable = []
    for name, limit in _LIMITS.items():
        field = getattr(sample, name)
        if field is not None:
            values = field.tolist()
            # Written so that NaN fails.
            if not math.hypot(*values) <= limit or (name.endswith("variance") and min(values) < 0):
                unusable.append(name)
    if sample.attitude is not None and not (
        _NORM_RANGE[0] < math.hypot(*sample.attitude.tolist()) < _NORM_RANGE[1]
    ):
        unusable.append("attitude")
    return (without(sample, unusable) if unusable else sample), unusable


def without(sample: MotionSample, names: list[str]) -> MotionSample:
    """Return the sample as if the named fields had not been measured."""
    return dataclasses.replace(sample, **dict.fromkeys(names))  # type: ignore[arg-type]

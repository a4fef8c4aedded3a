"""What a source delivers: its rates, its delays and the accuracy that the tracker is told."""

from __future__ import annotations

from collections import Counter, deque
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings

AXES = {"position": ("east", "north", "up"), "attitude": ("roll", "pitch", "yaw")}
UNITS = {"position": "m", "attitude": "rad"}
_RATES = ("velocity", "angular_velocity")
_UNSTATED = (np.nan,) * 3


class Observation(NamedTuple):
    """What a check before flight has seen of one UAV, live or in a log."""

    name: str
    settings: Settings
    readings: dict[str, float]
    """A :class:`Survey`'s; and live, the predictor's of each peer."""
    faults: list[str]
    states: dict[int, Counter[str]]
    """For each peer, how many commands had its link in each state. Empty for a log."""
    uav: int | None = None
    """The id, if it is live."""


class Survey:
    """Measures the newest ``length`` samples of position, and of attitude."""

    def __init__(self, length: int) -> None:
        self._rows: dict[str, deque[tuple[float, ...]]] = {
            name: deque(maxlen=length) for name in AXES
        }
        self._flags: dict[str, float] = {}

    def add(self, sample: MotionSample, available: float) -> None:
        """Take a sample, which the tracker could use from ``available`` on [s]."""
        for name, rows in self._rows.items():
            if getattr(sample, name) is not None:
                variance = getattr(sample, f"{name}_variance")
                stated = _UNSTATED if variance is None else variance.tolist()
                rows.append((sample.time, available - sample.time, *stated))
                self._flags["frame"] = int(sample.frame)
        for name in _RATES:
            if getattr(sample, name) is not None:
                self._flags[f"has_{name}"] = 1

    def readings(self) -> dict[str, float]:
        """Return the usual values that are known, by names that end in their units."""
        found = dict(self._flags)
        for name, kept in self._rows.items():
            rows = np.array(kept).reshape(-1, 5)
            intervals = np.diff(rows[:, 0])
            if not (intervals := intervals[intervals > 0]).size:
                continue
            # A mean, since messages come in bursts; but an outage says nothing of the rate.
            usual = intervals[intervals <= max(1.0, 5 * float(np.median(intervals)))]
            found[f"{name}_rate_hz"] = float(1 / usual.mean())
            found[f"{name}_delay_s"] = max(float(np.median(rows[:, 1])), 0.0)
            if (stated := rows[np.isfinite(rows[:, 2]), 2:]).size:
                errors = np.sqrt(np.median(stated, axis=0)).tolist()
                for axis, error in zip(AXES[name], errors, strict=True):
                    found[f"{axis}_error_{UNITS[name]}"] = error
        return found


def stated_errors(readings: dict[str, float], name: str) -> list[float]:
    """Return the deviations of position [m] or attitude [rad], or nothing if they are unknown."""
    errors = [readings.get(f"{axis}_error_{UNITS[name]}", 0.0) for axis in AXES[name]]
    return errors if all(errors) else []

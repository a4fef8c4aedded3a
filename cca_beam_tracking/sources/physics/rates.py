"""A measured rate against the change of what it is the rate of."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.common.types import Floats

_SAME = np.eye(3)
_FROM_FRD = np.diag((1.0, -1.0, -1.0))
_FROM_NED = np.array(((0.0, 1.0, 0.0), (1.0, 0.0, 0.0), (0.0, 0.0, -1.0)))
_UNTURNED, _TO_WORLD, _TO_BODY = range(3)

# Errors are squares, relative to the size of the motion. A stamp 30 ms off, or an attitude 5° off,
# adds less than 0.02. Real logs have bad moments, so only an error in most windows contradicts.
_NOTICEABLE, _LARGE, _MOST = 0.03, 0.15, 0.8
_PLAINLY_BETTER = 5.0
_VOTES_TO_MEND, _VOTES_TO_DROP = 3, 8
_LONGEST_WINDOW = 4.0
_THINNED = 0.009
"""Rates that come faster add nothing to a window but cost [s]."""


class Misreading(NamedTuple):
    """A known way to get a rate wrong. The right one is the matrix applied, and then the turn."""

    name: str
    matrix: Floats
    turn: int = _UNTURNED

    def mended(self, rate: Floats, rotation: Floats) -> Floats:
        """Return the right rate, given the matrix from the body to the world."""
        return np.asarray((_SAME, rotation, rotation.T)[self.turn] @ (self.matrix @ rate))


class Rate(NamedTuple):
    """What is compared, and over how long a window [s] and how great a motion [m or rad]."""

    name: str
    quantity: str
    window: float
    motion: float
    wander: float
    """The rate at which an estimate drifts while the vehicle stands [m/s or rad/s]."""
    smoothed: bool
    """Neighbouring windows are averaged, which cancels the noise of the sample between them."""
    readings: tuple[Misreading, ...]
    """The first is the rate as it is."""


VELOCITY = Rate(
    "velocity",
    "positions",
    window=0.5,
    motion=1.5,
    wander=2.0,
    smoothed=True,
    readings=(
        Misreading("", _SAME),
        Misreading("in the body's axes", _SAME, _TO_WORLD),
        Misreading("turned twice", _SAME, _TO_BODY),
        Misreading("positive downward", np.diag((1.0, 1.0, -1.0))),
        Misreading("north-east-down", _FROM_NED),
        Misreading("forward-right-down", _FROM_FRD, _TO_WORLD),
        Misreading("in cm/s", _SAME / 100),
    ),
)
BODY_RATE = Rate(
    "angular velocity",
    "attitudes",
    window=0.25,
    motion=0.15,
    wander=0.0,
    smoothed=False,
    readings=(
        Misreading("", _SAME),
        Misreading("in the world's axes", _SAME, _TO_BODY),
        Misreading("forward-right-down", _FROM_FRD),
        Misreading("in degrees a second", _SAME * math.radians(1)),
    ),
)


class Agreement:
    """Integrates a rate over windows, in each way that it can be read, and keeps the scores.

    Parameters
    ----------
    memory
        The number of windows after which one is forgotten.
    """

    def __init__(self, rate: Rate, memory: float) -> None:
        self._rate, self._memory = rate, memory
        self._matrices = np.array([reading.matrix for reading in rate.readings])
        self._turns = [reading.turn for reading in rate.readings]
        self._rates: list[tuple[float, Floats, Floats]] = []
        self._start, self._path = math.inf, 0.0
        self._change = [0.0, 0.0, 0.0]
        self._previous: Floats | None = None
        self._errors = np.zeros(len(rate.readings))
        self._votes, self._large = 0, 0.0
        self.reading: Misreading | None = rate.readings[0]
        """How the rate is to be read; None if no way agrees with the motion."""

    @property
    def finding(self) -> tuple[str, str] | None:
        """What is wrong with the rate, and the likely cause."""
        name, quantity = self._rate.name, self._rate.quantity
        if self.reading is None:
            return f"its {name} contradicts its {quantity}, and is not used", (
                "another frame or unit; if the poses are at fault, see source.yaw_offset, "
                "source.body_axes and source.world_axes"
            )
        if self.reading.name:
            return f"its {name} is {self.reading.name}, and is corrected", f"its {quantity} say so"
        return None

    def add_rate(self, time: float, rate: Floats, rotation: Floats) -> None:
        """Take a measured rate, with the matrix from the body to the world."""
        elapsed = time - self._rates[-1][0] if self._rates else math.inf
        if not 0 <= elapsed < _LONGEST_WINDOW or time - self._start > 2 * _LONGEST_WINDOW:
            self._rates, self._start = [], math.inf
        elif elapsed < _THINNED:
            return
        elif math.isinf(self._start):
            self._rates.clear()
        else:
            self._path += elapsed * math.hypot(*rate.tolist())
        self._rates.append((time, rate, rotation))

    def add_change(self, time: float, change: Sequence[float] | None) -> None:
        """Take the quantity's change since its last sample; None if that was a step."""
        if not self._rates:
            return
        duration = time - self._start
        if change is not None and 0 <= duration < _LONGEST_WINDOW:
            self._change = [total + part for total, part in zip(self._change, change, strict=True)]
            # The quantity's own noise must not pass for motion.
            motion = max(self._path, math.hypot(*self._change) / 4)
            if duration < self._rate.window or motion < self._rate.motion:
                return
            self._score(duration)
        else:
            self._previous = None
        self._start, self._path, self._change = time, 0.0, [0.0, 0.0, 0.0]
        del self._rates[:-1]

    def _score(self, duration: float) -> None:
        times, rates, rotations = (np.array(column) for column in zip(*self._rates, strict=True))
        span = times[-1] - times[0]
        if abs(span - duration) > duration / 2:
            return
        turns = np.array(
            (np.broadcast_to(_SAME, rotations.shape), rotations, rotations.swapaxes(1, 2))
        )
        read = np.einsum("knij,kjl,nl->kni", turns[self._turns], self._matrices, rates)
        steps = (read[:, 1:] + read[:, :-1]) * (np.diff(times) * duration / span / 2)[:, None]
        paths = np.linalg.norm(steps, axis=2).sum(axis=1)
        sizes = np.maximum(paths, max(math.hypot(*self._change), 1e-9))
        errors = residuals = (steps.sum(axis=1) - self._change) / sizes[:, None]
        if self._rate.smoothed:
            previous, self._previous = self._previous, residuals
            if previous is None:
                return
            errors = (residuals + previous) / 2
        self._votes += 1
        squares, count = (errors**2).sum(axis=1), min(self._votes, self._memory)
        self._errors += (squares - self._errors) / count
        # On the ground an estimator wanders, for long enough to fill a short memory.
        brisk = math.isinf(self._memory) or sizes[0] > self._rate.wander * duration
        self._large += (float(brisk and squares[0] > _LARGE) - self._large) / count
        self.reading = self._verdict()

    def _verdict(self) -> Misreading | None:
        as_it_is, least = self._errors[0], self._errors.min()
        plain = least < _LARGE and as_it_is > max(_NOTICEABLE, _PLAINLY_BETTER * least)
        if self._votes >= _VOTES_TO_MEND and plain:
            return self._rate.readings[int(self._errors.argmin())]
        if self._votes >= _VOTES_TO_DROP and self._large > _MOST:
            return None
        return self._rate.readings[0]

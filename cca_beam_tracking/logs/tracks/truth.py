"""Truth between a recording's samples, and the breaks across which there is none."""

from __future__ import annotations

import abc
import bisect
import enum
import functools
from collections.abc import Iterator

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation, Slerp

from cca_beam_tracking.common.types import Floats, Ints
from cca_beam_tracking.logs.tracks.rows import BLOCK_ROWS, Spool

# A knot's pull on a cubic spline at least halves with each knot between, so a window with this
# margin gives the spline through the whole flight.
_MARGIN = 40
_GAP_INTERVALS = 2.5
_SLOWEST_INTERVAL = 4.0
# Unix times are exact to a quarter of a microsecond.
SAME_TIME = 1e-6


class Break(enum.IntEnum):
    """Why the motion between two knots is unknown."""

    NONE = 0
    GAP = 1
    RESET = 2
    """The estimator, or a reboot, declared a step."""
    JUMP = 3
    """A step that nothing declared, and no vehicle could make."""


class Curve(abc.ABC):
    """One quantity over time. A knot is its time, its value, and whether it is a declared step."""

    size: int

    def __init__(self, knots: Spool, max_gap: float) -> None:
        self.knots = knots
        self._max_gap = max_gap

    @functools.cached_property
    def span(self) -> tuple[float, float]:
        """The first and the last knot's time."""
        return self._time(0), self._time(len(self.knots) - 1)

    @functools.cached_property
    def longest_interval(self) -> float:
        """Knots further apart have a gap between them [s]. A slow log's usual pace is no gap."""
        count = len(self.knots)
        starts = range(0, count - 1, max(64, count // 64))
        intervals = np.sort(
            np.concatenate([np.diff(self.knots.read(at, at + 65)[:, 0]) for at in starts])
        )
        usual = float(intervals[int(0.9 * (len(intervals) - 1))])
        return max(self._max_gap, _GAP_INTERVALS * min(usual, _SLOWEST_INTERVAL))

    def at(self, times: Floats) -> Floats:
        """Return the value at each time: NaN outside the knots, and inside a break."""
        values = np.full((len(times), self.size), np.nan)
        if not len(times):
            return values
        first, last = (
            bisect.bisect(range(len(self.knots)), time, key=self._time)
            for time in (times.min(), times.max())
        )
        knots = self.knots.read(first - _MARGIN, last + _MARGIN)
        for run in np.split(knots, np.flatnonzero(self._breaks(knots)) + 1):
            start, end = run[0, 0], run[-1, 0]
            inside = (times >= start - SAME_TIME) & (times <= end + SAME_TIME)
            if len(run) > 1 and inside.any():
                elapsed = np.clip(times[inside], start, end) - start
                values[inside] = self._interpolate(run[:, 0] - start, run[:, 1:-1], elapsed)
        return values

    def breaks(self) -> Iterator[tuple[Break, Floats, Floats]]:
        """Yield each break with the knots before and after it."""
        for start in range(0, len(self.knots), BLOCK_ROWS):
            lead = min(start, 1)
            knots = self.knots.read(start - lead, start + BLOCK_ROWS + 2)
            kinds = self._breaks(knots)
            for index in np.flatnonzero(kinds[lead : lead + BLOCK_ROWS]) + lead:
                yield Break(kinds[index]), knots[index], knots[index + 1]

    def _time(self, index: int) -> float:
        return float(self.knots.read(index, index + 1)[0, 0])

    def _breaks(self, knots: Floats) -> Ints:
        intervals = np.diff(knots[:, 0])
        return np.select(
            [
                intervals > self.longest_interval + SAME_TIME,
                knots[1:, -1] > 0,
                self._excess(intervals, knots[:, 1:-1]) > 0,
            ],
            [Break.GAP, Break.RESET, Break.JUMP],
        )

    @abc.abstractmethod
    def _excess(self, intervals: Floats, values: Floats) -> Floats:
        """Return by how much each change exceeds what motion and noise can explain."""

    @abc.abstractmethod
    def _interpolate(self, times: Floats, values: Floats, wanted: Floats) -> Floats: ...


class PositionCurve(Curve):
    """A cubic spline."""

    size = 3

    def _excess(self, intervals: Floats, values: Floats) -> Floats:
        steps = np.linalg.norm(np.diff(values, axis=0), axis=1)
        speeds = np.pad(steps / intervals, 1, constant_values=np.inf)
        # The slower neighbour, as both sides of one stray fix are fast. Stamps may be 0.2 s off.
        speed = np.minimum(np.minimum(speeds[:-2], speeds[2:]), 400.0)
        return steps - (10.0 + speed * (3 * intervals + 0.2) + 10.0 * intervals**2)

    def _interpolate(self, times: Floats, values: Floats, wanted: Floats) -> Floats:
        return np.asarray(CubicSpline(times, values)(wanted))


class AttitudeCurve(Curve):
    """Spherical linear interpolation."""

    size = 4

    def _excess(self, intervals: Floats, values: Floats) -> Floats:
        cosines = np.abs((values[:-1] * values[1:]).sum(axis=1))
        # Racing quadrotors roll at up to 1,200 degrees a second.
        return np.degrees(2 * np.arccos(np.minimum(cosines, 1))) - (20.0 + 1200.0 * intervals)

    def _interpolate(self, times: Floats, values: Floats, wanted: Floats) -> Floats:
        return np.asarray(Slerp(times, Rotation.from_quat(values))(wanted).as_quat())

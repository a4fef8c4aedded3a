"""One vehicle's recorded motion, in an east-north-up frame."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.logs.tracks import rows as row
from cca_beam_tracking.logs.tracks.rows import Spool
from cca_beam_tracking.logs.tracks.truth import SAME_TIME, AttitudeCurve, PositionCurve

_WIDTHS = {"samples": row.WIDTH, "positions": 5, "attitudes": 6}


class Track:
    """The samples as logged, for a tracker; and curves through them, for the evaluator."""

    def __init__(self, samples: Spool, positions: Spool, attitudes: Spool, max_gap: float) -> None:
        self.samples = samples
        self.position = PositionCurve(positions, max_gap)
        self.attitude = AttitudeCurve(attitudes, max_gap)

    @classmethod
    def of(cls, blocks: Iterable[Floats], max_gap: float) -> Track:
        """Store blocks of rows."""
        samples, positions, attitudes = (Spool(width) for width in _WIDTHS.values())
        position_knots = _Knots(positions, row.POSITION, row.POSITION_RESET)
        attitude_knots = _Knots(attitudes, row.ATTITUDE, row.ATTITUDE_RESET)
        for rows in blocks:
            samples.append(rows)
            position_knots.add(rows)
            attitude_knots.add(rows)
        return cls(samples, positions, attitudes, max_gap)

    @classmethod
    def load(cls, folder: Path, max_gap: float) -> Track:
        """Open what :meth:`save` wrote."""
        samples, positions, attitudes = (Spool(w, folder / name) for name, w in _WIDTHS.items())
        return cls(samples, positions, attitudes, max_gap)

    def save(self, folder: Path) -> None:
        """Write the track into an existing folder, for other processes of the same run."""
        spools = self.samples, self.position.knots, self.attitude.knots
        for name, spool in zip(_WIDTHS, spools, strict=True):
            spool.save(folder / name)

    @property
    def span(self) -> tuple[float, float]:
        """From when to when there is both position and attitude [s]."""
        starts, ends = zip(self.position.span, self.attitude.span, strict=True)
        return max(starts), min(ends)

    @property
    def first_position(self) -> Floats:
        """Where the track begins [m]."""
        return self.position.knots.read(0, 1)[0, 1:4]


def moved(rows: Floats, rotation: Rotation, translation: Floats) -> Floats:
    """Return the rows in another world frame: positions are turned, then translated."""
    rows, matrix = rows.copy(), rotation.as_matrix()
    for columns in (row.POSITION, row.VELOCITY, row.ACCELERATION):
        rows[:, columns] = rows[:, columns] @ matrix.T
    rows[:, row.POSITION] += translation
    rows[:, row.POSITION_VARIANCE] = rows[:, row.POSITION_VARIANCE] @ matrix.T**2
    rows[:, row.ATTITUDE] = turned(rows[:, row.ATTITUDE], rotation)
    return rows


def turned(attitudes: Floats, rotation: Rotation) -> Floats:
    """Return quaternions in a world frame turned by ``rotation``. NaN stays NaN."""
    x, y, z, w = rotation.as_quat()
    return attitudes @ np.array([[w, z, -y, -x], [-z, w, x, -y], [y, -x, w, -z], [x, y, z, w]])


class _Knots:
    """Picks the samples of one quantity that advance in time."""

    def __init__(self, spool: Spool, columns: slice, reset: int) -> None:
        self._spool, self._columns, self._reset = spool, columns, reset
        self._latest = -np.inf
        self._pending_resets = 0.0

    def add(self, rows: Floats) -> None:
        if not len(rows):
            return
        times = np.where(row.has(rows, self._columns), rows[:, row.TIME], -np.inf)
        latest = np.maximum.accumulate(np.r_[self._latest, times])
        kept = times > latest[:-1] + SAME_TIME
        # A reset on a row that is no knot falls to the next knot.
        resets = self._pending_resets + np.cumsum(rows[:, self._reset])
        counted = np.r_[0.0, resets[kept]]
        self._spool.append(
            np.column_stack((times[kept], rows[kept, self._columns], np.diff(counted) > 0))
        )
        self._latest, self._pending_resets = latest[-1], resets[-1] - counted[-1]

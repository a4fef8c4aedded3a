"""From logged rows to usable ones, in one east-north-up frame."""

from __future__ import annotations

import collections
from collections.abc import Iterator

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Flags, Floats
from cca_beam_tracking.logs.parts import Parts
from cca_beam_tracking.logs.tracks import rows as row
from cca_beam_tracking.logs.tracks.track import moved
from cca_beam_tracking.motion.origin import Origin
from cca_beam_tracking.motion.state import WorldFrame

# Lengths are in metres.
_FARTHEST_FIX = 2e6
_FARTHEST_EQUATOR_FIX = 1e4
_NEAR_ZERO = 1e3
_LARGEST_VALUE = 1e8
_NORM_TOLERANCE = 0.1


class Cleaner:
    """Leaves out what cannot be so, and counts it."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self.left_out: collections.Counter[str] = collections.Counter()
        self._centre = self._usual_fix()
        self._earth_origin = self._first_fix()
        self.origin = self._earth_origin or parts.origin

    def blocks(self) -> Iterator[Floats]:
        """Yield the usable rows, east, north and up from :attr:`origin`."""
        self.left_out.clear()
        for rows in self._screened():
            if origin := self._earth_origin:
                self._to_local(rows, origin)
            if (said := row.says_anything(rows)).any():
                yield rows[said]

    def _screened(self) -> Iterator[Floats]:
        for rows in self._parts.blocks():
            for name, columns in row.VECTORS.items():
                values = rows[:, columns]
                unusable = ~(np.abs(values).max(axis=1) < _LARGEST_VALUE)
                unusable &= ~np.isnan(values).all(axis=1)
                reason = f"{name.replace('_', ' ')} values that are incomplete or out of range"
                self._drop(rows, unusable, columns, reason)
            norms = np.linalg.norm(rows[:, row.ATTITUDE], axis=1)
            unusable = np.abs(norms - 1) > _NORM_TOLERANCE
            self._drop(rows, unusable, row.ATTITUDE, "quaternions that are not of unit length")
            rows[:, row.ATTITUDE] /= norms[:, None].clip(min=_NORM_TOLERANCE)
            yield rows

    def _drop(self, rows: Floats, which: Flags, columns: slice, reason: str) -> None:
        if which.any():
            rows[which, columns] = np.nan
            self.left_out[reason] += int(which.sum())

    def _usual_fix(self) -> Floats | None:
        """Return a fix amid the others. Those at latitude 0 count only if there are no others."""
        if not any(part.on_earth for part in self._parts.used):
            return None
        picked: dict[int, list[Floats]] = collections.defaultdict(list)
        for rows in self._screened():
            fixes = rows[_is_fix(rows), row.POSITION]
            doubts = _at_equator(fixes) * (1 + (np.abs(fixes[:, 1]) < _NEAR_ZERO))
            for doubt in set(doubts.tolist()):
                picked[doubt].append(fixes[doubts == doubt][::64].copy())
        if not picked:
            raise InputError("it holds no usable fix")
        fixes = np.concatenate(picked[min(picked)])
        return fixes[np.linalg.norm(fixes - np.median(fixes, axis=0), axis=1).argmin()]

    def _is_stray(self, rows: Floats) -> Flags:
        fixes = rows[:, row.POSITION]
        limit = np.where(_at_equator(fixes), _FARTHEST_EQUATOR_FIX, _FARTHEST_FIX)
        return _is_fix(rows) & (np.linalg.norm(fixes - np.asarray(self._centre), axis=1) > limit)

    def _first_fix(self) -> Origin | None:
        if self._centre is not None:
            for rows in self._screened():
                for fix in rows[_is_fix(rows) & ~self._is_stray(rows)]:
                    sea_level = bool(fix[row.FRAME] == WorldFrame.EARTH_SEA_LEVEL)
                    return Origin.at(fix[row.POSITION], sea_level)
        return None

    def _to_local(self, rows: Floats, origin: Origin) -> None:
        local = rows[:, row.FRAME] == WorldFrame.LOCAL
        other_datum = (rows[:, row.FRAME] == WorldFrame.EARTH_SEA_LEVEL) != origin.sea_level
        # Its attitude and velocity were turned into ECEF from the wrong place, too.
        stray = self._is_stray(rows)
        everything = slice(row.POSITION.start, row.POSITION_RESET)
        self._drop(rows, stray, everything, "fixes at latitude 0 or far from the flight")
        for which, reason in (
            (local, "positions logged while the origin was unknown"),
            (~local & other_datum, "fixes whose height has another datum than the first's"),
        ):
            self._drop(rows, which & row.has(rows, row.POSITION), row.POSITION, reason)
        to_local = origin.rotation.inv()
        # Variances are along east, north and up already.
        variances = rows[:, row.POSITION_VARIANCE].copy()
        rows[~local] = moved(rows[~local], to_local, -to_local.apply(origin.position))
        rows[:, row.POSITION_VARIANCE] = variances
        rows[:, row.FRAME] = WorldFrame.LOCAL


def _is_fix(rows: Floats) -> Flags:
    return row.has(rows, row.POSITION) & (rows[:, row.FRAME] != WorldFrame.LOCAL)


def _at_equator(fixes: Floats) -> Flags:
    return np.abs(fixes[:, 2]) < _NEAR_ZERO

"""What really happened in a flight. Only the evaluator sees it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from cca_beam_tracking.common.types import Flags, Floats
from cca_beam_tracking.evaluation.geometry import Direction, Sightlines, array_poses, sightlines
from cca_beam_tracking.evaluation.radio import faulty
from cca_beam_tracking.settings import Settings

_READ_AHEAD, _KEPT = 50, 400
"""Slots of truth that are read beyond those asked for, and kept from before them."""


class TrueFlight(Protocol):
    """UAV 0 is the leader. Slot ``k`` applies at time ``k * settings.timing.slot``."""

    @property
    def names(self) -> Sequence[str]:
        """Each UAV's name, the leader's first."""

    @property
    def slots(self) -> range:
        """The slots in which every UAV flies."""

    def truth(self, times: Floats) -> tuple[Floats, Floats]:
        """Return body positions (times, UAVs, 3) and attitudes (times, UAVs, 4), NaN if unknown.

        For the evaluator alone, which asks for rising times, block by block.
        """


class TrueView(NamedTuple):
    """The truth in some slots."""

    position: Floats
    """Of the arrays, as is ``attitude``; all NaN for a UAV when any part is unknown."""
    attitude: Floats
    known: Flags
    sight: Sightlines | None
    """In the slots that are known, if any is."""


class TruthReader:
    """Reads a flight once and in order, for the radios and for the scoring that lags them."""

    def __init__(self, flight: TrueFlight, settings: Settings) -> None:
        self._flight, self._settings = flight, settings
        self._uavs = len(flight.names)
        self._first = flight.slots.start
        self._rows = np.empty((0, self._uavs, 12))
        """By slot and UAV: the array's pose; then a follower's distance, departure and arrival."""

    def view(self, slots: Sequence[int]) -> TrueView:
        """Return the truth in rising slots."""
        if not self._first <= slots[0] <= slots[-1] < self._first + len(self._rows):
            self._read(slots[0], slots[-1])
        rows = self._rows[np.subtract(slots, self._first)]
        known = np.isfinite(rows[..., 0].sum(axis=1))
        sight = None
        if known.any():
            distance, *angles = rows[known, 1:, 7:].transpose(2, 0, 1)
            sight = Sightlines(distance, Direction(*angles[:2]), Direction(*angles[2:]))
            if (readings := self._settings.readings).fault == "blockage":
                elapsed = np.subtract(slots, self._flight.slots.start) * self._settings.timing.slot
                loss = readings.blockage * faulty(readings, "blockage", elapsed[known, None])
                sight = sight._replace(clear=10 ** (-loss / 10))
        return TrueView(rows[..., :3], rows[..., 3:7], known, sight)

    def _read(self, first: int, last: int) -> None:
        end = self._first + len(self._rows)
        if not self._first <= first <= end + _KEPT:
            self._first, self._rows, end = first, self._rows[:0], first
        stop = max(min(last + _READ_AHEAD, self._flight.slots.stop), last + 1)
        position, attitude = self._flight.truth(
            np.arange(end, stop, dtype=float) * self._settings.timing.slot
        )
        known = np.isfinite(position.sum(axis=-1) + attitude.sum(axis=-1))[..., None]
        position, attitude = array_poses(
            self._settings, position, np.where(known, attitude, (0, 0, 0, 1))
        )
        distance, departure, arrival, _ = sightlines(position, attitude)
        rows = np.zeros((stop - end, self._uavs, 12))
        rows[..., :7] = np.where(known, np.concatenate((position, attitude), axis=-1), np.nan)
        rows[:, 1:, 7:] = np.stack((distance, *departure, *arrival), axis=-1)
        dropped = max(first - _KEPT - self._first, 0)
        self._first, self._rows = (
            self._first + dropped,
            np.concatenate((self._rows, rows))[dropped:],
        )
